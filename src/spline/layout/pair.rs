//! From triangles to quads (Eck and Hoppe 1996, section 3.3).

use core::f32::consts::TAU;

use super::complex::{Cell, Complex, Sector};
use super::list::{List, least};
use super::sheet::Bend;
use super::{BROKEN, SQUARE, Vec2, direction};
use crate::graph::{Pairing, max_min_matching};
use crate::runtime::{Buffer, Result};

/// Added to the energy of a pair that would make a corner of a smooth rim, and taken as a factor for
/// one that would make the quad at a real corner. Harmonic energy hardly sees a single angle.
const FALSE_CORNER: f32 = 10.0;
const REAL_CORNER: f32 = 0.5;

/// The cost of making a quad of one triangle on the rim, which has a flat corner too.
const LEFT_OUT: f32 = 2.0 * FALSE_CORNER;

impl Complex<'_> {
    /// Redraws each wall between two triangles as the diagonal of their harmonic map onto a square.
    pub fn straighten(&mut self) -> Result<()> {
        for &[a, b] in &self.inner_walls()? {
            let (cells, polygon) = self.pair_at(a, b)?;
            self.flatten(&cells, &polygon, |corner| SQUARE[corner])?;
            self.open(&cells)?;
            self.close(a, [b])?;
        }
        Ok(())
    }

    /// Merges triangles in pairs, so that the worst pair is as little distorted as can be. Should any be
    /// left over, all the cells of their part are subdivided.
    pub fn pair_up(&mut self) -> Result<()> {
        let (job, walls) = (self.sheet.job, self.inner_walls()?);
        let mut pairings = job.with_capacity(walls.len())?;
        for &[a, b] in &walls {
            let (nodes, polygon) = self.pair_at(a, b)?;
            self.flatten(&nodes, &polygon, |corner| SQUARE[corner])?;
            let mut cost = self.chart.energy(&self.sheet);
            for end in [a, b].into_iter().filter(|&end| self.sheet.is_on_rim(end)) {
                match (self.sheet.vertices[end].bend, self.sheet.vertices[end].valence) {
                    (Bend::Convex, _) => cost *= REAL_CORNER,
                    (_, 2) => cost += FALSE_CORNER,
                    _ => {}
                }
            }
            pairings.push(Pairing { nodes, cost })?;
        }
        let rim_walls = self.cap_loops(&mut pairings)?;
        let mates = max_min_matching(job, self.cells.len() + rim_walls.len(), &mut pairings)?;
        let is_out =
            |&(wall, _): &(usize, &[u32; 2])| mates[self.cells.len() + wall] < self.cells.ids().end;
        let left_out =
            job.collect(rim_walls.iter().enumerate().filter(is_out).map(|pair| *pair.1))?;
        let mut merged = job.buffer();
        for &[a, b] in &walls {
            let cells = self.pair_at(a, b)?.0;
            merged.extend((mates[cells[0] as usize] == cells[1]).then_some((cells, a)))?;
        }
        for &(cells, node) in &merged {
            self.chart.gather(&self.sheet, &cells, node)?;
            self.open(&cells)?;
            self.close(node, [])?;
        }
        for &[cell, node] in &left_out {
            let side = self.cells[cell].iter().position(|&corner| corner == node).ok_or(BROKEN)?;
            self.halve_side(cell, side)?;
            self.chart.gather(&self.sheet, &[cell], node)?;
            self.open(&[cell])?;
            self.close(node, [])?;
        }
        let left_over = self.cells.iter().filter(|cell| cell.len() == 3).map(|cell| cell[0]);
        self.subdivide(&job.collect(left_over)?)
    }

    /// Adds the pairings of a cone of triangles that closes each loop. The triangles of a closed
    /// surface can always be paired (Petersen 1891). One that is paired with a cone's becomes a quad by
    /// a new node on the rim. Returns the cell and the first node of the wall under each.
    fn cap_loops(&self, pairings: &mut Buffer<Pairing>) -> Result<Buffer<[u32; 2]>> {
        let (sheet, mut walls) = (&self.sheet, List(self.sheet.job.buffer()));
        for &start in &sheet.loops()? {
            let first = self.cells.ids().end + walls.ids().end;
            let nodes = sheet.rim(start).filter(|&vertex| sheet.vertices[vertex].is_node);
            let count = nodes.clone().count() as u32;
            for (place, node) in (0..).zip(nodes) {
                let cell = sheet.cell(sheet.vertices[node].out);
                walls.push([cell, node])?;
                pairings.extend([
                    Pairing { nodes: [first + place, first + (place + 1) % count], cost: 0.0 },
                    Pairing { nodes: [first + place, cell], cost: LEFT_OUT },
                ])?;
            }
        }
        Ok(walls.0)
    }

    /// Cuts every cell of the parts that hold these `nodes` into quads, from its middle to the
    /// middles of its sides.
    pub fn subdivide(&mut self, nodes: &[u32]) -> Result<()> {
        let job = self.sheet.job;
        let (mut cells, mut is_taken) = (job.buffer(), List(job.filled(self.cells.len(), false)?));
        let mut stack = job.collect(nodes.iter().copied())?;
        while let Some(node) = stack.pop() {
            for Sector { cell, .. } in self.sectors(node) {
                if !core::mem::replace(&mut is_taken[cell], true) {
                    cells.push(cell)?;
                    stack.extend(self.cells[cell].iter().copied())?;
                }
            }
        }
        for &cell in &cells {
            for side in 0..self.cells[cell].len() {
                self.halve_side(cell, side)?;
            }
        }
        for &cell in &cells {
            let corners = self.cells[cell].clone();
            self.flatten(&[cell], &corners, |i| direction(TAU * i as f32 / corners.len() as f32))?;
            let is_middle = |v: &u32| self.sheet.vertices[*v].is_node && !corners.contains(v);
            let outline = self.chart.outline.iter().map(|&edge| self.sheet.from(edge));
            let middles: Cell = outline.filter(is_middle).collect();
            self.open(&[cell])?;
            let hub = self.add_inner_node(Vec2::zeros())?;
            self.close(hub, middles)?;
        }
        Ok(())
    }

    /// Puts a node in the middle of a cell's side, unless its neighbour has.
    fn halve_side(&mut self, cell: u32, side: usize) -> Result<()> {
        let corners = self.cells[cell].clone();
        self.chart.gather(&self.sheet, &[cell], corners[side])?;
        let sheet = &mut self.sheet;
        let count = self.chart.outline.iter().position(|&e| sheet.vertices[sheet.to(e)].is_node);
        let edges = &self.chart.outline[..=count.ok_or(BROKEN)?];
        if !corners.contains(&sheet.to(edges[edges.len() - 1])) {
            return Ok(());
        }
        let length = |&edge: &u32| sheet.distance(sheet.from(edge), sheet.to(edge));
        let half = edges.iter().map(length).sum::<f32>() / 2.0;
        let places = edges[..edges.len() - 1].iter().scan(-half, |gone, edge| {
            *gone += length(edge);
            Some((sheet.to(*edge), gone.abs()))
        });
        let middle = match least(places, |place| place.1) {
            Some((vertex, _)) => vertex,
            None => {
                let [from, to] = sheet.ends(edges[0]);
                let middle = sheet.split(edges[0])?;
                for [a, b] in [[from, middle], [middle, to]] {
                    sheet.set_wall(sheet.edge(a, b).ok_or(BROKEN)?, true);
                }
                middle
            }
        };
        self.make_node(middle);
        Ok(())
    }

    /// The ends of each wall that is not on the rim.
    fn inner_walls(&self) -> Result<Buffer<[u32; 2]>> {
        let mut walls = self.sheet.job.buffer();
        for &node in &self.nodes()? {
            let inner = self.sectors(node).skip(usize::from(self.sheet.is_on_rim(node)));
            walls.extend(inner.map(|sector| [node, sector.ahead]).filter(|[a, b]| a < b))?;
        }
        Ok(walls)
    }

    /// The two triangles at a wall, and the corners of the quad that they make.
    fn pair_at(&self, a: u32, b: u32) -> Result<([u32; 2], [u32; 4])> {
        let left = self.sectors(a).find(|sector| sector.ahead == b).ok_or(BROKEN)?;
        let right = self.sectors(a).find(|sector| sector.behind == b).ok_or(BROKEN)?;
        Ok(([left.cell, right.cell], [a, right.ahead, b, left.behind]))
    }
}
