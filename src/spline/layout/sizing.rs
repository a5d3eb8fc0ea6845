//! How large quads should be at each place.
//!
//! A spline leaves out the detail that is finer than its knots, much as a low-pass filter does. So
//! the sheet is blurred more and more, and at each vertex the blur that first moves it by the
//! tolerance gives the size. That holds alike for smooth bends, for sharp edges and for the rim.

use super::Fineness;
use super::list::{Front, List};
use super::sheet::{Bend, Sheet, Vertex};
use crate::graph::DisjointSets;
use crate::math::{Vec3, ordered, square};
use crate::runtime::Result;

/// The most that sizes and spacings grow over a unit of distance. Steeper sizes make skewed quads;
/// flatter ones spread each small feature's quads far round it.
pub(super) const SIZE_SLOPE: f32 = 0.45;
pub(super) const SPACING_SLOPE: f32 = 0.25;

/// The spacing at which the shape is measured, in tolerances.
const PROBE: f32 = 2.5;

/// The fewest vertices that measure a part, and the most that measure the whole mesh.
const PROBES: (f32, f32) = (150.0, 16_000.0);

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
const RIM_SLACK: f32 = 2.0;

/// The fewest and most edges of the sheet along a quad's side. Fewer make crooked paths; more only
/// take time.
pub(super) const EDGES_PER_SIDE: (f32, f32) = (6.0, 11.0);

/// The fewest quads on a part, unless it has corners, and the fewest sides round a loop.
const FEWEST_QUADS: f32 = 8.0;
pub(super) const FEWEST_SIDES: f32 = 4.0;

/// Without a wish, no more quads than this are made: refinement finds better where more are needed.
const MOST_UNASKED: f32 = 600.0;

impl Sheet<'_> {
    /// Remeshes evenly, finely enough to show what matters at `tolerance`.
    pub fn remesh_to_measure(&mut self, tolerance: f32) -> Result<()> {
        let (areas, total) = self.part_areas()?;
        let spacing = (PROBE * tolerance).max(libm::sqrtf(total / PROBES.1));
        for (vertex, area) in self.vertices.iter_mut().zip(areas.iter()) {
            vertex.spacing = spacing.min(libm::sqrtf(area / PROBES.0));
        }
        drop(areas);
        self.limit_on_loops(|vertex| &mut vertex.spacing, FEWEST_SIDES * EDGES_PER_SIDE.0)?;
        for vertex in self.vertices.iter_mut() {
            vertex.spacing = vertex.spacing.max(finest(vertex));
        }
        self.grade(|vertex| &mut vertex.spacing, SPACING_SLOPE)?;
        self.remesh()
    }

    /// Sets each vertex's `size`, and remeshes to suit it.
    pub fn choose_sizes(&mut self, fineness: &Fineness) -> Result<()> {
        let (sizes, areas) = (self.sizes_for(fineness.tolerance)?, self.part_areas()?.0);
        let mut scale = 1.0;
        // The count follows the scale only loosely, as the limits and the grading do not follow it.
        for _ in 0..8 {
            for vertex in self.vertices.ids() {
                let largest = libm::sqrtf(areas[vertex] / FEWEST_QUADS);
                self.vertices[vertex].size = largest.min(scale * sizes[vertex]);
            }
            self.limit_on_loops(|vertex| &mut vertex.size, FEWEST_SIDES)?;
            self.grade(|vertex| &mut vertex.size, SIZE_SLOPE)?;
            let count: f32 = self.faces.ids().map(|face| self.load(face)).sum();
            let wish = fineness.quads.map_or(count.min(MOST_UNASKED), |quads| quads as f32);
            let excess = count / wish.min(fineness.most_quads as f32).max(1.0);
            if (excess - 1.0).abs() < 0.03 {
                break;
            }
            scale *= libm::sqrtf(excess);
        }
        for vertex in self.vertices.iter_mut() {
            vertex.spacing = vertex.spacing.max(vertex.size / EDGES_PER_SIDE.1);
        }
        self.limit_spacing();
        self.remesh()
    }

    /// Grades sizes that were made smaller, and refines to suit them.
    pub fn follow_sizes(&mut self) -> Result<()> {
        self.grade(|vertex| &mut vertex.size, SIZE_SLOPE)?;
        self.limit_spacing();
        self.refine()
    }

    fn limit_spacing(&mut self) {
        for vertex in self.vertices.iter_mut() {
            vertex.size = vertex.size.max(EDGES_PER_SIDE.0 * finest(vertex));
            vertex.spacing = vertex.spacing.min(vertex.size / EDGES_PER_SIDE.0);
        }
    }

    /// The area of each vertex's part, and of all the parts.
    fn part_areas(&self) -> Result<(List<f32>, f32)> {
        let mut sets = DisjointSets::new(self.job, self.vertices.len())?;
        for face in self.faces.iter() {
            let [a, b, c] = face.corners.map(|corner| corner as usize);
            sets.join(a, b);
            sets.join(a, c);
            self.spend(1)?;
        }
        let (parts, count) = sets.labels()?;
        let mut areas = List(self.job.filled(count, 0f64)?);
        for face in self.faces.ids() {
            areas[parts[self.faces[face].corners[0] as usize]] += f64::from(self.area(face));
            self.spend(1)?;
        }
        let each = self.job.collect(parts.iter().map(|&part| areas[part] as f32))?;
        Ok((List(each), areas.iter().sum::<f64>() as f32))
    }

    /// Lowers a length on each loop, so that it goes into the loop at least so many `times`.
    fn limit_on_loops(&mut self, length: fn(&mut Vertex) -> &mut f32, times: f32) -> Result<()> {
        for &start in &self.loops()? {
            let (most, mut vertex) = (self.girth(start) / times, start);
            for _ in 0..self.rim(start).count() {
                let length = length(&mut self.vertices[vertex]);
                *length = length.min(most);
                vertex = self.to(self.vertices[vertex].out);
            }
        }
        Ok(())
    }

    /// Lowers a length until it nowhere grows faster than `slope`.
    fn grade(&mut self, length: fn(&mut Vertex) -> &mut f32, slope: f32) -> Result<()> {
        let mut lengths = List(self.job.collect(self.vertices.iter_mut().map(|v| *length(v)))?);
        let mut front = Front::new(self.job)?;
        let mut lower_round = |vertex: u32, key: Option<u32>, front: &mut Front| {
            if key.is_some_and(|key| key != ordered(lengths[vertex])) {
                return Ok(());
            }
            for other in self.neighbours(vertex) {
                if lengths[other] > lengths[vertex] {
                    let most = lengths[vertex] + slope * self.distance(vertex, other);
                    if most < lengths[other] {
                        lengths[other] = most;
                        front.push_real(most, other)?;
                    }
                }
            }
            self.spend(4)
        };
        self.vertices.ids().try_for_each(|vertex| lower_round(vertex, None, &mut front))?;
        while let Some((key, vertex)) = front.pop() {
            lower_round(vertex, Some(key), &mut front)?;
        }
        self.vertices.iter_mut().zip(lengths.iter()).for_each(|(v, new)| *length(v) = *new);
        Ok(())
    }

    /// The size at each vertex that would just keep to `tolerance`.
    fn sizes_for(&self, tolerance: f32) -> Result<List<f32>> {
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
                        left.cross(&crate::math::unit_or_zero(along)).norm() / RIM_SLACK
                    }
                    false => left.dot(&normals[vertex]).abs(),
                };
                let side =
                    SIDE_PER_BLUR * libm::sqrtf(blur.variances[vertex] * (1 << level) as f32);
                // The error grows with the size at a sharp edge, and with its fourth power elsewhere.
                let room = (tolerance / error.max(f32::MIN_POSITIVE)).clamp(1.0 / 16.0, 256.0);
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

/// The least spacing at which rounding leaves faces their shape.
fn finest(vertex: &Vertex) -> f32 {
    (64.0 * f32::EPSILON * vertex.point.amax()).max(1e-9)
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
