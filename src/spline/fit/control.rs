//! The control mesh of a network of quads: which nodes bear on which polynomial piece.
//!
//! Each quad has 4 by 4 nodes, and a piece, or cell, for each of them, with the same number.
//! Beyond the boundary lies one more layer of nodes, which have no cells.

use super::peters::{MOST_NODES, MOST_VALENCE, Piece, Weights, has_condition};
use super::place::{from_corner, to_patch};
use crate::math::DVec3;
use crate::runtime::{Buffer, Error, Job, Result};
use crate::spline::surface::{Net, Network};

/// The paper's C, B₁ and B₂ at one corner of a face of the control mesh.
type Sector = [u32; 3];

/// The sectors round a corner of the network, counter-clockwise.
type Ring = heapless::Vec<Sector, MOST_VALENCE>;

/// What makes a cell.
#[derive(Clone, Default)]
pub(super) struct Stencil {
    /// In the order that its [`Piece`] takes them.
    pub nodes: heapless::Vec<u32, MOST_NODES, u8>,
    valence: u8,
    /// The corner of the patch that its piece is seen from.
    corner: u8,
}

impl Stencil {
    /// The piece's coordinates of a point of the cell.
    #[inline(always)]
    pub fn turn(&self, within: [f64; 2]) -> [f64; 2] {
        from_corner(self.corner.into(), 1.0, within)
    }

    /// Lengths along u and v, as the piece has them along x and y.
    pub fn turn_sizes(&self, [u, v]: [f64; 2]) -> [f64; 2] {
        if self.corner.is_multiple_of(2) { [u, v] } else { [v, u] }
    }

    /// A combination of its own among all the `nodes`.
    #[inline(always)]
    pub fn mix(&self, nodes: &[DVec3], weights: &Weights) -> DVec3 {
        self.nodes
            .iter()
            .zip(weights.as_slice())
            .map(|(&node, &by)| nodes[node as usize] * by)
            .sum()
    }
}

/// The topology of a control mesh: the paper's Kₓ.
pub(super) struct ControlMesh {
    pub stencils: Buffer<Stencil>,
    /// For each node beyond the boundary, a node with a cell that lies near it.
    outer: Buffer<u32>,
    /// The rings that have a [condition](has_condition). No two share a node.
    conditions: Buffer<Ring>,
    pieces: Buffer<Piece>,
}

fn node_at(patch: usize, corner: usize, xy: [usize; 2]) -> u32 {
    let [i, j] = to_patch(corner, 3, xy);
    (16 * patch + 4 * i + j) as u32
}

/// Numbers the nodes beyond the boundary.
struct Builder<'a> {
    network: &'a Network,
    outer: Buffer<u32>,
    /// For each side of each patch, the row of nodes beyond it, in the side's direction.
    beyond: Buffer<[[u32; 4]; 4]>,
}

impl Builder<'_> {
    fn add(&mut self, near: u32) -> Result<u32> {
        self.outer.push(near)?;
        Ok((16 * self.network.corners.len() + self.outer.len() - 1) as u32)
    }

    fn add_rows(&mut self, patch: usize) -> Result<()> {
        let mut rows = [[0; 4]; 4];
        for (side, x) in (0..16).map(|k| (k / 4, k % 4)) {
            rows[side][x] = match self.network.neighbours[patch][side] {
                Some(other) => node_at(other.patch as usize, other.side as usize, [3 - x, 0]),
                None => self.add(node_at(patch, side, [x, 0]))?,
            };
        }
        self.beyond.push(rows)
    }

    /// The ring that starts at a corner of a patch, which on the boundary must be the first.
    ///
    /// There it has twice as many sectors as patches, so that the boundary is smooth, and four if
    /// there is a single patch, whose corner is then a corner of the surface.
    fn ring(&mut self, first: (usize, usize)) -> Result<Ring> {
        const CROWDED: Error = Error::Unsound("too many patches meet at a corner");
        let (mut ring, (mut patch, mut corner)) = (Ring::new(), first);
        loop {
            let sector = [[0, 0], [1, 0], [0, 1]].map(|xy| node_at(patch, corner, xy));
            ring.push(sector).map_err(|_| CROWDED)?;
            let Some(next) = self.network.neighbours[patch][(corner + 3) % 4] else { break };
            (patch, corner) = (next.patch as usize, next.side as usize);
            if (patch, corner) == first {
                let too_few = Error::Unsound("only two patches meet at a corner");
                return if ring.len() < 3 { Err(too_few) } else { Ok(ring) };
            }
        }
        let missing = (2 * ring.len()).clamp(4, MOST_VALENCE) - ring.len();
        if missing < 2 {
            return Err(CROWDED);
        }
        let (after, before) = (self.beyond[patch][(corner + 3) % 4], self.beyond[first.0][first.1]);
        let (near, is_regular) = (ring[0][0], ring.len() + missing == 4);
        for index in 0..missing {
            let (is_first, is_last) = (index == 0, index == missing - 1);
            // The B nodes of a regular face are found as rows, not through its ring.
            let mut known = [None, is_regular.then_some(near), is_regular.then_some(near)];
            if is_first {
                known[..2].copy_from_slice(&[Some(after[3]), Some(after[2])]);
            } else if is_last {
                (known[0], known[2]) = (Some(before[0]), Some(before[1]));
            }
            let mut node = |index: usize| known[index].map_or_else(|| self.add(near), Ok);
            ring.extend([[node(0)?, node(1)?, node(2)?]]);
        }
        Ok(ring)
    }

    fn stencil(&self, rings: &[Ring], cell: usize) -> Stencil {
        let (patch, [i, j]) = (cell / 16, [cell / 4 % 4, cell % 4]);
        let round = |corner: usize| {
            let (ring, own) = (&rings[self.network.corners[patch][corner] as usize], cell as u32);
            let start = ring.iter().position(|sector| sector[0] == own).unwrap_or(0);
            ring[start..].iter().chain(&ring[..start])
        };
        let corner = (0..4).find(|&corner| from_corner(corner, 3, [i, j]) == [0, 0]);
        if let Some(corner) = corner.filter(|&corner| round(corner).count() != 4) {
            let inner = node_at(patch, corner, [1, 1]);
            let nodes = [inner].into_iter().chain(round(corner).flatten().copied()).collect();
            return Stencil { nodes, valence: round(corner).count() as u8, corner: corner as u8 };
        }
        // On the patch's grid with a node more on every side.
        let node = |at: [usize; 2]| {
            let beyond = |side: usize| match from_corner(side, 5, at) {
                [0, 0] => round(side).nth(2).map(|sector| sector[0]),
                [x @ 1..5, 0] => Some(self.beyond[patch][side][x - 1]),
                _ => None,
            };
            (0..4).find_map(beyond).unwrap_or_else(|| node_at(patch, 0, at.map(|k| k - 1)))
        };
        let nodes = (0..9).map(|k| node([i + k / 3, j + k % 3])).collect();
        Stencil { nodes, valence: 4, corner: 0 }
    }
}

impl ControlMesh {
    pub fn new(job: &Job, network: &Network) -> Result<Self> {
        let patches = network.corners.len();
        let mut builder =
            Builder { network, outer: job.buffer(), beyond: job.with_capacity(patches)? };
        let mut firsts = job.filled(network.corner_count, (0, 0))?;
        for patch in 0..patches {
            builder.add_rows(patch)?;
            (0..4).for_each(|at| firsts[network.corners[patch][at] as usize] = (patch, at));
        }
        for (patch, at) in (0..4 * patches).map(|k| (k / 4, k % 4)) {
            if network.neighbours[patch][at].is_none() {
                firsts[network.corners[patch][at] as usize] = (patch, at);
            }
        }
        let mut rings = job.with_capacity(firsts.len())?;
        for &first in &firsts {
            rings.push_within(builder.ring(first)?);
        }
        let stencils = job.map(16 * patches, 2048, |cell| builder.stencil(&rings, cell))?;
        rings.retain(|ring| has_condition(ring.len()));
        Ok(Self { stencils, outer: builder.outer, conditions: rings, pieces: Piece::all(job)? })
    }

    pub fn node_count(&self) -> usize {
        self.stencils.len() + self.outer.len()
    }

    #[inline(always)]
    pub fn piece(&self, stencil: &Stencil) -> &Piece {
        &self.pieces[usize::from(stencil.valence) - 3]
    }

    /// Nodes that meet the conditions, from a rough position for the middle of each cell.
    pub fn guess(&self, job: &Job, middles: &[DVec3]) -> Result<Buffer<DVec3>> {
        let outer = self.outer.iter().map(|&near| middles[near as usize]);
        let mut nodes = job.collect(middles.iter().copied().chain(outer))?;
        self.constrain(&mut nodes);
        Ok(nodes)
    }

    /// Projects nodes, or a change to them, orthogonally on those that make the surface tangent
    /// continuous.
    pub fn constrain(&self, nodes: &mut [DVec3]) {
        for ring in &self.conditions {
            let terms = ring.iter().enumerate().flat_map(|(index, &[_, b1, b2])| {
                let sign = [1.0, -1.0][index % 2];
                [(b1 as usize, sign), (b2 as usize, -sign)]
            });
            let sum: DVec3 = terms.clone().map(|(node, sign)| nodes[node] * sign).sum();
            terms.for_each(|(node, sign)| nodes[node] -= sum * (sign / (2 * ring.len()) as f64));
        }
    }

    /// The B-spline control points of a patch: its 13 by 13 Bézier points without the middle row
    /// and column, each of which is the mean of its neighbours.
    pub fn net(&self, nodes: &[DVec3], patch: usize) -> Net {
        // The cell that gives a row of the net, and the row of its own Bézier points.
        const SOURCE: [(usize, usize); 12] = [
            (0, 0),
            (0, 1),
            (0, 2),
            (1, 0),
            (1, 1),
            (1, 2),
            (2, 1),
            (2, 2),
            (2, 3),
            (3, 1),
            (3, 2),
            (3, 3),
        ];
        SOURCE.map(|(i, row)| {
            SOURCE.map(|(j, column)| {
                let stencil = &self.stencils[16 * patch + 4 * i + j];
                let [x, y] = from_corner(stencil.corner.into(), 3, [row, column]);
                stencil.mix(nodes, &self.piece(stencil).points[x][y])
            })
        })
    }
}
