//! From quads drawn on the sheet to the finished layout.

use super::complex::Complex;
use super::list::List;
use super::sheet::edges_of;
use super::{Layout, SQUARE, Vec2};
use crate::runtime::Result;

/// Times that the vertices of walls slide, and the share of the way that they go. This takes out
/// the zigzag of a path along edges, and leaves its course.
const SMOOTHINGS: usize = 3;
const SLIDE: f32 = 0.6;

impl Complex<'_> {
    /// Maps each quad onto the unit square.
    pub fn finish(mut self) -> Result<Layout> {
        self.split_chords()?;
        self.smooth_walls()?;
        let (job, nodes) = (self.sheet.job, self.nodes()?);
        let cells = job.collect(self.live_cells())?;
        let mut quads = job.with_capacity(cells.len())?;
        let mut places = List(job.filled(self.sheet.faces.len(), (0, [Vec2::zeros(); 3]))?);
        for (quad, &cell) in (0..).zip(&cells) {
            let corners = self.cells[cell].clone();
            quads.push([0, 1, 2, 3].map(|i| nodes.partition_point(|&n| n < corners[i]) as u32))?;
            self.flatten(&[cell], &corners, |corner| SQUARE[corner])?;
            self.chart.spread(&mut self.sheet)?;
            for &face in &self.chart.faces {
                let corners = self.sheet.faces[face].corners;
                places[face] = (quad, corners.map(|corner| self.sheet.vertices[corner].uv));
            }
        }
        let corners = job.collect(nodes.iter().map(|&node| self.sheet.point(node)))?;
        let mut history = self.sheet.history;
        history.finish(self.sheet.faces.iter().map(|face| face.piece))?;
        Ok(Layout { quads, corners, history, places: places.0 })
    }

    /// Splits each edge that crosses a cell from wall to wall. With both ends on one side of the
    /// square, it would leave the faces behind it no area.
    fn split_chords(&mut self) -> Result<()> {
        let sheet = &mut self.sheet;
        let mut face = 0;
        while sheet.faces.ids().contains(&face) {
            let is_chord = |&edge: &u32| {
                !sheet.is_wall(edge)
                    && sheet.ends(edge).iter().all(|&v| sheet.vertices[v].is_walled)
            };
            match edges_of(face).into_iter().find(is_chord) {
                Some(edge) => drop(sheet.split(edge)?),
                None => face += 1,
            }
            sheet.spend(1)?;
        }
        Ok(())
    }

    fn smooth_walls(&mut self) -> Result<()> {
        let sheet = &mut self.sheet;
        for vertex in (0..SMOOTHINGS).flat_map({
            let ids = sheet.vertices.ids();
            move |_| ids.clone()
        }) {
            let this = &sheet.vertices[vertex];
            if this.is_walled && !this.is_node && !sheet.is_on_rim(vertex) {
                let walls = sheet.spokes(vertex).filter(|&edge| sheet.is_wall(edge));
                let ends: heapless::Vec<_, 2> = walls.map(|edge| sheet.to(edge)).take(2).collect();
                sheet.slide(vertex, SLIDE, |other| ends.contains(&other))?;
            }
        }
        Ok(())
    }
}
