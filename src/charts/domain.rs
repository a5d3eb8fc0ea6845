//! The domain of a genus (4): the sphere, or a regular 4n-gon whose sides are glued in pairs.
//!
//! The polygon's angles add up to one turn, so any gluing that brings all its corners together
//! tiles the plane (n = 1) or the hyperbolic plane. Corner k is where side k begins.

use core::f64::consts::{PI, TAU};

use super::chart::Disc;
use super::space::{DVec2, Motion, Space, place_of, rotation};
use crate::math::DVec3;
use crate::runtime::{Buffer, Context, Error, Result};

/// The polygon's corners are about 1.6 n² from zero, and rounding grows as the fourth power of that.
pub(crate) const MOST_GENUS: usize = 16;

/// No two copies of a place are within twice this chord of each other, whatever the gluing.
pub(super) const UNIQUE: f64 = 0.88;

/// The longest chord of an edge of a triangulation. Three of them cannot go round a handle.
pub(super) const LONGEST_EDGE: f64 = 0.35;

/// A place this little beyond a side, for its size, is on it, and is not sent to and fro.
const ON_SIDE: f64 = 1e-13;

/// Sides that a place may have to cross on its way home. It takes up to 2n to go round a corner.
const MOST_CROSSINGS: usize = 16 * MOST_GENUS;

struct Side {
    /// Its product with a place is the sinh of the distance beyond the side.
    outward: DVec3,
    /// Takes the tile beyond the side to the polygon.
    home: Motion,
}

pub(super) struct Domain {
    pub space: Space,
    /// For each side, the one that it is glued to.
    pub gluing: Buffer<u8>,
    /// For each corner, the motion that takes the origin there. They differ by motions of the tiling.
    pub corners: Buffer<Motion>,
    sides: Buffer<Side>,
    /// The motions to all the tiles that touch the polygon, those across a side first.
    tiles: Buffer<Motion>,
}

impl Domain {
    pub fn new(context: &Context, gluing: Buffer<u8>) -> Result<Self> {
        let count = gluing.len();
        let wedges = wedges(&gluing).ok_or(Error::BadFile("its polygon is wrongly glued"))?;
        let (space, angle) = (Space::of_genus(count / 4), TAU / count as f64);
        // The cosh and sinh of the distances to a side and to a corner.
        let cot = 1.0 / libm::tan(angle / 2.0);
        let sinh = |cosh: f64| libm::sqrt(cosh * cosh - 1.0);
        let [side, corner] = if count > 4 {
            [cot, cot * cot].map(|cosh| (cosh, sinh(cosh)))
        } else {
            [(1.0, 1.0), (1.0, libm::sqrt(2.0))]
        };
        let outwards = space.frame(&DVec3::new(corner.1, 0.0, corner.0));
        let corners = context.collect((0..count).map(|k| {
            rotation((k as f64 - 0.5) * angle) * outwards * rotation(PI + wedges[k] as f64 * angle)
        }))?;
        let tile = |k: usize, other: usize| corners[k] * space.inverse(&corners[other]);
        let sides = context.collect((0..count).map(|k| Side {
            outward: rotation(k as f64 * angle) * DVec3::new(side.0, 0.0, -side.1),
            home: tile((usize::from(gluing[k]) + 1) % count, k),
        }))?;
        let mut tiles = context.with_capacity(count * count)?;
        tiles.extend(sides.iter().map(|side| side.home))?;
        for (k, other) in (0..count * count).map(|pair| (pair / count, pair % count)) {
            if (2..count - 1).contains(&((count + wedges[k] - wedges[other]) % count)) {
                tiles.push_within(tile(k, other));
            }
        }
        Ok(Self { space, gluing, corners, sides, tiles })
    }

    pub fn genus(&self) -> usize {
        self.gluing.len() / 4
    }

    /// The copy of a frame whose place is in the polygon.
    #[inline]
    pub fn home_frame(&self, mut frame: Motion) -> Motion {
        for _ in 0..MOST_CROSSINGS {
            let place = place_of(&frame);
            let (mut furthest, mut home) = (ON_SIDE * place.z.abs(), None);
            for side in &self.sides {
                let beyond = side.outward.dot(&place);
                if beyond > furthest {
                    (furthest, home) = (beyond, Some(&side.home));
                }
            }
            let Some(home) = home else { break };
            frame = home * frame;
        }
        frame
    }

    /// The copy of a place that is in the polygon.
    pub fn home(&self, place: &DVec3) -> DVec3 {
        self.space.normalised(place_of(&self.home_frame(self.space.frame(place))))
    }

    /// The motion that takes `place` to its copy nearest to `goal`, unless it is that already. Both
    /// must be in the polygon.
    #[inline]
    pub fn towards(&self, goal: &DVec3, place: &DVec3) -> Option<&Motion> {
        let mut best = (self.space.gap(goal, place), None);
        for tile in &self.tiles {
            if best.0 < UNIQUE * UNIQUE {
                break;
            }
            let gap = self.space.gap(goal, &(tile * place));
            if gap < best.0 {
                best = (gap, Some(tile));
            }
        }
        best.1
    }

    /// That copy.
    #[inline]
    pub fn near(&self, goal: &DVec3, place: &DVec3) -> DVec3 {
        self.towards(goal, place).map_or(*place, |tile| tile * place)
    }

    /// A triangle of places in the polygon, made whole round the first.
    #[inline]
    pub fn whole(&self, [a, b, c]: [DVec3; 3]) -> [DVec3; 3] {
        [a, self.near(&a, &b), self.near(&a, &c)]
    }

    /// Whether a vector is a place of the polygon, but for rounding.
    pub fn contains(&self, place: &DVec3) -> bool {
        let slack = 1e-9 * (1.0 + place.norm_squared());
        (self.space.normalised(*place) - place).amax() < slack * (1.0 + place.amax())
            && slack < 1e-3
            && (place.z > 0.0 || self.sides.is_empty())
            && self.sides.iter().all(|side| side.outward.dot(place) < slack)
    }

    /// The motions that may bring a part of a chart into the polygon.
    pub fn copies(&self, disc: &Disc) -> impl Iterator<Item = Motion> {
        // The sinh of the chart's radius.
        let (place, reach) = (disc.centre, self.space.lift(&(DVec2::x() * disc.radius())).x);
        let is_near = move |tile: &&Motion| {
            let copy = *tile * place;
            self.sides.iter().all(|side| side.outward.dot(&copy) <= reach)
        };
        [Motion::identity()].into_iter().chain(self.tiles.iter().filter(is_near).copied())
    }
}

/// Each corner's turn, clockwise round the one point that they are all glued into.
fn wedges(gluing: &[u8]) -> Option<[usize; 4 * MOST_GENUS]> {
    let (count, mut wedges, mut corner) = (gluing.len(), [usize::MAX; 4 * MOST_GENUS], 0);
    if count > wedges.len() || !count.is_multiple_of(4) {
        return None;
    }
    for turn in 0..count {
        let other = usize::from(gluing[corner]);
        if other == corner
            || usize::from(*gluing.get(other)?) != corner
            || core::mem::replace(&mut wedges[corner], turn) != usize::MAX
        {
            return None;
        }
        corner = (other + 1) % count;
    }
    Some(wedges)
}
