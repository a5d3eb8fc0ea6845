//! A run of quads round a node, which can be drawn anew as a fan round another hub.

use core::f32::consts::{PI, TAU};

use super::complex::{Complex, Sector};
use super::list::least;
use super::sheet::Bend;
use super::{BROKEN, Vec2, direction};
use crate::runtime::Result;

/// The most quads that are drawn anew at once.
pub(super) const MOST_QUADS: usize = 8;

pub(super) type Polygon = heapless::Vec<u32, { 2 * MOST_QUADS + 2 }>;

/// Quads that make a disc.
pub(super) struct Fan {
    pub cells: heapless::Vec<u32, MOST_QUADS>,
    /// The nodes round it, counter-clockwise. Those at even places are joined to the node.
    pub polygon: Polygon,
    /// The node, if the quads go right round it. If not, it is the last of the polygon.
    pub inner: Option<u32>,
}

/// Where the new quads of a fan meet.
#[derive(Clone, Copy)]
pub(super) enum Hub {
    /// At this place of the polygon.
    Outer(usize),
    /// At a new node, joined to every second place of the polygon from this one.
    Inner(usize),
}

impl Fan {
    /// The fan of some consecutive `sectors` of a node, unless its outline touches itself.
    pub fn new(node: u32, sectors: &[Sector]) -> Option<Self> {
        let last = sectors.last().filter(|_| sectors.len() <= MOST_QUADS)?;
        let mut polygon: Polygon = sectors.iter().flat_map(|s| [s.ahead, s.across]).collect();
        let inner = (last.behind == polygon[0]).then_some(node);
        if inner.is_none() {
            polygon.extend([last.behind, node]);
        }
        let is_simple = (1..polygon.len()).all(|i| !polygon[..i].contains(&polygon[i]));
        let cells = sectors.iter().map(|sector| sector.cell).collect();
        is_simple.then_some(Self { cells, polygon, inner })
    }

    /// The node at a place, counted round and round.
    pub fn at(&self, place: usize) -> u32 {
        self.polygon[place % self.polygon.len()]
    }

    /// For each new quad, the place of its first corner after the hub.
    pub fn starts(&self, hub: Hub) -> impl Iterator<Item = usize> + Clone + use<> {
        match hub {
            Hub::Outer(place) => place + 1..place + self.polygon.len() - 1,
            Hub::Inner(place) => place..place + self.polygon.len(),
        }
        .step_by(2)
    }

    /// The nodes that new walls join to the hub.
    pub fn ends(&self, hub: Hub) -> impl Iterator<Item = u32> {
        self.starts(hub).skip(usize::from(matches!(hub, Hub::Outer(_)))).map(|place| self.at(place))
    }
}

impl Complex<'_> {
    /// Replaces a fan's quads with those round a new hub, and returns that.
    pub fn redraw(&mut self, fan: &Fan, hub: Hub) -> Result<u32> {
        let turn = TAU / fan.polygon.len() as f32;
        self.flatten(&fan.cells, &fan.polygon, |place| direction(turn * place as f32))?;
        self.chart.spread(&mut self.sheet)?;
        self.open(&fan.cells)?;
        let node = match hub {
            Hub::Outer(place) => fan.polygon[place],
            Hub::Inner(_) => self.add_inner_node(self.chart.centre(&self.sheet))?,
        };
        self.close(node, fan.ends(hub)).map(|()| node)
    }

    /// Replaces a fan that has four sides with five quads, one in the middle and one on each side.
    pub fn inset(&mut self, fan: &Fan) -> Result<()> {
        let [a, b, d] = [0, 1, 3].map(|place| fan.at(place));
        let middle = self.redraw(fan, Hub::Inner(0))?;
        let mut sides = [b, d];
        for side in &mut sides {
            let sector =
                self.sectors(middle).find(|sector| sector.across == *side).ok_or(BROKEN)?;
            *side = self.redraw(&Fan::new(middle, &[sector]).ok_or(BROKEN)?, Hub::Inner(1))?;
        }
        let before = self.sectors(middle).find(|sector| sector.behind == a).ok_or(BROKEN)?;
        let after = self.sectors(middle).find(|sector| sector.ahead == a).ok_or(BROKEN)?;
        self.redraw(&Fan::new(middle, &[before, after]).ok_or(BROKEN)?, Hub::Inner(0)).map(drop)
    }

    /// Moves each node to the centre of its quads, and straightens its walls.
    pub fn relax(&mut self) -> Result<()> {
        for &node in &self.nodes()? {
            let sectors: heapless::Vec<_, { MOST_QUADS + 1 }> =
                self.sectors(node).take(MOST_QUADS + 1).collect();
            match Fan::new(node, &sectors) {
                Some(fan) if fan.inner.is_some() => drop(self.redraw(&fan, Hub::Inner(0))?),
                Some(fan) if fan.cells.len() > 1 => self.slide_along_rim(node, &fan)?,
                _ => {}
            }
        }
        Ok(())
    }

    fn slide_along_rim(&mut self, node: u32, fan: &Fan) -> Result<()> {
        let last = fan.polygon.len() - 2;
        let is_free = self.sheet.vertices[node].bend == Bend::Smooth;
        let polygon = &fan.polygon[..=last + usize::from(!is_free)];
        self.flatten(&fan.cells, polygon, |place| match place > last {
            true => Vec2::zeros(),
            false => direction(PI * place as f32 / last as f32),
        })?;
        self.open(&fan.cells)?;
        let mut hub = node;
        if is_free {
            let (sheet, goal) = (&self.sheet, self.chart.centre(&self.sheet).x);
            let between = sheet.rim(fan.polygon[last]).skip(1).take_while(|&v| v != fan.polygon[0]);
            hub = least(between, |&v| (sheet.vertices[v].uv.x - goal).abs()).unwrap_or(node);
            self.sheet.vertices[node].is_node = false;
            self.make_node(hub);
        }
        self.close(hub, fan.ends(Hub::Outer(last + 1)))
    }
}
