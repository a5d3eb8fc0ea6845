//! The values of air and material, the threshold between them, and the noise.

use crate::math::survey;
use crate::runtime::{Buffer, Error, Job, Result, Voxels};

/// Voxels looked at for the histogram: enough to find a part that fills 1 in 10,000 of them.
const SURVEY: usize = 1 << 19;

/// Places looked at for the noise, which is then known to 1%.
const NOISE_SURVEY: usize = 1 << 14;

/// Voxels to a work item.
const CHUNK: usize = 1 << 13;

/// This share of the values at each end may be faulty pixels, and has no say in the threshold.
const FAULTY: f64 = 1e-4;

/// A threshold that is found lies at least this many deviations of the noise above the air. Nearer,
/// it would split the air, where the part is a small share of the volume.
const CLEAR: f64 = 3.0;

/// This share of the material lies below its typical value. The median would be lowered by the
/// blurred faces of thin walls, and a much higher share raised by denser inserts.
const TYPICAL: f64 = 0.75;

/// The median of the absolute value of a standard normal variable.
const MEDIAN_DEVIATION: f64 = 0.6745;

const FLAT: Error = Error::NoSurface("the volume's values do not fall into air and material");

/// What the histogram says, in the volume's own values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Levels {
    /// The median of the values below the split.
    pub air: f64,
    /// A typical value above it.
    pub material: f64,
    pub noise: f64,
}

fn index(number: usize, [width, height, _]: [usize; 3]) -> [usize; 3] {
    [number % width, number / width % height, number / width / height]
}

/// The finite ones of `value` over an even sample of the numbers below `len`, in ascending order.
fn sorted_survey(
    job: &Job,
    (len, most): (usize, usize),
    value: impl Fn(usize) -> f64 + Sync,
) -> Result<Buffer<f64>> {
    // Integers that sort as the numbers do; the map is its own inverse.
    let flip = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let picks = job.collect(survey(len, most))?;
    let mut keys = job.map(picks.len(), CHUNK, |pick| flip(value(picks[pick]).to_bits() as i64))?;
    job.sort(&mut keys)?;
    job.collect(keys.iter().map(|&key| f64::from_bits(flip(key) as u64)).filter(|x| x.is_finite()))
}

/// The standard deviation of the noise, from the alternating sum over blocks of 2 × 2 × 2 voxels,
/// in which nothing is left of a ramp, a flat wall or any quadratic.
pub(super) fn noise(job: &Job, voxels: &Voxels) -> Result<f64> {
    let blocks = voxels.sizes().map(|size| size - 1);
    let sums = sorted_survey(job, (blocks.iter().product(), NOISE_SURVEY), |block| {
        let first = index(block, blocks);
        let term = |corner: usize| {
            let value = voxels.get([0, 1, 2].map(|axis| first[axis] + (corner >> axis & 1)));
            if corner.count_ones().is_multiple_of(2) { value } else { -value }
        };
        (0..8).map(term).sum::<f64>().abs()
    })?;
    Ok(sums.get(sums.len() / 2).map_or(0.0, |sum| sum / MEDIAN_DEVIATION / libm::sqrt(8.0)))
}

/// How many of the sorted `values` are air: the split with the most variance between the two
/// classes (Otsu 1979), among those that are clear of the noise.
fn split(values: &[f64], noise: f64) -> Option<usize> {
    let faulty = (values.len() as f64 * FAULTY) as usize;
    let (mut low, mut high) = (*values.get(faulty)?, values[values.len() - 1 - faulty]);
    if low == high {
        (low, high) = (values[0], values[values.len() - 1]);
    }
    let share = |value: &f64| ((value - low) / (high - low)).clamp(0.0, 1.0);
    let total: f64 = values.iter().map(share).sum();
    let (mut sum, mut best) = (0.0, (0.0, None));
    for count in 1..values.len() {
        sum += share(&values[count - 1]);
        let (below, above) = (count as f64, (values.len() - count) as f64);
        let gap = (total - sum) / above - sum / below;
        let is_clear = values[count] > values[count - 1].max(values[count / 2] + CLEAR * noise);
        if is_clear && below * above * gap * gap > best.0 {
            best = (below * above * gap * gap, Some(count));
        }
    }
    best.1
}

impl Levels {
    /// Splits the values at `threshold`, or where they part best.
    pub fn measure(job: &Job, voxels: &Voxels, threshold: Option<f64>) -> Result<Self> {
        let (sizes, noise) = (voxels.sizes(), noise(job, voxels)?);
        let values = sorted_survey(job, (sizes.iter().product(), SURVEY), |voxel| {
            voxels.get(index(voxel, sizes))
        })?;
        let count = match threshold {
            Some(threshold) => values.partition_point(|&value| value <= threshold),
            None => split(&values, noise).ok_or(FLAT)?,
        };
        let (below, above) = values.split_at(count);
        let Some(&air) = below.get(count / 2) else {
            return Err(Error::NoSurface("every value is above the threshold; raise it"));
        };
        let typical = above.get((above.len() as f64 * TYPICAL) as usize).copied();
        Ok(Self { air, material: typical.or(threshold).unwrap_or(air), noise })
    }

    /// The threshold at which a face of a thick wall is where it truly is.
    pub fn halfway(&self) -> f64 {
        self.at(0.5)
    }

    /// The value at a share of the way from air to material, but clear of the noise if it can be.
    pub fn at(&self, share: f64) -> f64 {
        let contrast = self.material - self.air;
        self.air + (share * contrast).max((CLEAR * self.noise).min(contrast / 2.0))
    }
}
