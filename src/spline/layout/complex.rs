//! Triangles and quads drawn on the sheet: the base complex, and what is made of it.
//!
//! A cell is a disc of faces within walls, and its corners are vertices called nodes. A cell has no
//! node twice, and at most one wall joins two nodes. Every change takes a few cells that make a disc,
//! maps it onto a convex polygon, and draws new walls along straight lines there. So the cells cover
//! the sheet exactly once at all times.

use super::chart::Chart;
use super::list::{List, NONE, least};
use super::route::{Guide, Router};
use super::sheet::{Sheet, edges_of, face_of, next};
use super::tiles::Tiles;
use super::{BROKEN, Vec2};
use crate::runtime::{Buffer, Result};

/// The cell of faces whose walls are being drawn.
const OPEN: u32 = NONE;

/// The corners of a cell, counter-clockwise. It has none once it is gone.
pub(super) type Cell = heapless::Vec<u32, 4>;

/// A cell seen from one of its nodes.
#[derive(Clone, Copy)]
pub(super) struct Sector {
    pub cell: u32,
    /// The corner after the node, the one after that, and the one before the node. In a triangle the
    /// last two are the same.
    pub ahead: u32,
    pub across: u32,
    pub behind: u32,
}

pub(super) struct Complex<'a> {
    pub sheet: Sheet<'a>,
    pub cells: List<Cell>,
    /// The area of each cell, in quads of the wanted size.
    pub loads: List<f32>,
    pub chart: Chart,
    router: Router,
    /// The numbers of cells that are gone.
    spare: Buffer<u32>,
    stack: Buffer<u32>,
}

impl<'a> Complex<'a> {
    /// The triangulation that is dual to the tiles.
    pub fn new(mut sheet: Sheet<'a>, tiles: &Tiles) -> Result<Self> {
        let job = sheet.job;
        sheet.measure_all()?;
        let mut sides = job.buffer();
        for face in sheet.faces.ids() {
            if let Some([a, b, c]) = Tiles::triangle(&sheet, face) {
                sides.extend([[a, b], [b, c], [c, a]].map(|side| side.map(|t| tiles.sites[t])))?;
            }
            sheet.faces[face].cell = OPEN;
            for edge in edges_of(face) {
                if sheet.twin(edge).is_none() {
                    sheet.set_wall(edge, true);
                    let vertex = sheet.from(edge);
                    sheet.vertices[vertex].is_walled = true;
                }
            }
        }
        job.sort(&mut sides)?;
        let (chart, router) = (Chart::new(&sheet), Router::new(&sheet)?);
        let (cells, spare, stack) = (List(job.buffer()), job.buffer(), job.buffer());
        let mut complex =
            Self { sheet, cells, loads: List(job.buffer()), chart, router, spare, stack };
        tiles.sites.iter().for_each(|&site| complex.make_node(site));
        // A side that only one triangle has is on the rim.
        for &[a, b] in sides.iter().filter(|&&[a, b]| a < b && sides.binary_search(&[b, a]).is_ok())
        {
            complex.router.draw(&mut complex.sheet, [a, b], Guide::Tiles)?;
        }
        tiles.sites.iter().try_for_each(|&site| complex.close_round(site))?;
        Ok(complex)
    }

    pub fn nodes(&self) -> Result<Buffer<u32>> {
        let vertices = &self.sheet.vertices;
        self.sheet.job.collect(vertices.ids().filter(|&vertex| vertices[vertex].is_node))
    }

    pub fn live_cells(&self) -> impl Iterator<Item = u32> + Clone {
        self.cells.ids().filter(|&cell| !self.cells[cell].is_empty())
    }

    /// The cells round a node, counter-clockwise, and from the rim if it is on it.
    pub fn sectors(&self, node: u32) -> impl Iterator<Item = Sector> + Clone {
        self.sheet.spokes(node).filter(|&edge| self.sheet.is_wall(edge)).map(move |edge| {
            let cell = self.sheet.cell(edge);
            let corners = &self.cells[cell];
            let place = corners.iter().position(|&corner| corner == node).unwrap_or(0);
            let [ahead, across, behind] =
                [1, 2, corners.len() - 1].map(|step| corners[(place + step) % corners.len()]);
            Sector { cell, ahead, across, behind }
        })
    }

    pub fn are_joined(&self, a: u32, b: u32) -> bool {
        self.sectors(a).any(|sector| sector.ahead == b || sector.behind == b)
    }

    /// Maps the disc that `cells` make, with the nodes of its outline's `polygon` at their `places`.
    pub fn flatten(
        &mut self,
        cells: &[u32],
        polygon: &[u32],
        places: impl Fn(usize) -> Vec2,
    ) -> Result<()> {
        self.chart.gather(&self.sheet, cells, polygon[0])?;
        self.chart.flatten(&mut self.sheet, polygon, places)
    }

    /// Removes the `cells` that the chart holds, with the walls and nodes between them.
    pub fn open(&mut self, cells: &[u32]) -> Result<()> {
        let sheet = &mut self.sheet;
        for &cell in cells {
            self.cells[cell].iter().for_each(|&node| sheet.vertices[node].valence -= 1);
            self.cells[cell].clear();
            self.spare.push(cell)?;
        }
        for &face in &self.chart.faces {
            (sheet.faces[face].cell, sheet.faces[face].walls) = (OPEN, [false; 3]);
        }
        self.chart.outline.iter().for_each(|&edge| sheet.set_wall(edge, true));
        for &vertex in &self.chart.inner {
            (sheet.vertices[vertex].is_walled, sheet.vertices[vertex].is_node) = (false, false);
        }
        Ok(())
    }

    /// Makes a node inside the open disc, as near as can be to a `place` in its chart.
    pub fn add_inner_node(&mut self, place: Vec2) -> Result<u32> {
        let sheet = &self.sheet;
        let off = |[a, b]: [u32; 2]| {
            ((sheet.vertices[a].uv + sheet.vertices[b].uv) / 2.0 - place).norm_squared()
        };
        let node = match least(self.chart.inner.iter(), |&&vertex| off([vertex; 2])) {
            Some(&vertex) => vertex,
            None => {
                let edges = self.chart.faces.iter().flat_map(|&face| edges_of(face));
                let chord = least(edges.filter(|&e| !sheet.is_wall(e)), |&e| off(sheet.ends(e)));
                self.sheet.split(chord.ok_or(BROKEN)?)?
            }
        };
        self.make_node(node);
        Ok(node)
    }

    pub fn make_node(&mut self, vertex: u32) {
        let vertex = &mut self.sheet.vertices[vertex];
        (vertex.is_node, vertex.is_walled) = (true, true);
    }

    /// Draws walls across the open disc from a `hub` to some `ends`, and makes cells of the parts.
    pub fn close(&mut self, hub: u32, ends: impl IntoIterator<Item = u32>) -> Result<()> {
        for end in ends {
            self.router.draw(&mut self.sheet, [hub, end], Guide::Chart(OPEN))?;
        }
        self.close_round(hub)
    }

    /// Makes a cell of each open disc that a node is a corner of.
    fn close_round(&mut self, node: u32) -> Result<()> {
        loop {
            let sheet = &mut self.sheet;
            let is_open = |&edge: &u32| sheet.is_wall(edge) && sheet.cell(edge) == OPEN;
            let Some(first) = sheet.spokes(node).find(is_open) else { return Ok(()) };
            let cell = self.spare.pop().map_or_else(|| self.cells.add(Cell::new()), Ok)?;
            let mut edge = first;
            while self.cells[cell].is_empty() || edge != first {
                let vertex = sheet.from(edge);
                if sheet.vertices[vertex].is_node {
                    self.cells[cell].push(vertex).map_err(|_| BROKEN)?;
                    sheet.vertices[vertex].valence += 1;
                }
                edge = next(edge);
                while !sheet.is_wall(edge) {
                    edge = next(sheet.twin(edge).ok_or(BROKEN)?);
                }
            }
            self.loads.resize(self.cells.len(), 0.0)?;
            self.loads[cell] = 0.0;
            sheet.faces[face_of(first)].cell = cell;
            self.stack.push(face_of(first))?;
            while let Some(face) = self.stack.pop() {
                for edge in edges_of(face) {
                    if let Some(twin) = sheet.twin(edge).filter(|_| !sheet.is_wall(edge))
                        && sheet.cell(twin) == OPEN
                    {
                        sheet.faces[face_of(twin)].cell = cell;
                        self.stack.push(face_of(twin))?;
                    }
                }
                self.loads[cell] += sheet.measures[face].load;
                sheet.spend(2)?;
            }
        }
    }
}
