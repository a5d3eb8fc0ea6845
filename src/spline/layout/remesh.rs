//! Makes the sheet's faces well shaped, and as large as its vertices' `spacing` asks.

use super::list::{List, NONE};
use super::sheet::{Sheet, edges_of};
use crate::math::square;
use crate::runtime::Result;

/// The shortest and longest edges that are left alone, in spacings. With a ratio below 2, the halves
/// of a split edge would be merged again.
const SHORTEST: f32 = 0.68;
const LONGEST: f32 = 1.6;

/// A round removes about a quarter of the vertices, or halves the long edges. This many take any mesh
/// that fits in memory to its goal; what they leave undone costs only quality.
const MOST_ROUNDS: usize = 60;

/// Rounds end when they add or take fewer vertices than one for so many faces. On a rough mesh some are
/// split off and merged again for ever.
const SETTLED: usize = 200;

impl Sheet<'_> {
    /// Coarsens and refines. It renumbers the vertices.
    pub fn remesh(&mut self) -> Result<()> {
        // Coarsening comes first, or every one of a million slivers would be split.
        for may_split in [false, true] {
            for _ in 0..MOST_ROUNDS {
                let splits = if may_split { self.split_long_edges()? } else { 0 };
                self.flip_edges()?;
                let removals = self.remove_crowded_vertices()?;
                if removals > 0 {
                    self.compact()?;
                }
                if splits.abs_diff(removals) * SETTLED <= self.faces.len() {
                    break;
                }
            }
        }
        self.flip_edges()?;
        self.refine()
    }

    /// Only refines, so that vertices keep their numbers.
    pub fn refine(&mut self) -> Result<()> {
        for _ in 0..MOST_ROUNDS {
            if self.split_long_edges()? == 0 {
                break;
            }
            self.flip_edges()?;
        }
        Ok(())
    }

    #[inline]
    fn compare_length(&self, a: u32, b: u32, spacings: f32) -> f32 {
        let (a, b) = (&self.vertices[a], &self.vertices[b]);
        (a.point - b.point).norm_squared() - square(spacings * (a.spacing + b.spacing) / 2.0)
    }

    /// No two neighbours go in one round, which keeps the sheet even and its history shallow.
    fn remove_crowded_vertices(&mut self) -> Result<usize> {
        let mut is_spared = List(self.job.filled(self.vertices.len(), false)?);
        let mut count = 0;
        for vertex in self.vertices.ids() {
            self.spend(2)?;
            let is_close = |other| self.compare_length(vertex, other, SHORTEST) < 0.0;
            if !is_spared[vertex]
                && self.vertices[vertex].out != NONE
                && self.neighbours(vertex).any(is_close)
                && let Some(ring) = self.remove(vertex)?
            {
                ring.iter().for_each(|&other| is_spared[other] = true);
                count += 1;
            }
        }
        Ok(count)
    }

    fn split_long_edges(&mut self) -> Result<usize> {
        let (mut count, old) = (0, self.vertices.ids());
        for face in self.faces.ids() {
            self.spend(1)?;
            let excess = |edge: u32| self.compare_length(self.from(edge), self.to(edge), LONGEST);
            let longest = super::list::least(edges_of(face).into_iter(), |&edge| -excess(edge));
            let is_old = |edge: &u32| self.ends(*edge).iter().all(|end| old.contains(end));
            if let Some(edge) = longest.filter(is_old).filter(|&edge| excess(edge) > 0.0) {
                self.split(edge)?;
                count += 1;
            }
        }
        Ok(count)
    }

    fn flip_edges(&mut self) -> Result<()> {
        for face in self.faces.ids() {
            self.spend(1)?;
            for edge in edges_of(face) {
                if self.is_first(edge) {
                    self.flip(edge)?;
                }
            }
        }
        Ok(())
    }
}
