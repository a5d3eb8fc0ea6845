//! Which side of a site lies open to the outside.
//!
//! Where a wall thins to nothing, its two sides meet in one sheet, and votes along the surface turn
//! one of them over. Rays do not care: on a closed shape, only the outer side can see infinity.

use crate::cloud::signs::Unsigned;
use crate::math::{Vec3, survey};
use crate::runtime::{Buffer, Job, Result};

/// One site in this many casts rays.
pub(super) const STRIDE: usize = 16;

/// A ray starts this many radii from its site, clear of the site's own neighbours.
const START: f32 = 1.2;

/// It hits where it comes within this many radii of a site. Less would let it slip between them.
const HIT: f32 = 0.75;

/// A ray that grazes the surface for this many steps says nothing.
const STEPS: usize = 64;

/// If more of the sites than this see infinity on both sides, the surface is not closed, and a ray
/// that hits something says nothing of the inside.
const MOST_OPEN: f32 = 0.3;

/// Sites that see infinity on one side only, with 1 if their normals point there and else -1.
pub(super) fn exposed_sides(job: &Job, sites: Unsigned) -> Result<Buffer<(usize, f32)>> {
    let len = sites.normals.len();
    let casters = job.collect(survey(len, len / STRIDE))?;
    let escapes = job.map(casters.len(), 128, |index| {
        [1.0, -1.0].map(|sign| escapes(sites, casters[index], sites.normals[casters[index]] * sign))
    })?;
    let open = escapes.iter().filter(|sides| **sides == [Some(true); 2]).count();
    let is_closed = open as f32 <= MOST_OPEN * casters.len() as f32;
    job.collect(casters.iter().zip(&escapes).filter(|_| is_closed).filter_map(|(&site, sides)| {
        match sides {
            [Some(true), Some(false)] => Some((site, 1.0)),
            [Some(false), Some(true)] => Some((site, -1.0)),
            _ => None,
        }
    }))
}

/// Marches a ray, each step as long as the nearest site is far.
fn escapes(sites: Unsigned, site: usize, direction: Vec3) -> Option<bool> {
    let bounds = sites.tree.bounds();
    let (mut point, mut nearest) =
        (sites.tree.points()[site] + direction * (START * sites.radii[site]), site);
    for _ in 0..STEPS {
        let squared;
        (nearest, squared) = sites.tree.nearest(&point, nearest);
        let gap = libm::sqrtf(squared);
        if gap < HIT * sites.radii[nearest].min(sites.radii[site] * START) {
            return Some(false);
        }
        if bounds.excess(&point) > 0.0 {
            return Some(true);
        }
        point += direction * gap;
    }
    None
}
