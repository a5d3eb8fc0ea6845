//! Makes the quads more regular, and brings every valence within its limits.
//!
//! One kind of move does it all: some quads round a node are drawn anew round another hub. That
//! covers turning an edge or a node, splitting a node, collapsing a quad along its diagonal, and
//! merging the two quads at a node of valence 2.

use core::f32::consts::SQRT_2;

use super::complex::{Complex, Sector};
use super::fan::{Fan, Hub, MOST_QUADS};
use super::measure::bulges;
use super::sheet::{Bend, Vertex};
use super::{BROKEN, SQUARE};
use crate::math::square;
use crate::runtime::{Buffer, Result};

/// The cost of each step by which a valence is beyond what the patches allow.
const FORBIDDEN: f32 = 1000.0;

/// The cost of a single quad where the rim has no convex corner. Its patch would be flat there.
const FALSE_CORNER: f32 = 100.0;

/// The costs of valences from 1 up: inside, on a smooth rim, and at its convex and concave corners.
/// Patches fold from 8 on, and a quad at the rim counts double. Refinement needs room to add one.
const INNER: &[f32] = &[100.0 * FORBIDDEN, FORBIDDEN, 1.0, 0.0, 1.0, 5.0, 40.0];
const SMOOTH: &[f32] = &[FALSE_CORNER, 0.0, 3.0];
const CONVEX: &[f32] = &[0.0, 12.0, 24.0];
const CONCAVE: &[f32] = &[FALSE_CORNER, 3.0, 0.0];

/// The weight of a quad's shape and size against valences. More leaves more irregular nodes; less
/// buys regular ones with skewed quads.
const SHAPE: f32 = 1.0;

/// The same for its area. With none, quads are merged until one covers a whole bump.
const LOAD: f32 = 1.5;

/// Crushed faces are a tower if they are this share of a quad. Fewer are a wrinkle, or slivers.
const TOWER: f32 = 0.08;

/// The least gain for which a move is made. Without one, moves and relaxation undo each other.
const GAIN: f32 = 0.1;

/// Rounds of moves and relaxation. Few moves are left after these.
const ROUNDS: usize = 5;

/// A node of forbidden valence can always be split once its neighbours are new, so one subdivision
/// frees it. More are tried before giving up.
const SUBDIVISIONS: usize = 3;

/// A node's sectors beyond this many wait until it has been split.
const MOST_SECTORS: usize = 24;

impl Complex<'_> {
    /// Improves the quads until every valence is allowed. Each quad costs `price`; if that is anything,
    /// none are spent on bumps.
    pub fn regularise(&mut self, price: f32) -> Result<()> {
        for _ in 0..=SUBDIVISIONS {
            for round in 0..ROUNDS {
                self.sweep(price)?;
                if round > 0 && round + 1 < ROUNDS {
                    self.mend()?;
                    if price == 0.0 {
                        self.cap_bumps()?;
                    }
                }
                self.relax()?;
            }
            let mut before = f32::INFINITY;
            let stuck = loop {
                let stuck = self.nodes_costing(FORBIDDEN)?;
                let excess = stuck.iter().map(|&node| self.node_cost(node)).sum();
                if stuck.is_empty() || excess >= before {
                    break stuck;
                }
                before = excess;
                self.sweep(price)?;
            };
            if stuck.is_empty() {
                return Ok(());
            }
            self.subdivide(&stuck)?;
        }
        Err(BROKEN)
    }

    /// Makes the best move at each node.
    fn sweep(&mut self, price: f32) -> Result<()> {
        for &node in &self.nodes()? {
            if self.sheet.vertices[node].is_node
                && let Some((fan, hub)) = self.best_move(node, price)
            {
                self.redraw(&fan, hub)?;
            }
            self.sheet.spend(1024)?;
        }
        Ok(())
    }

    /// Mends the nodes that have too few quads and that no single move helps: at the end of a thin
    /// tube, where merging two quads would leave the next two the same, and on the rim.
    fn mend(&mut self) -> Result<()> {
        for &node in &self.nodes_costing(FALSE_CORNER)? {
            let vertex = &self.sheet.vertices[node];
            if vertex.is_node && vertex.valence + u32::from(self.sheet.is_on_rim(node)) == 2 {
                let sectors: heapless::Vec<_, 2> = self.sectors(node).take(2).collect();
                if let Some(fan) = Fan::new(node, &sectors) {
                    self.inset(&fan)?;
                }
            }
        }
        Ok(())
    }

    /// Gives five quads to each bump that one is pulled over.
    fn cap_bumps(&mut self) -> Result<()> {
        let mut tower = self.sheet.job.buffer();
        for cell in self.cells.ids() {
            let Some(&node) = self.cells[cell].first() else { continue };
            self.flatten(&[cell], &self.cells[cell].clone(), |corner| SQUARE[corner])?;
            let (sheet, chart) = (&mut self.sheet, &mut self.chart);
            chart.find_crushed(sheet, &mut tower)?;
            let [area, tower_area] = [&chart.faces, &tower]
                .map(|faces| faces.iter().map(|&face| sheet.area(face)).sum::<f32>());
            let length = |&edge: &u32| sheet.distance(sheet.from(edge), sheet.to(edge));
            let has_tower = tower_area > TOWER * area;
            if !has_tower && !bulges(area, chart.outline.iter().map(length).sum()) {
                continue;
            }
            // With the sizes as they were, the next sweep would merge the five again.
            let limit = |vertex: &mut Vertex, area: f32| {
                vertex.size = vertex.size.min(libm::sqrtf(area / 5.0));
            };
            chart.inner.iter().for_each(|&vertex| limit(&mut sheet.vertices[vertex], area));
            for &face in tower.iter().filter(|_| has_tower) {
                for corner in sheet.faces[face].corners {
                    limit(&mut sheet.vertices[corner], tower_area);
                }
            }
            sheet.remeasure(&chart.faces)?;
            let sector = self.sectors(node).find(|sector| sector.cell == cell).ok_or(BROKEN)?;
            self.inset(&Fan::new(node, &[sector]).ok_or(BROKEN)?)?;
        }
        Ok(())
    }

    /// The nodes whose valence costs at least so much.
    fn nodes_costing(&self, cost: f32) -> Result<Buffer<u32>> {
        let mut nodes = self.nodes()?;
        nodes.retain(|&node| self.node_cost(node) >= cost);
        Ok(nodes)
    }

    fn best_move(&self, node: u32, price: f32) -> Option<(Fan, Hub)> {
        let mut sectors: heapless::Vec<Sector, MOST_SECTORS> =
            self.sectors(node).take(MOST_SECTORS).collect();
        let count = sectors.len();
        let is_round = sectors[count - 1].behind == sectors[0].ahead;
        let (mut best, mut best_gain) = (None, GAIN);
        for first in 0..count {
            let longest = if is_round { count - usize::from(first > 0) } else { count - first };
            for length in 2..=longest.min(MOST_QUADS) {
                let Some(fan) = Fan::new(node, &sectors[..length]) else { continue };
                if let Some((gain, hub)) = self.best_hub(&fan, price, best_gain) {
                    (best, best_gain) = (Some((fan, hub)), gain);
                }
            }
            sectors.rotate_left(1);
        }
        best
    }

    /// The hub that gains most, if that is more than `least`.
    fn best_hub(&self, fan: &Fan, price: f32, mut least: f32) -> Option<(f32, Hub)> {
        let vertices = &self.sheet.vertices;
        let seen = |node: u32| &vertices[node];
        let count = fan.polygon.len();
        let nodes = fan.polygon.iter().copied().chain(fan.inner);
        let before = nodes.map(|node| self.node_cost(node)).sum::<f32>()
            + (fan.cells.iter())
                .map(|&cell| price + shape_cost([0, 1, 2, 3].map(|i| seen(self.cells[cell][i]))))
                .sum::<f32>();
        let load: f32 = fan.cells.iter().map(|&cell| self.loads[cell]).sum();
        let before = before + load_cost(load, fan.cells.len() as f32);
        // What is left of each valence without the fan.
        let held = |node: &u32| fan.cells.iter().filter(|&&c| self.cells[c].contains(node)).count();
        let left: super::fan::Polygon =
            fan.polygon.iter().map(|node| vertices[*node].valence - held(node) as u32).collect();
        let mut middle = Vertex::default();
        for vertex in fan.polygon.iter().map(|&node| seen(node)) {
            middle.point += vertex.point / count as f32;
            middle.size += vertex.size / count as f32;
        }

        let mut best = None;
        for hub in (0..count).map(Hub::Outer).chain([Hub::Inner(0), Hub::Inner(1)]) {
            let quads = fan.starts(hub).count() as u32;
            let (mut valences, mut after) =
                (left.clone(), price * quads as f32 + load_cost(load, quads as f32));
            for start in fan.starts(hub) {
                (start..start + 3).for_each(|place| valences[place % count] += 1);
            }
            let centre = match hub {
                Hub::Outer(place) => {
                    valences[place] += quads;
                    seen(fan.polygon[place])
                }
                Hub::Inner(_) => {
                    after += cost_in(INNER, quads);
                    &middle
                }
            };
            after +=
                (0..count).map(|i| self.valence_cost(fan.polygon[i], valences[i])).sum::<f32>();
            for start in fan.starts(hub) {
                if before - after > least {
                    let [b, c, d] = [0, 1, 2].map(|step| seen(fan.at(start + step)));
                    after += shape_cost([centre, b, c, d]);
                }
            }
            let doubles_a_wall = || match hub {
                Hub::Outer(place) => fan.ends(hub).any(|end| self.are_joined(fan.at(place), end)),
                Hub::Inner(_) => false,
            };
            if before - after > least && !doubles_a_wall() {
                (least, best) = (before - after, Some((before - after, hub)));
            }
        }
        best
    }

    fn node_cost(&self, node: u32) -> f32 {
        self.valence_cost(node, self.sheet.vertices[node].valence)
    }

    fn valence_cost(&self, node: u32, valence: u32) -> f32 {
        let costs = match self.sheet.vertices[node].bend {
            _ if !self.sheet.is_on_rim(node) => INNER,
            Bend::Smooth => SMOOTH,
            Bend::Convex => CONVEX,
            Bend::Concave => CONCAVE,
        };
        cost_in(costs, valence)
    }
}

fn cost_in(costs: &[f32], valence: u32) -> f32 {
    let excess = || FORBIDDEN * (valence as usize - costs.len()) as f32;
    costs.get(valence.max(1) as usize - 1).copied().unwrap_or_else(excess)
}

/// How far some quads that share a `load` are from the wanted area. Corners alone do not show that a
/// quad is pulled over a tall bump.
fn load_cost(load: f32, quads: f32) -> f32 {
    LOAD * square(load - quads) / quads
}

/// How far a quad is from a square of the wanted size.
fn shape_cost(corners: [&Vertex; 4]) -> f32 {
    let misfit = |a: usize, b: usize, wanted: f32| {
        let ratio = corners[a].span(corners[b]) / wanted;
        // Close to the square of the logarithm.
        square(ratio - 1.0) / ratio.max(0.05)
    };
    let sides: f32 = (0..4).map(|side| misfit(side, (side + 1) % 4, 1.0)).sum();
    SHAPE * (sides / 2.0 + misfit(0, 2, SQRT_2) + misfit(1, 3, SQRT_2))
}
