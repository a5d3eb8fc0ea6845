//! Fits a tangent-continuous network of B-spline patches to a scan: steps 1, 4 and 5 of Eck and
//! Hoppe 1996.
//!
//! The surface that comes back is tangent continuous by construction, and no patch folds: both hold
//! exactly. That no two patches cross is checked on a fine tessellation.

mod adapt;
mod candidates;
mod closure;
mod control;
mod dense;
mod errors;
mod fairness;
mod fitting;
mod folds;
mod inliers;
mod peters;
mod place;
mod rim;
mod samples;
mod start;
mod surface;
mod system;
mod templates;
#[cfg(test)]
mod tests;
mod walls;
mod wishes;

use crate::cloud::Cloud;
use crate::mesh::Mesh;
use crate::runtime::{Error, Job, Result};
use crate::spline::layout::{Fineness, lay_out};

use candidates::Sound;
pub(crate) use dense::adopt;
use errors::Limits;
pub use errors::Shortfall;
use fitting::Fitting;
pub(crate) use inliers::Inliers;
use start::Domain;

/// The default for the most patches. CAD systems grow slow with more faces.
const MOST_PATCHES: usize = 5000;

/// The share of the tolerance that the layout aims at. Its patches are better shaped than those that
/// refinement adds, so it should make most of them.
const START: f32 = 0.5;

/// It aims at no less than this many spacings, or this many times the scatter: below that it would see
/// the facets and the noise of the mesh as shape.
const FINEST: (f32, f32) = (0.15, 2.0);

/// A layout is tried for each of these, if they are too coarse or patches keep crossing: the
/// tolerances that thin walls are thickened to, should its first fit fold.
const THICKNESSES: [f32; 3] = [0.6, 0.9, 1.2];

/// Each has this many times as many quads as the last.
const GROWTH: usize = 2;

/// A layout with fewer quads is made anew if one of them cannot follow its piece of the mesh. In a
/// larger one, splitting that quad costs less.
const COARSE: usize = 50;

/// The surface follows the dense mesh and its boundary to this many times the tolerance, the spacing
/// or the mesh's own error, whichever is most. Its raggedness is not worth patches.
const SLACK: f32 = 1.5;

/// The root mean square should be this share of the tolerance, or this multiple of the points' scatter
/// if that is more. A surface that only just keeps to the tolerance everywhere waves visibly.
const TYPICAL: (f32, f32) = (0.1, 1.3);

/// The result of a fit.
pub(crate) struct Outcome {
    pub best: Sound,
    pub initial_patches: usize,
    pub shortfall: Option<Shortfall>,
}

/// Lays quads over `mesh`, fits patches over them to the inliers, and refines those. Unless it
/// `persists`, it gives up after one layout that leads to no sound surface.
pub(crate) fn fit(
    job: &Job,
    cloud: &Cloud,
    mesh: &Mesh,
    inliers: &Inliers,
    fairness: f64,
    max_patches: Option<usize>,
    persists: bool,
) -> Result<Outcome> {
    let tolerance = inliers.tolerance;
    let limits = Limits {
        tolerance,
        slack: SLACK * tolerance.max(cloud.sampling.spacing).max(inliers.tail),
        // A tolerance that comes from the noise leaves nothing to gain below it.
        typical: if inliers.is_estimated {
            tolerance
        } else {
            (TYPICAL.0 * tolerance).max(TYPICAL.1 * inliers.scatter)
        },
    };
    let aim = if inliers.is_estimated { tolerance } else { START * tolerance };
    let aim = aim.max(FINEST.0 * cloud.sampling.spacing).max(FINEST.1 * inliers.scatter);
    let most_quads = max_patches.unwrap_or(MOST_PATCHES);
    let (mut quads, mut outcome) = (None, None::<Outcome>);
    for (tries, thickness) in (1..).zip(THICKNESSES) {
        let layout = lay_out(job, mesh, &Fineness { tolerance: aim, quads, most_quads })?;
        let initial_patches = layout.quads.len();
        if max_patches.is_some_and(|most| initial_patches > most) {
            return outcome.ok_or(Error::InvalidArgument(
                "the scan's parts, handles and holes need more patches than are allowed",
            ));
        }
        job.stage(c"fitting patches")?;
        let start = Domain { mesh, layout: &layout }.start(job, cloud, inliers)?;
        drop(layout);
        let mut fitting = Fitting::new(job, start, cloud.frame, limits, fairness)?;
        if !fitting.unresolved(job)?.is_empty() {
            fitting.thicken(job, mesh, thickness)?;
        }
        let wish = GROWTH * initial_patches.max(quads.unwrap_or(0));
        let is_last = tries == THICKNESSES.len() || wish > most_quads;
        quads = Some(wish);
        if !is_last && initial_patches < COARSE && !fitting.unresolved(job)?.is_empty() {
            continue;
        }
        let (sound, end) = adapt::adapt(job, mesh, fitting, most_quads)?;
        let is_better = |new: &Sound| {
            outcome.as_ref().is_none_or(|old| new.errors.cost() < old.best.errors.cost())
        };
        if let Some(best) = sound.filter(is_better) {
            outcome = Some(Outcome {
                shortfall: (best.errors.all.beyond > 0).then_some(end),
                best,
                initial_patches,
            });
        }
        let is_met = outcome.as_ref().is_some_and(|outcome| outcome.shortfall.is_none());
        if is_met || end != Shortfall::Soundness || is_last || (!persists && outcome.is_none()) {
            break;
        }
    }
    outcome.ok_or(Error::Unsound(
        "the patches fold or cross each other; allow more patches, or ask for a tighter tolerance",
    ))
}
