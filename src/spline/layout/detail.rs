//! How much detail the sheet has at each place, as the size of patch that would catch it.
//!
//! A spline leaves out the detail that is finer than its knots, much as a low-pass filter does. So
//! the sheet is blurred more and more, and at each vertex the blur that first moves it by the
//! tolerance gives the size. That holds alike for smooth bends, for sharp edges and for the rim.

use super::list::List;
use super::sheet::{Bend, Sheet};
use crate::math::{Vec3, square, unit_or_zero};
use crate::runtime::Result;

/// The side of a patch whose error is that of a blur with a deviation of 1. A quadratic spline with
/// knots `s` apart misses a circle by `s^4 / 256 r^3`, the filter by `deviation^4 / 4 r^3`, and a
/// patch has four spans; this is somewhat less, as the knots follow no feature.
const SIDE_PER_BLUR: f32 = 9.0;

/// Blurs of 1, 2, 4 and so on steps are compared, this many. Sizes beyond them are extrapolated.
const BLURS: usize = 7;

/// The share of the way to the mean of its neighbours that a vertex goes in a step. At 1, the finest
/// ripples would swing for ever.
const STEP: f32 = 0.66;

/// A rim is known less well than the surface, and may be missed by this many tolerances.
const RIM_SLACK: f32 = 1.5;

impl Sheet<'_> {
    /// The size at each vertex that would just keep to `tolerance`.
    pub fn sizes_for(&self, tolerance: f32) -> Result<List<f32>> {
        let blur = Blur::new(self)?;
        let points = || self.job.collect(self.vertices.iter().map(|vertex| vertex.point)).map(List);
        let (mut once, mut twice, mut spare) = (points()?, points()?, points()?);
        let normals = List(self.job.collect(self.vertices.ids().map(|v| self.normal_near(v)))?);
        let mut sizes = List(self.job.filled(self.vertices.len(), 0.0)?);
        let mut is_known = List(self.job.filled(self.vertices.len(), false)?);
        blur.step(self, &mut twice, &mut spare)?;
        for level in 0..BLURS {
            once.copy_from_slice(&twice);
            (0..1 << level).try_for_each(|_| blur.step(self, &mut twice, &mut spare))?;
            for vertex in self.vertices.ids() {
                if is_known[vertex] {
                    continue;
                }
                // What is left after blurring, and adding back the blur of what that took away.
                let left = self.point(vertex) - 2.0 * once[vertex] + twice[vertex];
                let error = match self.is_on_rim(vertex) {
                    true => {
                        let along = once[self.to(self.vertices[vertex].out)] - once[vertex];
                        left.cross(&unit_or_zero(along)).norm() / RIM_SLACK
                    }
                    false => left.dot(&normals[vertex]).abs(),
                };
                let side =
                    SIDE_PER_BLUR * libm::sqrtf(blur.variances[vertex] * (1 << level) as f32);
                // The error grows with the size at a sharp edge, and with its fourth power elsewhere.
                let room = (tolerance / error.max(f32::MIN_POSITIVE)).clamp(1.0 / 16.0, 1e8);
                is_known[vertex] = room < 1.0;
                sizes[vertex] = match (is_known[vertex], level) {
                    (true, 0) => side * libm::sqrtf(room),
                    (true, _) => side * libm::sqrtf(room.max(0.5)),
                    (false, _) => side * libm::sqrtf(libm::sqrtf(room)),
                };
            }
        }
        Ok(sizes)
    }
}

/// One step of diffusion. The rim diffuses along itself, and its corners stay.
struct Blur {
    /// For each vertex, where its shares end.
    ends: List<u32>,
    shares: List<(u32, f32)>,
    /// What a step adds to the variance, along one direction.
    variances: List<f32>,
}

impl Blur {
    fn new(sheet: &Sheet) -> Result<Self> {
        let (job, count) = (sheet.job, sheet.vertices.len());
        let mut blur = Self {
            ends: List(job.with_capacity(count)?),
            shares: List(job.with_capacity(6 * count)?),
            variances: List(job.with_capacity(count)?),
        };
        for vertex in sheet.vertices.ids() {
            let (first, is_on_rim) = (blur.shares.len(), sheet.is_on_rim(vertex));
            if is_on_rim {
                let ends = [sheet.neighbours(vertex).next(), sheet.neighbours(vertex).last()];
                let share = |end| (end, 1.0 / sheet.distance(vertex, end).max(1e-20));
                blur.shares.extend(ends.into_iter().flatten().map(share))?;
            } else {
                let share = |edge| (sheet.to(edge), sheet.stiffness(edge));
                blur.shares.extend(sheet.spokes(vertex).map(share))?;
            }
            let shares = &mut blur.shares.0[first..];
            // A curve has one direction to spread in, and a surface two.
            let pace = if is_on_rim { STEP / 2.0 } else { STEP };
            let scale = pace / shares.iter().map(|share| share.1).sum::<f32>();
            let spread = |&(end, share): &(u32, f32)| share * square(sheet.distance(vertex, end));
            blur.variances
                .push(shares.iter().map(spread).sum::<f32>() * scale * STEP / pace / 2.0)?;
            let is_free = sheet.vertices[vertex].bend == Bend::Smooth;
            shares.iter_mut().for_each(|share| share.1 *= if is_free { scale } else { 0.0 });
            blur.ends.push(blur.shares.ids().end)?;
            sheet.spend(8)?;
        }
        Ok(blur)
    }

    fn step(&self, sheet: &Sheet, points: &mut List<Vec3>, spare: &mut List<Vec3>) -> Result<()> {
        let mut start = 0;
        for vertex in points.ids() {
            let (point, end) = (points[vertex], self.ends[vertex] as usize);
            let pull = |&(other, share): &(u32, f32)| (points[other] - point) * share;
            spare[vertex] = point + self.shares.0[start..end].iter().map(pull).sum::<Vec3>();
            start = end;
        }
        core::mem::swap(points, spare);
        sheet.spend(points.len() / 2)
    }
}
