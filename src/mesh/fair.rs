//! Bending the patches that span gaps, so that they carry on the surface round them.
//!
//! A field spans a gap as a membrane would, which on a curved surface leaves a dent. The least sum of
//! squared Laplacians, as of a thin plate, takes the slope from the rim as well.

use super::{Mesh, Stars, Support};
use crate::math::{DVec3, Vec3, conjugate_gradients, unconditioned};
use crate::runtime::{Buffer, Job, Result};

/// A patch is bent only if the scan's normals on its rim have a mean at least this long. The
/// end of a tube is no dent, and would swell into a dome.
const SHALLOW: f32 = 0.6;

/// Larger patches, in vertices, are left as membranes: a guess at their shape would be no better.
const LARGEST: usize = 6000;

/// The share of the first residual at which the solution is as good as `f32` can hold.
const SOLVED: f64 = 1e-6;

const OUTSIDE: u32 = u32::MAX;

/// What a vertex rests on.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd)]
pub(crate) enum Footing {
    /// Points of the scan.
    #[default]
    Firm,
    /// A few points, some way off.
    Weak,
    /// Nothing.
    None,
}

/// Moves the vertices of each patch of weak footing that holds some with none.
pub(super) fn fair_gaps(
    job: &Job,
    mesh: &Mesh,
    footings: &[Footing],
    supports: &[Support],
    points: &mut [Vec3],
) -> Result<()> {
    let stars = Stars::new(job, mesh.points.len(), &mesh.faces)?;
    let mut numbers = job.filled(footings.len(), OUTSIDE)?;
    let mut is_done = job.filled(footings.len(), false)?;
    // A patch's free vertices, and after them its rim.
    let mut members = job.buffer::<u32>();
    for seed in (0..footings.len()).filter(|&vertex| footings[vertex] == Footing::None) {
        if is_done[seed] {
            continue;
        }
        members.clear();
        members.push(seed as u32)?;
        numbers[seed] = 0;
        let free = grow(&stars, &mut members, &mut numbers, usize::MAX, |vertex| {
            footings[vertex] != Footing::Firm
        })?;
        members.iter().for_each(|&vertex| is_done[vertex as usize] = true);
        grow(&stars, &mut members, &mut numbers, free, |_| true)?;
        if free <= LARGEST && is_dent(&stars, supports, &members, free) {
            let solution = Plate { stars: &stars, members: &members, numbers: &numbers, free }
                .solve(job, &mesh.points)?;
            members
                .iter()
                .zip(&solution)
                .for_each(|(&vertex, shift)| points[vertex as usize] += shift.cast());
        }
        members.iter().for_each(|&vertex| numbers[vertex as usize] = OUTSIDE);
    }
    Ok(())
}

/// Adds the neighbours that `admits` of the first `count` members, and returns how many there are.
fn grow(
    stars: &Stars,
    members: &mut Buffer<u32>,
    numbers: &mut [u32],
    count: usize,
    admits: impl Fn(usize) -> bool,
) -> Result<usize> {
    let mut next = 0;
    while next < members.len().min(count) {
        for other in stars.wedges(members[next] as usize).map(|wedge| wedge.from) {
            if numbers[other as usize] == OUTSIDE && admits(other as usize) {
                numbers[other as usize] = members.len() as u32;
                members.push(other)?;
            }
        }
        next += 1;
    }
    Ok(members.len())
}

/// Whether the patch is shallow, and clear of the mesh's boundary.
fn is_dent(stars: &Stars, supports: &[Support], members: &[u32], free: usize) -> bool {
    let is_inner = |&vertex: &u32| {
        stars.wedges(vertex as usize).fold(0, |all, wedge| all ^ wedge.from ^ wedge.to) == 0
    };
    let rim = &members[free..];
    let rim_normal: Vec3 =
        rim.iter().filter_map(|&vertex| Some(supports[vertex as usize].tangent?.0)).sum();
    members.iter().all(is_inner) && rim_normal.norm() > SHALLOW * rim.len() as f32
}

/// The least-squares problem of one patch.
struct Plate<'a> {
    stars: &'a Stars<'a>,
    members: &'a [u32],
    numbers: &'a [u32],
    free: usize,
}

impl Plate<'_> {
    /// The umbrella operator at a member. It is symmetric, so it is its own transpose.
    fn laplacian(&self, member: usize, value: impl Fn(u32) -> DVec3) -> DVec3 {
        let (vertex, wedges) =
            (self.members[member], self.stars.wedges(self.members[member] as usize));
        let count = wedges.len() as f64;
        wedges.map(|wedge| value(wedge.from)).sum::<DVec3>() - value(vertex) * count
    }

    /// The operator on values that are zero beyond their end.
    fn apply(&self, values: &[DVec3], results: &mut [DVec3]) {
        let value = |vertex: u32| {
            values.get(self.numbers[vertex as usize] as usize).copied().unwrap_or_default()
        };
        results
            .iter_mut()
            .enumerate()
            .for_each(|(member, result)| *result = self.laplacian(member, value));
    }

    /// How far each free vertex moves, by conjugate gradients on the normal equations.
    fn solve(&self, job: &Job, points: &[Vec3]) -> Result<Buffer<DVec3>> {
        let mut right = job.filled(self.free, DVec3::zeros())?;
        let mut bends = job.collect(
            (0..self.members.len())
                .map(|member| -self.laplacian(member, |vertex| points[vertex as usize].cast())),
        )?;
        self.apply(&bends, &mut right);
        let limits = (SOLVED, self.free.max(50));
        conjugate_gradients(job, right, limits, unconditioned, |step, shifts, product| {
            self.apply(shifts, &mut bends);
            self.apply(&bends, product);
            if step % 32 == 31 { job.progress(step, limits.1) } else { Ok(()) }
        })
    }
}
