//! Adaptive refinement (Eck and Hoppe 1996, 3.5), and the curing of folds and crossings.

use super::candidates::{Candidates, Sound};
use super::errors::{Shortfall, Tally};
use super::fitting::Fitting;
use super::wishes::{Wish, grant, wishes};
use crate::mesh::Mesh;
use crate::runtime::{Job, Result};

/// Rounds of fitting. Each halves the patches that miss, so far fewer exhaust any scan.
const MOST_ROUNDS: usize = 24;

/// Rounds of refinement with the layout's own map, for patches that cannot follow their piece at all.
const MOST_RESOLVING: usize = 3;

/// For each round that may go to curing folds and crossings, the clearance to aim at, in tolerances.
/// Each side of a wall gives half of it.
const CURES: [f32; 3] = [0.8, 1.1, 1.4];

/// If a cure leaves more than this many times as many patches unsound, it has only cut a tangle finer.
const SPREADING: usize = 2;

/// Refinement is chasing noise if twice the patches leave more than these shares of the root mean
/// square, of the largest distance, and of the points beyond the tolerance.
const STALLED: [f32; 3] = [0.85, 0.75, 0.4];

/// Noise does not grow with more patches. If the root mean square grows by this factor, the odd
/// corners of a partial refinement are to blame, and more refinement cures that.
const WORSE: f32 = 1.1;

/// If fewer than one point in so many miss, it takes this many times the patches to tell: a split can
/// leave a corner no better, and noise would put more points out.
const FEW: (usize, usize) = (100, 5);

/// Fits and refines until a sound surface meets the limits, or nothing more can be done. Returns the
/// best sound surface, if there was any, and what kept it from being better.
pub(super) fn adapt(
    job: &Job,
    mesh: &Mesh,
    mut fitting: Fitting,
    most_patches: usize,
) -> Result<(Option<Sound>, Shortfall)> {
    let refine = |fitting: &mut Fitting, wishes: &[Wish]| -> Result<bool> {
        let masks = grant(job, &fitting.surface.network, wishes, most_patches)?;
        Ok(masks.map(|masks| fitting.refine(job, &masks)).transpose()?.is_some())
    };
    let all_of = |patches: &[usize]| job.collect(patches.iter().map(|&patch| (patch, 1.0)));
    for _ in 0..MOST_RESOLVING {
        let unresolved = all_of(&fitting.unresolved(job)?)?;
        if !refine(&mut fitting, &unresolved)? {
            break;
        }
    }

    let mut candidates = Candidates::new(job, fitting.frame);
    let (mut history, mut cures, mut last_unsound) = (job.buffer(), CURES.iter(), usize::MAX);
    for _ in 0..MOST_ROUNDS {
        job.stage(c"fitting patches")?;
        let errors = fitting.settle(job)?;
        let mut unsound = job.collect(fitting.surface.folded())?;
        if unsound.is_empty() {
            let now = (fitting.surface.patches(), errors.all);
            let mut wishes = wishes(job, &errors, fitting.limits.typical)?;
            if has_stalled(&history, now) {
                wishes.clear();
            }
            history.push(now)?;
            candidates.add(job, &fitting.surface, errors, fitting.refinements)?;
            if refine(&mut fitting, &wishes)? {
                continue;
            }
            if let Some(errors) = fitting.polish(job)? {
                candidates.add(job, &fitting.surface, errors, fitting.refinements)?;
            }
            let end = if wishes.is_empty() { Shortfall::Sampling } else { Shortfall::MaxPatches };
            unsound = match candidates.take_best(job, fitting.refinements)? {
                Ok(sound) => return Ok((Some(sound), end)),
                Err(crossing) => crossing,
            };
            history.clear();
        }
        let has_spread =
            unsound.len() / SPREADING > core::mem::replace(&mut last_unsound, unsound.len());
        let Some(clearance) = cures.next().filter(|_| !has_spread) else { break };
        fitting.keep_apart(job, mesh, &unsound, *clearance)?;
        refine(&mut fitting, &all_of(&unsound)?)?;
    }
    drop(fitting);
    while !candidates.is_empty() {
        if let Ok(sound) = candidates.take_best(job, 0)? {
            return Ok((Some(sound), Shortfall::Soundness));
        }
    }
    Ok((None, Shortfall::Soundness))
}

fn has_stalled(history: &[(usize, Tally)], (patches, now): (usize, Tally)) -> bool {
    let measures = |tally: &Tally| [tally.rms(), tally.max, tally.beyond as f32];
    let growth = if (1..now.points / FEW.0).contains(&now.beyond) { FEW.1 } else { 2 };
    let before = history.iter().rfind(|before| growth * before.0 <= patches);
    before.is_some_and(|(_, before)| {
        now.rms() < WORSE * before.rms()
            && (0..3).all(|k| measures(&now)[k] >= STALLED[k] * measures(before)[k])
    })
}
