//! Joins the faces of the complex into one mesh of quads (Nagai 2009, 6.2.2).
//!
//! Faces share a vertex only if edges that they share lead round it from one to the other, so away
//! from junctions the mesh is a manifold.

use super::complex::Complex;
use super::web::{Knot, Quad, Web};
use crate::graph::DisjointSets;
use crate::math::{DVec3, Vec3};
use crate::runtime::{Buffer, Job, Result};

/// A face has a wall's two sides round it if they look this much away from each other: 125°.
const PARALLEL: f32 = -0.57;

/// One of the four sides of one of the complex's faces: four times its index, plus the place of the
/// corner at which it starts. The corner has the same number.
type Side = usize;

fn following(side: Side) -> Side {
    side & !3 | (side + 1) & 3
}

struct Loom {
    corners: DisjointSets,
    /// Faces that hang together between junctions, and whether they face opposite ways.
    patches: DisjointSets,
}

impl Loom {
    /// The corners at the low and the high end of a side: the first two sides of a face run upwards.
    fn ends(side: Side) -> [usize; 2] {
        if side & 2 == 0 { [side, following(side)] } else { [following(side), side] }
    }

    fn join(&mut self, a: Side, b: Side, is_junction: bool) {
        for (one, other) in Self::ends(a).into_iter().zip(Self::ends(b)) {
            self.corners.join(one, other);
        }
        if !is_junction {
            self.patches.join_signed(a / 4, b / 4, || a & 2 == b & 2);
        }
    }

    /// At how many of its ends two sides of one edge are joined already.
    fn agreement(&mut self, pair: [Option<Side>; 2]) -> usize {
        let [Some(a), Some(b)] = pair else { return 0 };
        let ends = Self::ends(a).into_iter().zip(Self::ends(b));
        ends.filter(|&(one, other)| self.corners.find(one).0 == self.corners.find(other).0).count()
    }

    fn new(job: &Job, complex: &Complex) -> Result<Self> {
        let (cubes, faces) = (complex.cubes, &*complex.faces);
        let sets = |len| DisjointSets::new(job, len);
        let (corners, patches) = (sets(4 * faces.len())?, sets(faces.len())?);
        let (mut loom, mut saddles) = (Self { corners, patches }, job.buffer());
        for side in 0..4 * faces.len() {
            job.pulse(side, 4 * faces.len())?;
            let edge = cubes.edges(faces[side / 4] as usize)[side % 4];
            let round = cubes.faces(edge);
            if round.into_iter().find(|&face| complex.has(face)) != Some(faces[side / 4] as usize) {
                continue;
            }
            let round = round.map(|face| {
                Some(
                    4 * complex.index(face)?
                        + cubes.edges(face).iter().position(|&other| other == edge)?,
                )
            });
            let is_junction = complex.is_junction(edge);
            if is_junction || round.iter().flatten().count() <= 2 {
                round.iter().flatten().skip(1).for_each(|&it| loom.join(side, it, is_junction));
            } else {
                saddles.push(round)?;
            }
        }
        // A saddle is two edges in one place. Either way of pairing its faces gives a manifold; the
        // one that closes more fans pinches off no handle.
        for &[a, b, c, d] in &saddles {
            let ways = [[[a, b], [c, d]], [[b, c], [d, a]]];
            let [first, second] = ways.map(|way| loom.agreement(way[0]) + loom.agreement(way[1]));
            for pair in ways[usize::from(second > first)] {
                if let [Some(one), Some(other)] = pair {
                    loom.join(one, other, false);
                }
            }
        }
        Ok(loom)
    }
}

/// The mesh of the complex, which must have a face.
pub(super) fn weave(job: &Job, complex: &Complex) -> Result<Web> {
    const UNSEEN: u32 = u32::MAX;
    let (flood, faces) = (complex.flood, &*complex.faces);
    let mut loom = Loom::new(job, complex)?;
    let mut numbers = job.filled(4 * faces.len(), UNSEEN)?;
    let (mut points, mut knots) = (job.buffer(), job.buffer());
    let (mut quads, mut patches) = (job.buffer::<Quad>(), job.buffer());
    for (index, face) in faces.iter().map(|&face| face as usize).enumerate() {
        job.pulse(index, faces.len())?;
        let (depth, is_wall) = (flood.depth(face), flood.cosine(face) < PARALLEL);
        let mut quad = [0; 4];
        for (place, corner) in flood.material.cubes.corners(face).into_iter().enumerate() {
            let number = &mut numbers[loom.corners.find(4 * index + place).0];
            if *number == UNSEEN {
                *number = points.len() as u32;
                points.push(flood.material.cubes.place(corner).add_scalar(0.5))?;
                knots.push(Knot { depth, is_wall, ..Knot::default() })?;
            }
            let knot = &mut knots[*number as usize];
            (knot.depth, knot.is_wall) = (knot.depth.max(depth), knot.is_wall && is_wall);
            quad[place] = *number;
        }
        let (patch, is_opposed) = loom.patches.find(index);
        if is_opposed {
            quad.reverse();
        }
        quads.push(quad)?;
        patches.push(patch as u32)?;
    }
    face_outward(job, &points, &mut quads, &patches, faces.len())?;
    Web::new(job, points, knots, quads)
}

/// Turns each patch so that on the whole it faces away from its centroid: outward, if it is closed.
fn face_outward(
    job: &Job,
    points: &[Vec3],
    quads: &mut [Quad],
    patches: &[u32],
    most: usize,
) -> Result<()> {
    // The number of quads, and the sums of their places, their areas and the products of the two.
    let mut sums: Buffer<_> = job.filled(most, (0.0, DVec3::zeros(), DVec3::zeros(), 0.0))?;
    for (quad, &patch) in quads.iter().zip(patches) {
        let [a, b, c, _] = quad.map(|vertex| points[vertex as usize].cast::<f64>());
        let (middle, area, sum) = ((a + c) / 2.0, (b - a).cross(&(c - a)), sums[patch as usize]);
        sums[patch as usize] =
            (sum.0 + 1.0, sum.1 + middle, sum.2 + area, sum.3 + middle.dot(&area));
    }
    for (quad, &patch) in quads.iter_mut().zip(patches) {
        let (count, places, areas, products) = sums[patch as usize];
        if products * count < places.dot(&areas) {
            quad.reverse();
        }
    }
    Ok(())
}
