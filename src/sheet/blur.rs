//! The scanner's blur and the material's own value, from the mean profile of the thicker walls.
//!
//! A wall that is thinner than about four blurs looks wider and fainter than it is. Its profile is
//! a box seen through a Gaussian, and with thousands of profiles the two can be told apart.

use core::f32::consts::SQRT_2;

use crate::math::{Vec3, quantile, smoothstep, square, survey};
use crate::runtime::{Job, Result};
use crate::volume::Scan;

/// The walls that are looked at, by their rank in voxels of width. The very widest are often no walls.
const BAND: (f32, f32) = (0.75, 0.95);

/// And they turn by under this angle over their own width, or are among the flatter half. A bend
/// looks wide and rounded, as a thin wall does.
const FLAT: f32 = 0.25;

/// Profiles that are averaged, and the bins across half of one.
const PROFILES: usize = 6000;
const BINS: usize = 64;

/// A profile is followed this many voxels to each side of the wall's face, or half its width if that
/// is less and then one more. That takes in the blur of any scanner.
const FLANK: f32 = 4.0;

/// A value that rises again on the flank by this share of the peak belongs to another wall.
const NEXT_WALL: f32 = 0.1;

/// Blurs that are tried: from one that is far under a voxel, each so much more than the last.
const SHARPEST: f32 = 0.1;
const FINER: f32 = 1.01;

/// The blur is at most this share of the profile's width, at which the wall is about as thick as the
/// blur. Any thinner wall has the same profile, but for its height.
const MOST_BLUR: f32 = 0.405;

/// Unless the material is given it is at most this, for a wall of about two blurs. Beyond, the fit
/// could make the material any number of times too dense.
const MOST_UNKNOWN_BLUR: f32 = 0.335;

/// The material's value can be told from a wall that is this many blurs thick. Any thinner one
/// seems to be up to 2.2.
const RESOLVED: f32 = 2.5;

/// From a width of the first many blurs to the second, thickness comes less and less from how much
/// material there is and more from the width, which does not depend on what material it is.
const BY_WIDTH: (f32, f32) = (3.2, 4.2);

/// A blurred wall's area over its height times its width: 1.06 if it is thin, and 1.03 at 3 blurs.
const FULLNESS: f32 = 1.04;

/// A Gaussian's full width at half maximum, in standard deviations.
const GAUSSIAN_WIDTH: f32 = 2.355;

/// One measured wall.
#[derive(Clone, Copy, Default)]
pub(super) struct Profile {
    pub middle: Vec3,
    pub normal: Vec3,
    /// The full width at half maximum.
    pub width: f32,
    pub peak: f32,
    /// The sharpest curvature nearby.
    pub bend: f32,
}

impl Profile {
    /// How far from the middle the values on one `side` are this wall's alone. If another begins within
    /// `reach` of the face, that is half way from the face to the lowest value between them.
    fn clearance(&self, scan: &Scan, side: f32, reach: f32) -> f32 {
        let (face, mut lowest) = (self.width / 2.0, (0.0, f32::INFINITY));
        for beyond in (1..=(2.0 * reach) as usize).map(|step| step as f32 / 2.0) {
            let value = scan.value(&(self.middle + self.normal * (side * (face + beyond))));
            if value < lowest.1 {
                lowest = (beyond, value);
            } else if value > lowest.1 + NEXT_WALL * self.peak {
                return face + lowest.0 / 2.0;
            }
        }
        f32::INFINITY
    }
}

pub(super) struct Blur {
    /// Its standard deviation, in cells, across walls that see voxels as wide as `voxel` squared.
    pub sigma: f32,
    voxel: f32,
    /// The value that a thick wall would have.
    pub material: f32,
    /// Whether that was given, or some walls are thick enough to show it.
    pub is_resolved: bool,
}

/// The value at `x` from the middle of a wall of value 1.
fn wall(x: f32, thickness: f32, sigma: f32) -> f32 {
    let face = |at: f32| libm::erff(at / (SQRT_2 * sigma));
    (face(x + thickness / 2.0) - face(x - thickness / 2.0)) / 2.0
}

/// The thickness of the wall that is `width` wide at half its height, by bisection.
fn unblurred(width: f32, sigma: f32) -> f32 {
    let is_wider = |it: f32| 2.0 * wall(width / 2.0, it, sigma) > wall(0.0, it, sigma);
    let (mut thickness, mut step) = (width / 2.0, width / 4.0);
    for _ in 0..16 {
        thickness += if is_wider(thickness) { -step } else { step };
        step /= 2.0;
    }
    thickness
}

impl Blur {
    /// Fits the voxels across `walls`, with the `material` if it is given. `None` without any wall.
    pub fn fit(
        job: &Job,
        scan: &Scan,
        walls: &[Profile],
        material: Option<f32>,
    ) -> Result<Option<Self>> {
        let voxels = |it: &Profile| square(it.width) / scan.width_squared(&it.normal);
        let turn = |it: &Profile| it.bend * it.width;
        let mut turns = job.collect(survey(walls.len(), PROFILES).map(|it| turn(&walls[it])))?;
        if turns.is_empty() {
            return Ok(None);
        }
        let most = quantile(&mut turns, 0.5).max(FLAT);
        let flat = (0..walls.len()).filter(|&it| turn(&walls[it]) <= most);
        let mut ranks = job.collect(flat.map(|it| (voxels(&walls[it]).to_bits(), it)))?;
        job.sort(&mut ranks)?;
        let [first, last] = [BAND.0, BAND.1].map(|share| (share * ranks.len() as f32) as usize);
        let Some(band) = ranks.get(first..=last) else { return Ok(None) };
        let chosen = survey(band.len(), PROFILES).map(|pick| &walls[band[pick].1]);
        let mean = |of: &dyn Fn(&Profile) -> f32| {
            chosen.clone().map(of).sum::<f32>() / chosen.len() as f32
        };
        let (width, voxel) = (mean(&|it| it.width), mean(&|it| scan.width_squared(&it.normal)));

        // Voxels are taken as they are, since interpolation is a blur of its own. Faces are lined up.
        let size = libm::sqrtf(voxel);
        let flank = (FLANK * size).min(width / 2.0 + size);
        let (start, end) = ((width / 2.0 - 2.0 * flank).max(0.0), width / 2.0 + flank);
        let mut bins = [[0f32; 3]; BINS];
        for (step, profile) in chosen.clone().enumerate() {
            let more = (profile.width - width) / 2.0;
            let clear = [1.0, -1.0].map(|side| profile.clearance(scan, side, flank + size));
            let steps = (0..=(end - start + 1.0) as usize).map(|step| start + more + step as f32);
            for along in steps.flat_map(|along| [along, -along - 1.0]) {
                let (place, value) = scan.nearest(&(profile.middle + profile.normal * along));
                let along = (place - profile.middle).dot(&profile.normal);
                let x = (along.abs() - more).abs();
                let bin = (x - start) / (end - start) * BINS as f32;
                if along.abs() < clear[usize::from(along < 0.0)]
                    && let Some([count, places, sum]) = bins.get_mut(bin as usize)
                {
                    (*count, *places, *sum) = (*count + 1.0, *places + x, *sum + value);
                }
            }
            job.pulse(64 * step + 63, 64 * chosen.len())?;
        }

        let bins = bins.iter().filter(|bin| bin[0] > 0.0);
        let bins = bins.map(|&[count, places, sum]| (count, places / count, sum / count));
        let sigmas = core::iter::successors(Some(SHARPEST * size), |sigma| Some(sigma * FINER));
        let most = width * if material.is_some() { MOST_BLUR } else { MOST_UNKNOWN_BLUR };
        let sigmas = job.collect(sigmas.take_while(|&sigma| sigma < most))?;
        let fits = job.map(sigmas.len(), 16, |index| {
            fit_wall(bins.clone(), width, sigmas[index], material)
        })?;
        let best = (0..fits.len()).min_by(|&a, &b| fits[a][0].total_cmp(&fits[b][0]));
        Ok(best.map(|best| {
            let (sigma, [_, height, thickness]) = (sigmas[best], fits[best]);
            let is_resolved = material.is_some() || thickness > RESOLVED * sigma;
            Self { sigma, voxel, material: height, is_resolved }
        }))
    }

    /// The true thickness of a wall that was measured in the interpolated values.
    pub fn thickness(&self, scan: &Scan, Profile { normal, width, peak, .. }: &Profile) -> f32 {
        // Interpolation adds a sixth of a voxel squared, and a thicker slice about as much of its own.
        let voxel = scan.width_squared(normal);
        let sigma = libm::sqrtf(square(self.sigma) + (voxel + (voxel - self.voxel).max(0.0)) / 6.0);
        let by_amount = width * (FULLNESS * peak / self.material).min(1.0);
        let excess = square(square(*width)) - square(square(GAUSSIAN_WIDTH * sigma));
        let by_width = libm::sqrtf(libm::sqrtf(excess.max(0.0)));
        by_amount + (by_width - by_amount) * smoothstep(BY_WIDTH, width / sigma)
    }
}

/// The squared error, height and thickness of the best wall with blur `sigma` through bins of a
/// count, a place and a value. `width` was measured after interpolation, so it is only a bound.
fn fit_wall(
    bins: impl Iterator<Item = (f32, f32, f32)> + Clone,
    width: f32,
    sigma: f32,
    material: Option<f32>,
) -> [f32; 3] {
    let with = |thickness: f32| {
        let shapes =
            bins.clone().map(|(count, x, value)| (count, wall(x, thickness, sigma), value));
        let (across, own) = shapes.clone().fold((0.0, 0.0), |sum, (n, shape, it)| {
            (sum.0 + n * shape * it, sum.1 + n * square(shape))
        });
        let height = material.unwrap_or(across / own.max(f32::MIN_POSITIVE));
        [shapes.map(|(n, shape, it)| n * square(height * shape - it)).sum(), height, thickness]
    };
    let (mut best, mut step) = (with(unblurred(width, sigma)), width / 4.0);
    for _ in 0..12 {
        let tries = [-step, step].map(|change| with((best[2] + change).max(sigma / 2.0)));
        best = tries.into_iter().fold(best, |best, it| if it[0] < best[0] { it } else { best });
        step /= 2.0;
    }
    best
}
