//! Fits a tangent-continuous network of B-spline patches to a scan: steps 1, 4 and 5 of Eck and
//! Hoppe 1996.
//!
//! The surface that comes back is tangent continuous by construction, and no patch folds: both hold
//! exactly. That no two patches cross is checked on a fine tessellation.

mod adapt;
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
mod samples;
mod start;
mod surface;
mod system;
mod templates;
#[cfg(test)]
mod tests;

use crate::cloud::Cloud;
use crate::runtime::{Job, Result};

pub(crate) use adapt::Outcome;
pub(crate) use dense::adopt;
use errors::Limits;
pub use errors::Shortfall;
use fitting::Fitting;
pub(crate) use inliers::Inliers;
pub(crate) use start::Domain;

/// The surface follows the dense mesh and its boundary to this many tolerances or spacings, whichever
/// is more. A boundary is ragged by about a spacing, which is not worth patches.
const SLACK: (f32, f32) = (1.5, 1.5);

/// The root mean square should be this share of the tolerance, or this multiple of the points' scatter
/// if that is more. A surface that only just keeps to the tolerance everywhere waves visibly.
const TYPICAL: (f32, f32) = (0.1, 1.3);

/// Fits patches over a domain to the inliers, and refines them up to `most_patches`.
pub(crate) fn fit(
    job: &Job,
    cloud: &Cloud,
    domain: Domain,
    inliers: Inliers,
    fairness: f64,
    most_patches: usize,
) -> Result<Outcome> {
    let tolerance = inliers.tolerance;
    let slack = (SLACK.0 * tolerance).max(SLACK.1 * cloud.sampling.spacing);
    let typical = (TYPICAL.0 * tolerance).max(TYPICAL.1 * inliers.scatter);
    let start = domain.start(job, cloud, &inliers)?;
    drop(inliers);
    let fitting =
        Fitting::new(job, start, cloud.frame, Limits { tolerance, slack, typical }, fairness)?;
    adapt::adapt(job, fitting, most_patches)
}
