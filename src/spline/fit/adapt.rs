//! Adaptive refinement (Eck and Hoppe 1996, 3.5), and the choice of the surface to return.

use super::closure::Closure;
use super::errors::{Errors, Shortfall, Tally};
use super::fitting::Fitting;
use super::surface::Surface;
use crate::math::{DVec3, Frame};
use crate::mesh::FaceTree;
use crate::runtime::{Buffer, Error, Job, Result};
use crate::spline::surface::Spline;

/// Rounds of refinement. Each halves the patches that miss, so far fewer exhaust any scan.
const MOST_ROUNDS: usize = 24;

/// Rounds that go to curing folds and crossings.
const MOST_CURES: usize = 6;

/// A patch with fewer points than this is not split for them: it has four nodes for each already.
const FEWEST_POINTS: usize = 4;

/// A patch that misses by this factor is quartered even if a neighbour has had it split.
const FAR_OFF: f32 = 2.0;

/// The share of a patch's squared distances that splitting it is expected to take away.
const GAIN: f64 = 0.6;

/// Refinement is chasing noise if twice the patches leave more than these shares of the root mean
/// square, of the largest distance, and of the points beyond the tolerance.
const STALLED: [f32; 3] = [0.85, 0.75, 0.4];

/// Crossings are sought on a tessellation of about so many faces, with the least and the most steps
/// along a cell's side.
const CHECKED_FACES: usize = 600_000;
const CHECKED_STEPS: (usize, usize) = (3, 6);

/// A sound surface, and how well it fits.
pub(crate) struct Outcome {
    pub spline: Spline,
    pub errors: Errors,
    pub refinements: usize,
    /// Of use only if points are beyond the tolerance.
    pub end: Shortfall,
}

/// A surface without folds that was met on the way.
struct Candidate {
    quads: Buffer<[u32; 4]>,
    nodes: Buffer<DVec3>,
    errors: Errors,
    refinements: usize,
}

/// The candidates, of which none is yet known to cross itself.
struct Candidates {
    all: Buffer<Candidate>,
    frame: Frame,
}

/// Fits and refines until the limits are met by a sound surface, or nothing more can be done.
pub(super) fn adapt(job: &Job, mut fitting: Fitting, most_patches: usize) -> Result<Outcome> {
    let (frame, typical) = (fitting.frame, fitting.limits.typical);
    let mut candidates = Candidates { all: job.buffer(), frame };
    let (mut history, mut cures, mut end) = (job.buffer(), 0, Shortfall::Sampling);
    for refinements in 0..MOST_ROUNDS {
        job.stage(c"fitting patches")?;
        let errors = fitting.settle(job)?;
        let mut unsound = job.collect(fitting.surface.folded())?;
        if unsound.is_empty() {
            let now = (fitting.surface.patches(), errors.all);
            let wishes = if has_stalled(&history, now) {
                job.buffer()
            } else {
                wishes(job, &errors, typical)?
            };
            history.push(now)?;
            candidates.add(job, &fitting.surface, errors, refinements)?;
            let masks;
            (masks, end) = choose(job, &fitting.surface, &wishes, most_patches)?;
            if let Some(masks) = masks {
                fitting.refine(job, &masks)?;
                continue;
            }
            if let Some(errors) = fitting.polish(job)? {
                candidates.add(job, &fitting.surface, errors, refinements)?;
            }
            unsound = match candidates.check_best(job, end)? {
                Ok(outcome) => return Ok(outcome),
                Err(_) => crossings(job, &fitting.surface.to_spline(job, frame)?)?,
            };
            candidates.all.retain(|it| it.refinements < refinements || unsound.is_empty());
            fitting.anchor(job, &unsound)?;
            history.clear();
        }
        (cures, end) = (cures + 1, Shortfall::Soundness);
        if cures > MOST_CURES {
            break;
        }
        let wishes = job.collect(unsound.iter().map(|&patch| (patch, 1.0)))?;
        if let (Some(masks), _) = choose(job, &fitting.surface, &wishes, most_patches)? {
            fitting.refine(job, &masks)?;
        }
    }
    drop(fitting);
    while !candidates.all.is_empty() {
        match candidates.check_best(job, end)? {
            Ok(outcome) => return Ok(outcome),
            Err(_) => end = Shortfall::Soundness,
        }
    }
    Err(Error::Unsound(
        "the patches fold or cross each other; allow more patches, or raise the fairness",
    ))
}

fn has_stalled(history: &[(usize, Tally)], (patches, now): (usize, Tally)) -> bool {
    let measures = |tally: &Tally| [tally.rms(), tally.max, tally.beyond as f32];
    let before = history.iter().rfind(|before| 2 * before.0 <= patches);
    before.is_some_and(|(_, before)| {
        (0..3).all(|k| measures(&now)[k] >= STALLED[k] * measures(before)[k])
    })
}

/// The patches that should be split and by what factor they miss, the worst first.
fn wishes(job: &Job, errors: &Errors, typical: f32) -> Result<Buffer<(usize, f32)>> {
    let mut wishes =
        job.collect(errors.ratios.iter().copied().enumerate().filter(|&(patch, ratio)| {
            let tally = &errors.patches[patch];
            ratio > 1.0 && (tally.beyond == 0 || tally.points >= FEWEST_POINTS)
        }))?;
    wishes.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

    // Then those with the most to gain, until the root mean square should come right.
    let surplus =
        |tally: &Tally| tally.squares - tally.points as f64 * f64::from(typical * typical);
    let gain = |patch: usize| GAIN * errors.patches[patch].squares;
    let mut left = surplus(&errors.all) - wishes.iter().map(|wish| gain(wish.0)).sum::<f64>();
    let mut rough = job.collect((0..errors.patches.len()).filter(|&patch| {
        let tally = &errors.patches[patch];
        errors.ratios[patch] <= 1.0 && surplus(tally) > 0.0 && tally.points >= 4 * FEWEST_POINTS
    }))?;
    rough.sort_unstable_by(|&a, &b| gain(b).total_cmp(&gain(a)).then(a.cmp(&b)));
    for &patch in &rough {
        if left > 0.0 {
            wishes.push((patch, 1.0))?;
            left -= gain(patch);
        }
    }
    Ok(wishes)
}

/// The sides to split for as many of `wishes` as there is room for; `None` if there is nothing to do.
fn choose(
    job: &Job,
    surface: &Surface,
    wishes: &[(usize, f32)],
    most_patches: usize,
) -> Result<(Option<Buffer<u8>>, Shortfall)> {
    let mut closure = Closure::new(job, &surface.network)?;
    let mut end = Shortfall::Sampling;
    for &(patch, ratio) in wishes {
        if (closure.masks()[patch] == 0 || ratio > FAR_OFF)
            && !closure.split(job, patch, 0b1111, most_patches)?
        {
            end = Shortfall::MaxPatches;
        }
    }
    let has_grown = closure.patches() > surface.patches();
    Ok((has_grown.then(|| job.collect(closure.masks().iter().copied())).transpose()?, end))
}

impl Candidates {
    fn add(
        &mut self,
        job: &Job,
        surface: &Surface,
        errors: Errors,
        refinements: usize,
    ) -> Result<()> {
        let quads = job.collect(surface.network.corners.iter().copied())?;
        let nodes = job.collect(surface.nodes().iter().copied())?;
        self.all.push(Candidate { quads, nodes, errors, refinements })
    }

    /// Takes out the best, and returns it unless patches cross. Among those within the tolerance
    /// that is the latest; among the others, twice the patches must take 30% off the excess.
    fn check_best(&mut self, job: &Job, end: Shortfall) -> Result<Result<Outcome, Buffer<usize>>> {
        let cost = |it: &Candidate| it.errors.all.excess * libm::sqrt(it.quads.len() as f64);
        let best = (0..self.all.len())
            .rev()
            .min_by(|&a, &b| cost(&self.all[a]).total_cmp(&cost(&self.all[b])));
        self.all[best.unwrap_or(0)..].rotate_left(1);
        let Candidate { quads, nodes, errors, refinements } =
            self.all.pop().expect("there is a candidate");
        let spline = Surface::new(job, quads, |_| Ok(nodes))?.to_spline(job, self.frame)?;
        let crossing = crossings(job, &spline)?;
        Ok(if crossing.is_empty() {
            Ok(Outcome { spline, errors, refinements, end })
        } else {
            Err(crossing)
        })
    }
}

/// The patches that cross another or themselves, in order.
fn crossings(job: &Job, spline: &Spline) -> Result<Buffer<usize>> {
    job.stage(c"checking patches")?;
    let steps = (CHECKED_FACES / 32 / spline.patches().len())
        .isqrt()
        .clamp(CHECKED_STEPS.0, CHECKED_STEPS.1);
    let (mesh, locations) = spline.uniform_mesh(job, steps as u32)?;
    let tree = FaceTree::new(job, &mesh)?;
    let vertices = tree.faults().as_flattened().iter();
    let mut patches =
        job.collect(vertices.map(|&vertex| locations[vertex as usize].patch as usize))?;
    job.sort(&mut patches)?;
    patches.dedup();
    Ok(patches)
}
