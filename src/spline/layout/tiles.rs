//! Voronoi tiles on the sheet, and the conditions under which they are dual to a triangulation
//! (Eck et al. 1995).
//!
//! Tiles are sets of vertices, so no more than three meet at a place: in a face whose corners are in
//! three tiles, which is dual to a triangle. The rim is reached only along itself, so a tile touches
//! it only round its own site. What remains to be checked is that each tile is a disc with neighbours
//! enough, and that two tiles share at most one cut.

use super::list::{Front, List, NONE};
use super::measure::bulges;
use super::sheet::{Sheet, edges_of};
use crate::runtime::{Buffer, Result};

/// The side of a quad, in the whole numbers that distances are kept in. With those, a new tile that
/// takes a vertex surely takes all that were reached through it, and every tile stays in one piece.
const SIDE: f32 = 4096.0;

/// No edge counts for more sides than this, so that sums stay far from overflowing.
const LONGEST_STEP: f32 = 2.0;

/// The reach of tiles that cover the sheet.
pub(super) const EVERYWHERE: f32 = f32::INFINITY;

pub(super) struct Tiles {
    pub sites: List<u32>,
    /// From each vertex to its site.
    distances: List<u32>,
    front: Front,
    ring: Buffer<u32>,
}

/// A broken condition.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub tiles: [u32; 2],
    /// The vertex at which another site would help most. It is no site yet.
    pub cure: u32,
}

impl Tiles {
    pub fn new(sheet: &Sheet) -> Result<Self> {
        let (sites, distances) = (List(sheet.job.buffer()), List(sheet.job.buffer()));
        Ok(Self { sites, distances, front: Front::new(sheet.job)?, ring: sheet.job.buffer() })
    }

    /// Removes every site.
    pub fn clear(&mut self, sheet: &Sheet) -> Result<()> {
        self.sites.clear();
        self.distances.clear();
        self.distances.resize(sheet.vertices.len(), NONE)
    }

    /// From a vertex to the nearest site, in sides of quads.
    pub fn distance(&self, vertex: u32) -> f32 {
        self.distances[vertex] as f32 / SIDE
    }

    pub fn is_site(&self, vertex: u32) -> bool {
        self.distances[vertex] == 0
    }

    /// Makes sites of vertices that are none, and grows their tiles as far as `reach` sides.
    pub fn add(&mut self, sheet: &mut Sheet, sites: &[u32], reach: f32) -> Result<()> {
        self.distances.resize(sheet.vertices.len(), NONE)?;
        for &site in sites {
            (sheet.vertices[site].tile, self.distances[site]) = (self.sites.add(site)?, 0);
            self.front.push(0, site)?;
        }
        while let Some((distance, vertex)) = self.front.pop() {
            if distance != self.distances[vertex] || distance as f32 > SIDE * reach {
                continue;
            }
            self.ring.clear();
            self.ring.extend(sheet.neighbours(vertex))?;
            let (is_on_rim, last) = (sheet.is_on_rim(vertex), self.ring.len() - 1);
            for (place, &other) in self.ring.iter().enumerate() {
                if self.distances[other] <= distance {
                    continue;
                }
                let step = (SIDE * sheet.span(vertex, other).min(LONGEST_STEP)) as u32;
                let reached = distance.saturating_add(step + 1);
                let is_along_rim = is_on_rim && (place == 0 || place == last);
                if reached < self.distances[other] && (is_along_rim || !sheet.is_on_rim(other)) {
                    self.distances[other] = reached;
                    sheet.vertices[other].tile = sheet.vertices[vertex].tile;
                    self.front.push(reached, other)?;
                }
            }
            sheet.spend(8)?;
        }
        Ok(())
    }

    /// The tiles of a face's corners, if they are three.
    pub fn triangle(sheet: &Sheet, face: u32) -> Option<[u32; 3]> {
        let [a, b, c] = sheet.faces[face].corners.map(|corner| sheet.vertices[corner].tile);
        (a != b && b != c && c != a).then_some([a, b, c])
    }

    /// The broken conditions. Every loop must have three sites.
    pub fn faults(&self, sheet: &Sheet) -> Result<Buffer<Fault>> {
        #[derive(Clone, Copy)]
        struct Tally {
            euler: i32,
            triangles: u32,
            farthest: u32,
        }
        let tally = |&site: &u32| Tally { euler: 0, triangles: 0, farthest: site };
        let mut tallies = List(sheet.job.collect(self.sites.iter().map(tally))?);
        let farther = |a: u32, b: u32| if self.distances[b] > self.distances[a] { b } else { a };
        for vertex in sheet.vertices.ids() {
            let tally = &mut tallies[sheet.vertices[vertex].tile];
            (tally.euler, tally.farthest) = (tally.euler + 1, farther(tally.farthest, vertex));
        }
        // Each end of a cut: the tiles on its right and left, and a vertex there.
        let mut ends = sheet.job.buffer();
        for face in sheet.faces.ids() {
            let corners = sheet.faces[face].corners;
            let tiles = corners.map(|corner| sheet.vertices[corner].tile);
            let is_junction = Self::triangle(sheet, face).is_some();
            tallies[tiles[0]].euler += i32::from(tiles == [tiles[0]; 3]);
            for (place, edge) in edges_of(face).into_iter().enumerate() {
                let (a, b) = (tiles[place], tiles[(place + 1) % 3]);
                let vertex = farther(corners[place], corners[(place + 1) % 3]);
                tallies[a].euler -= i32::from(a == b && sheet.is_first(edge));
                tallies[a].triangles += u32::from(is_junction);
                ends.extend(is_junction.then_some(([a, b], vertex)))?;
                ends.extend((a != b && sheet.twin(edge).is_none()).then_some(([b, a], vertex)))?;
            }
            sheet.spend(2)?;
        }
        sheet.job.sort(&mut ends)?;

        let mut faults = sheet.job.buffer();
        for (tile, tally) in (0..).zip(tallies.iter()) {
            let fewest = if sheet.is_on_rim(self.sites[tile]) { 1 } else { 3 };
            if tally.euler != 1 || tally.triangles < fewest {
                faults.push(Fault { tiles: [tile; 2], cure: tally.farthest })?;
            }
        }
        for same in ends.chunk_by(|one, other| one.0 == other.0).filter(|same| same.len() > 1) {
            let (tiles, mut cure) = same[0];
            cure = same.iter().map(|end| end.1).fold(cure, farther);
            if self.is_site(cure) {
                cure = farther(tallies[tiles[0]].farthest, tallies[tiles[1]].farthest);
            }
            faults.push(Fault { tiles, cure })?;
        }
        // A tile of one vertex lacks neighbours only where others break a condition too.
        faults.retain(|fault| !self.is_site(fault.cure));
        Ok(faults)
    }

    /// For each tile, whether it is pulled over a bump.
    pub fn bulging(&self, sheet: &Sheet) -> Result<List<bool>> {
        let mut measures = List(sheet.job.filled(self.sites.len(), (0.0, 0.0))?);
        for face in sheet.faces.ids() {
            let (tile, third) = (|v: u32| sheet.vertices[v].tile, sheet.area(face) / 3.0);
            for edge in edges_of(face) {
                let ([a, b], own) = (sheet.ends(edge), tile(sheet.apex(edge)));
                measures[own].0 += third;
                // The border passes the apex, parallel to this edge; so it does for the tile beyond.
                let border =
                    if own != tile(a) && own != tile(b) { sheet.distance(a, b) / 2.0 } else { 0.0 };
                measures[own].1 += border;
                measures[tile(a)].1 += if tile(a) == tile(b) { border } else { 0.0 };
                measures[tile(a)].1 +=
                    if sheet.twin(edge).is_none() { sheet.distance(a, b) } else { 0.0 };
            }
            sheet.spend(2)?;
        }
        sheet.job.collect(measures.iter().map(|&(area, border)| bulges(area, border))).map(List)
    }

    /// The pairs of tiles on the rim that are neighbours, but not along it.
    pub fn bridges(&self, sheet: &Sheet) -> Result<Buffer<[u32; 2]>> {
        let (mut sides, mut along) = (sheet.job.buffer(), sheet.job.buffer());
        let is_on_rim =
            |pair: &[u32; 2]| pair.iter().all(|&tile| sheet.is_on_rim(self.sites[tile]));
        for face in sheet.faces.ids() {
            let is_junction = Self::triangle(sheet, face).is_some();
            for edge in edges_of(face) {
                let [a, b] = sheet.ends(edge).map(|end| sheet.vertices[end].tile);
                let pair = [a.min(b), a.max(b)];
                sides.extend(is_junction.then_some(pair).filter(is_on_rim))?;
                along.extend((a != b && sheet.twin(edge).is_none()).then_some(pair))?;
            }
            sheet.spend(1)?;
        }
        sheet.job.sort(&mut along)?;
        sides.retain(|pair| along.binary_search(pair).is_err());
        Ok(sides)
    }

    /// Adds sites until the tiles are dual to a triangulation, with an even number of sides round each
    /// loop and so an even number of triangles. That ends, at the latest when every vertex is a site.
    pub fn repair(&mut self, sheet: &mut Sheet) -> Result<()> {
        let (loops, mut is_changed) = (sheet.loops()?, List(sheet.job.buffer()));
        loop {
            let before = self.sites.len();
            is_changed.clear();
            is_changed.resize(before, false)?;
            for fault in &self.faults(sheet)? {
                let is_stale = fault.tiles.iter().any(|&tile| is_changed[tile]);
                if !is_stale && (sheet.vertices[fault.cure].tile as usize) < before {
                    fault.tiles.iter().for_each(|&tile| is_changed[tile] = true);
                    self.add(sheet, &[fault.cure], EVERYWHERE)?;
                }
            }
            if self.sites.len() == before {
                loops.iter().try_for_each(|&start| self.make_even(sheet, start))?;
            }
            if self.sites.len() == before {
                return Ok(());
            }
        }
    }

    fn make_even(&mut self, sheet: &mut Sheet, start: u32) -> Result<()> {
        if sheet.rim(start).filter(|&vertex| self.is_site(vertex)).count().is_multiple_of(2) {
            return Ok(());
        }
        let mut site = sheet.rim(start).max_by_key(|&v| self.distances[v]).unwrap_or(start);
        if self.is_site(site) {
            site = sheet.split(sheet.vertices[site].out)?;
        }
        self.add(sheet, &[site], EVERYWHERE)
    }
}
