//! Choosing the edges to split, so that every quad has a template and no corner too many edges.
//!
//! The paper gives a quad with one or three split sides the next side as well. Here the cheapest
//! chain of further edges is taken, to another such quad or to the boundary, which adds fewer
//! patches and spares the corners that already have many edges.

use super::peters::MOST_VALENCE;
use super::templates::{Mask, Template};
use crate::runtime::{Buffer, Heap, Job, Result};
use crate::spline::surface::{Network, Side};

/// What a patch more costs.
const PATCH: u32 = 4;

/// The further cost of bringing a corner to a valence. Pieces grow less even with it.
const CROWDING: [u32; MOST_VALENCE + 2] = [0, 0, 0, 0, 0, 2, 8, 40, 400];

/// The edges chosen so far: the paper's E′.
pub(super) struct Closure<'a> {
    network: &'a Network,
    masks: Buffer<Mask>,
    /// For each corner, the sides that its face of the control mesh will have, and how many it
    /// gains with an edge.
    valences: Buffer<[usize; 2]>,
    patches: usize,
    /// The sides split for the latest quad, each as four times its quad plus its place.
    latest: Buffer<usize>,
    /// For each side, the search that last reached it, and the side before it in the chain.
    reached: Buffer<(u32, u32)>,
    searches: u32,
    queue: Heap<(u32, u32, u32)>,
}

impl<'a> Closure<'a> {
    pub fn new(job: &Job, network: &'a Network) -> Result<Self> {
        let patches = network.corners.len();
        let mut valences = job.filled(network.corner_count, [0, 1])?;
        let neighbours = network.neighbours.as_flattened();
        for (&corner, neighbour) in network.corners.as_flattened().iter().zip(neighbours) {
            valences[corner as usize][0] += 1;
            valences[corner as usize][1] += usize::from(neighbour.is_none());
        }
        for valence in &mut valences {
            *valence = match *valence {
                // A corner of the surface would be rounded off by another edge.
                [1, _] => [4, MOST_VALENCE],
                [quads, gain] => [(quads * gain).min(MOST_VALENCE), gain],
            };
        }
        Ok(Self {
            network,
            masks: job.filled(patches, 0)?,
            valences,
            patches,
            latest: job.buffer(),
            reached: job.filled(4 * patches, (0, 0))?,
            searches: 0,
            queue: Heap::with_capacity(job, 12 * patches + 4)?,
        })
    }

    /// For each quad, its split sides.
    pub fn masks(&self) -> &[Mask] {
        &self.masks
    }

    /// The quads that there will be.
    pub fn patches(&self) -> usize {
        self.patches
    }

    /// Splits these `sides` of a quad and whatever else that takes, unless there would then be
    /// more than `most` patches. Returns whether it did.
    pub fn split(&mut self, job: &Job, quad: usize, sides: Mask, most: usize) -> Result<bool> {
        self.latest.clear();
        self.add_sides(quad, sides)?;
        let mut next = 0;
        while let Some(&side) = self.latest.get(next) {
            for quad in [Some(side), self.twin(side)].into_iter().flatten().map(|side| side / 4) {
                if Template::of(self.masks[quad]).is_none() {
                    self.add_chain(quad)?;
                } else if self
                    .apex(quad, self.masks[quad])
                    .is_some_and(|corner| self.valences[corner][0] > MOST_VALENCE)
                {
                    self.add_sides(quad, 0b1111)?;
                }
            }
            next += 1;
            job.pulse(256 * next - 1, 1024 * self.masks.len())?;
        }
        let fits = self.patches <= most;
        while let Some(side) = self.latest.pop().filter(|_| !fits) {
            self.flip(side);
        }
        Ok(fits)
    }

    fn twin(&self, side: usize) -> Option<usize> {
        let Side { patch, side } = self.network.neighbours[side / 4][side % 4]?;
        Some((4 * patch + side) as usize)
    }

    /// The corner that gains an edge if a quad has this mask.
    fn apex(&self, quad: usize, mask: Mask) -> Option<usize> {
        let (_, corner) = Template::of(mask).filter(|found| found.0 == Template::Fan)?;
        Some(self.network.corners[quad][(corner + 2) % 4] as usize)
    }

    /// Splits an edge, or joins it again.
    fn flip(&mut self, side: usize) {
        let children = |mask| Template::of(mask).map_or(1, |found| found.0.children().len());
        for side in [Some(side), self.twin(side)].into_iter().flatten() {
            let (quad, old) = (side / 4, self.masks[side / 4]);
            let new = old ^ 1 << (side % 4);
            if let Some(corner) = self.apex(quad, old) {
                self.valences[corner][0] -= self.valences[corner][1];
            }
            if let Some(corner) = self.apex(quad, new) {
                self.valences[corner][0] += self.valences[corner][1];
            }
            (self.masks[quad], self.patches) = (new, self.patches + children(new) - children(old));
        }
    }

    fn add_sides(&mut self, quad: usize, sides: Mask) -> Result<()> {
        for place in 0..4 {
            if (sides & !self.masks[quad]) >> place & 1 == 1 {
                self.latest.push(4 * quad + place)?;
                self.flip(4 * quad + place);
            }
        }
        Ok(())
    }

    /// The cost of giving a quad a template by splitting more `sides`.
    fn cost(&self, quad: usize, sides: Mask) -> u32 {
        let (old, new) = (self.masks[quad], self.masks[quad] | sides);
        let children = |mask| Template::of(mask).map_or(1, |found| found.0.children().len() as u32);
        let crowding = self.apex(quad, new).map_or(0, |corner| {
            CROWDING[self.valences[corner].iter().sum::<usize>().min(MOST_VALENCE + 1)]
        });
        PATCH * (children(new) - children(old)) + crowding
    }

    /// Splits the cheapest chain of edges that starts at a quad without a template. There is one,
    /// as a part of the network cannot have just one quad with an odd number of whole sides.
    fn add_chain(&mut self, start: usize) -> Result<()> {
        /// Stands for the side before the first, and for the one after the last.
        const END: u32 = u32::MAX;
        self.searches += 1;
        self.queue.clear();
        let (mut quad, mut entered, mut cost, mut last) = (start, 0, 0, END);
        loop {
            for place in (0..4).filter(|place| (self.masks[quad] | entered) >> place & 1 == 0) {
                let cost = cost + self.cost(quad, entered | 1 << place);
                self.queue.push_if_room((cost, (4 * quad + place) as u32, last));
            }
            // Goes on to the next quad that the chain can pass through, or ends the chain.
            loop {
                let (so_far, side, before) = self.queue.pop().expect("some chain must end");
                if side == END {
                    let mut side = before;
                    while side != END {
                        self.add_sides(side as usize / 4, 1 << (side % 4))?;
                        side = self.reached[side as usize].1;
                    }
                    return Ok(());
                }
                let twin = self.twin(side as usize);
                if self.reached[side as usize].0 == self.searches
                    || twin.is_some_and(|twin| twin / 4 == start)
                {
                    continue;
                }
                self.reached[side as usize] = (self.searches, before);
                match twin.map(|twin| (twin / 4, 1 << (twin % 4))) {
                    Some((next, by)) if Template::of(self.masks[next]).is_some() => {
                        (quad, entered, cost, last) = (next, by, so_far, side);
                        break;
                    }
                    end => {
                        let cost = so_far + end.map_or(0, |(next, by)| self.cost(next, by));
                        self.queue.push_if_room((cost, END, side));
                    }
                }
            }
        }
    }
}
