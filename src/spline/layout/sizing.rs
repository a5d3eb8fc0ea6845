//! How large quads and faces should be at each place: as the detail asks, within what the topology
//! needs, and changing gradually.

use super::Fineness;
use super::list::{Front, List};
use super::sheet::{Bend, Sheet, Vertex};
use crate::graph::DisjointSets;
use crate::math::ordered;
use crate::runtime::Result;

/// The most that sizes grow over a unit of distance from fine detail. Steeper sizes make skewed quads;
/// flatter ones spread each small feature's quads far round it.
const DETAIL_SLOPE: f32 = 0.45;

/// The same from a small hole or a thin part, where rings of five or six quads can grow faster.
pub(super) const SIZE_SLOPE: f32 = 0.7;

/// The same for the sheet's edges.
pub(super) const SPACING_SLOPE: f32 = 0.25;

/// The spacing at which the shape is measured, in tolerances.
const PROBE: f32 = 2.5;

/// The fewest vertices that measure a part, and the most that measure the whole mesh.
const PROBES: (f32, f32) = (150.0, 16_000.0);

/// The fewest and most edges of the sheet along a quad's side. Fewer make crooked paths; more only
/// take time.
pub(super) const EDGES_PER_SIDE: (f32, f32) = (5.5, 9.0);

/// The fewest quads on a closed part, and the fewest sides round a loop.
const FEWEST_QUADS: f32 = 8.0;
pub(super) const FEWEST_SIDES: f32 = 4.0;

/// The size may be this many times the distance between two corners of the rim.
const SHORTEST_RUN: f32 = 1.5;

/// Times that sizes are averaged with their neighbours'. More would blur a small feature's away.
const SMOOTHINGS: usize = 12;

/// Without a wish, no more quads than this are made: refinement finds better where more are needed.
const MOST_UNASKED: f32 = 600.0;

impl Sheet<'_> {
    /// Remeshes evenly, finely enough to show what matters at `tolerance`.
    pub fn remesh_to_measure(&mut self, tolerance: f32) -> Result<()> {
        let (areas, total) = self.part_areas(1.0)?;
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
        self.measure_all()?;
        let (sizes, (areas, total)) =
            (self.sizes_for(fineness.tolerance)?, self.part_areas(FEWEST_QUADS)?);
        self.measures.clear();
        let mut scale = 1.0;
        // The count follows the scale only loosely, as the limits and the grading do not follow it.
        for _ in 0..8 {
            for vertex in self.vertices.ids() {
                let size = scale * sizes[vertex].min(libm::sqrtf(total));
                self.vertices[vertex].size = size.min(libm::sqrtf(areas[vertex]));
            }
            self.grade(|vertex| &mut vertex.size, DETAIL_SLOPE)?;
            self.limit_on_loops(|vertex| &mut vertex.size, FEWEST_SIDES)?;
            self.limit_at_corners()?;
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
            vertex.room = vertex.size;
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

    /// Evens out the sizes over about a side, keeping the number of quads. Each lump in them would put
    /// a pair of irregular nodes in the lattice.
    pub fn smooth_sizes(&mut self) -> Result<()> {
        let mut densities = List(self.job.collect(self.vertices.iter().map(|v| 1.0 / v.size))?);
        for _ in 0..SMOOTHINGS {
            for vertex in self.vertices.ids() {
                let around = self.neighbours(vertex).map(|other| (densities[other], 1.0));
                let (sum, count) = around.fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
                densities[vertex] = sum / count;
            }
            self.spend(self.vertices.len())?;
        }
        self.vertices.iter_mut().zip(densities.iter()).for_each(|(v, d)| v.size = 1.0 / d);
        Ok(())
    }

    fn limit_spacing(&mut self) {
        for vertex in self.vertices.iter_mut() {
            vertex.size = vertex.size.max(EDGES_PER_SIDE.0 * finest(vertex));
            vertex.spacing = vertex.spacing.min(vertex.size / EDGES_PER_SIDE.0);
        }
    }

    /// The area of each vertex's part, and of all the parts. A closed part counts as so much less
    /// as it needs more quads.
    fn part_areas(&self, fewest_if_closed: f32) -> Result<(List<f32>, f32)> {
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
        let total = areas.iter().sum::<f64>() as f32;
        let mut fewest = List(self.job.filled(count, fewest_if_closed)?);
        self.loops()?.iter().for_each(|&start| fewest[parts[start as usize]] = 1.0);
        let each = parts.iter().map(|&part| areas[part] as f32 / fewest[part]);
        Ok((List(self.job.collect(each)?), total))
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

    /// Lowers the sizes at corners of the rim that are near each other, as a side must fit between.
    fn limit_at_corners(&mut self) -> Result<()> {
        let mut corners = self.job.buffer();
        for &start in &self.loops()? {
            corners.clear();
            corners.extend(self.rim(start).filter(|&v| self.vertices[v].bend != Bend::Smooth))?;
            for (&a, &b) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                let most = if a == b { f32::MAX } else { SHORTEST_RUN * self.distance(a, b) };
                [a, b]
                    .iter()
                    .for_each(|&v| self.vertices[v].size = self.vertices[v].size.min(most));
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
}

/// The least spacing at which rounding leaves faces their shape.
fn finest(vertex: &Vertex) -> f32 {
    (64.0 * f32::EPSILON * vertex.point.amax()).max(1e-9)
}
