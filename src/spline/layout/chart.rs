//! Harmonic maps of discs of the sheet onto convex polygons (Eck et al. 1995).
//!
//! Every spring is positive and the equations are solved directly, so a map never folds.

use nalgebra::Vector2;

use super::list::{List, NONE};
use super::sheet::{Sheet, edges_of, face_of, next};
use super::{BROKEN, Vec2, cross};
use crate::runtime::{Buffer, Result};

/// The slot of a vertex on the outline.
const FIXED: u32 = NONE - 1;

/// A face is squeezed if it has less than this of the area due to it. A map is spread until that is
/// negligible, counting each face by its share and by how badly, or up to so many times. Spreading
/// more would trade much skew for little area.
const SQUEEZED: f32 = 0.3;
const NEGLIGIBLE: f32 = 0.03;
const SPREADINGS: usize = 8;

/// The ratios to its due area beyond which a face's grip changes no faster. Smaller ones are rounding;
/// larger ones belong to slivers.
const RATIOS: (f32, f32) = (1e-4, 4.0);

/// A face with less than this of the area due to it is crushed. A harmonic map does that to whatever is
/// taller than wide; a dome keeps a quarter.
const CRUSHED: f32 = 0.03;

/// One disc and its map, which is written to the vertices' `uv`.
pub(super) struct Chart {
    pub faces: Buffer<u32>,
    /// The edges round the disc, counter-clockwise.
    pub outline: Buffer<u32>,
    /// The vertices inside it, in the order of a search outward, which keeps the matrix narrow.
    pub inner: Buffer<u32>,
    is_held: List<bool>,
    /// Each vertex's place in `inner`.
    slots: List<u32>,
    fixed: Buffer<u32>,
    /// What each face multiplies the springs along its edges by.
    grips: List<f32>,
    system: Envelope,
}

impl Chart {
    pub fn new(sheet: &Sheet) -> Self {
        let job = sheet.job;
        Self {
            faces: job.buffer(),
            outline: job.buffer(),
            inner: job.buffer(),
            is_held: List(job.buffer()),
            slots: List(job.buffer()),
            fixed: job.buffer(),
            grips: List(job.buffer()),
            system: Envelope { rows: job.buffer(), values: job.buffer(), sides: job.buffer() },
        }
    }

    /// Finds the disc that some `cells` make, whose outline passes `start` and no vertex twice.
    pub fn gather(&mut self, sheet: &Sheet, cells: &[u32], start: u32) -> Result<()> {
        self.faces.iter().for_each(|&face| self.is_held[face] = false);
        self.inner.iter().chain(&self.fixed).for_each(|&vertex| self.slots[vertex] = NONE);
        self.is_held.resize(sheet.faces.len(), false)?;
        self.slots.resize(sheet.vertices.len(), NONE)?;
        for list in [&mut self.faces, &mut self.outline, &mut self.inner, &mut self.fixed] {
            list.clear();
        }

        let within = |edge: u32| sheet.twin(edge).filter(|&twin| cells.contains(&sheet.cell(twin)));
        let is_outline = |&edge: &u32| cells.contains(&sheet.cell(edge)) && within(edge).is_none();
        let first = sheet.spokes(start).find(is_outline).ok_or(BROKEN)?;
        let mut edge = first;
        while self.outline.is_empty() || edge != first {
            self.outline.push(edge)?;
            self.fixed.push(sheet.from(edge))?;
            self.slots[sheet.from(edge)] = FIXED;
            edge = next(edge);
            while let Some(twin) = within(edge) {
                edge = next(twin);
            }
        }
        self.faces.push(face_of(first))?;
        self.is_held[face_of(first)] = true;
        let mut done = 0;
        while let Some(&face) = self.faces.get(done) {
            for edge in edges_of(face) {
                if self.slots[sheet.from(edge)] == NONE {
                    self.slots[sheet.from(edge)] = self.inner.len() as u32;
                    self.inner.push(sheet.from(edge))?;
                }
                if let Some(other) = within(edge).map(face_of).filter(|&face| !self.is_held[face]) {
                    self.is_held[other] = true;
                    self.faces.push(other)?;
                }
            }
            done += 1;
        }
        sheet.spend(done)
    }

    /// Maps the disc. The `polygon`'s vertices, the first of which is the start, go to their `places`,
    /// and the outline between them is spread by its length.
    pub fn flatten(
        &mut self,
        sheet: &mut Sheet,
        polygon: &[u32],
        places: impl Fn(usize) -> Vec2,
    ) -> Result<()> {
        let mut rest = &self.outline[..];
        for side in 0..polygon.len() {
            let end = (side + 1) % polygon.len();
            let count = rest.iter().position(|&edge| sheet.to(edge) == polygon[end]);
            let edges = rest.split_off(..=count.ok_or(BROKEN)?).ok_or(BROKEN)?;
            // Even an edge of no length gets some, so that its face does not vanish.
            let length = |sheet: &Sheet, edge: u32| {
                let [a, b] = sheet.ends(edge);
                f64::from(
                    sheet
                        .distance(a, b)
                        .max(1e-3 * sheet.vertices[a].spacing.min(sheet.vertices[b].spacing)),
                )
            };
            let (total, mut gone) = (edges.iter().map(|&e| length(sheet, e)).sum::<f64>(), 0.0);
            let (from, along) = (places(side), places(end) - places(side));
            for &edge in edges {
                let vertex = sheet.from(edge);
                sheet.vertices[vertex].uv = from + along * (gone / total) as f32;
                gone += length(sheet, edge);
            }
        }
        self.grips.resize(sheet.faces.len(), 1.0)?;
        self.faces.iter().for_each(|&face| self.grips[face] = 1.0);
        self.solve(sheet)
    }

    /// Evens out the map, so that each face has about its share of the area. A harmonic map squeezes a
    /// bump exponentially with its height; with springs that are slackened there it squeezes less
    /// (after Yoshizawa et al. 2004).
    pub fn spread(&mut self, sheet: &mut Sheet) -> Result<()> {
        let total: Vec2 = self.faces.iter().map(|&face| areas(sheet, face)).sum();
        for _ in 0..SPREADINGS {
            let mut squeezed = 0.0;
            for &face in &self.faces {
                let shares = areas(sheet, face).component_div(&total);
                let ratio = shares.x / shares.y.max(f32::MIN_POSITIVE);
                self.grips[face] *= libm::sqrtf(libm::sqrtf(ratio.clamp(RATIOS.0, RATIOS.1)));
                squeezed += shares.y * (SQUEEZED / ratio.max(RATIOS.0) - 1.0).max(0.0);
            }
            if squeezed < NEGLIGIBLE {
                break;
            }
            self.solve(sheet)?;
        }
        Ok(())
    }

    /// Lists the faces that the map crushes into a speck, as it does a tower on a plain.
    pub fn find_crushed(&self, sheet: &Sheet, crushed: &mut Buffer<u32>) -> Result<()> {
        let total: Vec2 = self.faces.iter().map(|&face| areas(sheet, face)).sum();
        let is_crushed = |&face: &u32| {
            let shares = areas(sheet, face).component_div(&total);
            shares.x < CRUSHED * shares.y
        };
        crushed.clear();
        crushed.extend(self.faces.iter().copied().filter(is_crushed))
    }

    fn solve(&mut self, sheet: &mut Sheet) -> Result<()> {
        let grip = |face: u32| self.grips[face];
        let system = &mut self.system;
        system.clear();
        for (row, &vertex) in self.inner.iter().enumerate() {
            let slot = |edge: u32| self.slots[sheet.to(edge)] as usize;
            let first = sheet.spokes(vertex).map(slot).fold(row, usize::min);
            let (values, side) = system.add_row(first)?;
            for edge in sheet.spokes(vertex) {
                let stiffness = f64::from(sheet.stiffness(edge))
                    * f64::from(
                        grip(face_of(edge)) * grip(face_of(sheet.twin(edge).unwrap_or(edge))),
                    );
                values[row - first] += stiffness;
                if slot(edge) < row {
                    values[slot(edge) - first] -= stiffness;
                } else if slot(edge) == FIXED as usize {
                    *side += sheet.vertices[sheet.to(edge)].uv.cast() * stiffness;
                }
            }
            system.eliminate_row();
            sheet.spend(8 + (row - first) * (row - first) / 64)?;
        }
        system.substitute();
        for (&vertex, place) in self.inner.iter().zip(&system.sides) {
            sheet.vertices[vertex].uv = place.cast();
        }
        Ok(())
    }

    /// The harmonic energy of the map: the polygon's area if it keeps angles, and more if not.
    pub fn energy(&self, sheet: &Sheet) -> f32 {
        let spring = |edge: u32| {
            let [a, b] = sheet.ends(edge).map(|end| sheet.vertices[end].uv);
            sheet.half_stiffness(edge) * (a - b).norm_squared()
        };
        self.faces.iter().flat_map(|&face| edges_of(face)).map(spring).sum::<f32>() / 2.0
    }

    /// The centre of the disc in the chart, with each face weighed by the quads that it needs.
    pub fn centre(&self, sheet: &Sheet) -> Vec2 {
        let (mut sum, mut total) = (Vec2::zeros(), f32::MIN_POSITIVE);
        for &face in &self.faces {
            let places = sheet.faces[face].corners.map(|corner| sheet.vertices[corner].uv);
            let load = sheet.measures[face].load;
            (sum, total) = (sum + places.iter().sum::<Vec2>() * load, total + 3.0 * load);
        }
        sum / total
    }
}

/// A face's area in the chart, doubled, and on the sheet, in quads.
fn areas(sheet: &Sheet, face: u32) -> Vec2 {
    let [a, b, c] = sheet.faces[face].corners.map(|corner| sheet.vertices[corner].uv);
    Vec2::new(cross(b - a, c - a), sheet.measures[face].load)
}

/// Cholesky's factor of a matrix whose rows are stored from their first entry to the diagonal. It is
/// made row by row, with the forward substitution of two right sides.
struct Envelope {
    /// Each row's first column, and where its values start.
    rows: Buffer<(usize, usize)>,
    values: Buffer<f64>,
    sides: Buffer<Vector2<f64>>,
}

impl Envelope {
    fn clear(&mut self) {
        self.rows.clear();
        self.values.clear();
        self.sides.clear();
    }

    /// A new row and its right side, all zero.
    fn add_row(&mut self, first: usize) -> Result<(&mut [f64], &mut Vector2<f64>)> {
        let (row, start) = (self.rows.len(), self.values.len());
        self.rows.push((first, start))?;
        self.values.resize(start + row - first + 1, 0.0)?;
        self.sides.push(Vector2::zeros())?;
        Ok((&mut self.values[start..], &mut self.sides[row]))
    }

    /// Turns the last row into the factor's. The diagonal is stored as its reciprocal.
    fn eliminate_row(&mut self) {
        let row = self.rows.len() - 1;
        let (first, start) = self.rows[row];
        let (earlier, values) = self.values.split_at_mut(start);
        let mut side = self.sides[row];
        for column in first..row {
            let (other_first, other_start) = self.rows[column];
            let other = &earlier[other_start..=other_start + column - other_first];
            let shared = first.max(other_first);
            let sum = dot(&values[shared - first..column - first], &other[shared - other_first..]);
            values[column - first] = (values[column - first] - sum) * other[column - other_first];
            side -= self.sides[column] * values[column - first];
        }
        let left = &values[..row - first];
        values[row - first] = 1.0 / libm::sqrt(values[row - first] - dot(left, left));
        self.sides[row] = side * values[row - first];
    }

    /// Leaves the solutions in the right sides.
    fn substitute(&mut self) {
        for (row, &(first, start)) in self.rows.iter().enumerate().rev() {
            let values = &self.values[start..=start + row - first];
            let solved = self.sides[row] * values[row - first];
            self.sides[row] = solved;
            for (side, value) in self.sides[first..row].iter_mut().zip(values) {
                *side -= solved * *value;
            }
        }
    }
}

/// The product of `a` with as much of `b`, in four sums so that it vectorises.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b[..a.len()].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}
