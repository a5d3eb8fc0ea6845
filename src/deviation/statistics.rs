//! The summary of signed distances.

use crate::runtime::{Error, Job, Result};

/// A summary of the distances that could be measured.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// Points that have a distance.
    pub measured: usize,
    /// Points that have none.
    pub unmeasured: usize,
    /// The mean of the signed distances.
    pub mean: f64,
    /// Their root mean square.
    pub rms: f64,
    /// The least of them: the furthest inside, if any is.
    pub lowest: f64,
    /// The greatest: the furthest outside.
    pub highest: f64,
    /// The least distance, to either side, that half of the points are within.
    pub median: f64,
    /// Likewise for 90 in 100.
    pub p90: f64,
    /// Likewise for 95 in 100.
    pub p95: f64,
    /// Likewise for 99 in 100.
    pub p99: f64,
    /// Likewise for all.
    pub max: f64,
    /// The index of the first point that is so far.
    pub worst: usize,
    /// With a tolerance, how the points fall about it.
    pub tally: Option<Tally>,
}

/// How many of the measured points are within a tolerance, and beyond it on either side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Too far inside.
    pub below: usize,
    /// No further than the tolerance.
    pub within: usize,
    /// Too far outside.
    pub above: usize,
}

impl Statistics {
    pub(super) fn of(job: &Job, distances: &[f64], tolerance: Option<f64>) -> Result<Self> {
        // Without its sign, a float sorts as its bits do, and NaN comes last.
        let mut sizes =
            job.map(distances.len(), 1 << 16, |index| distances[index].abs().to_bits())?;
        job.sort(&mut sizes)?;
        let measured = sizes.partition_point(|&bits| f64::from_bits(bits).is_finite());
        if measured == 0 {
            return Err(Error::InvalidArgument(
                "no point is finite and within the model's reach, so nothing can be measured",
            ));
        }
        let [median, p90, p95, p99, max] = [50, 90, 95, 99, 100].map(|percent| {
            f64::from_bits(sizes[(measured as u64 * percent).div_ceil(100) as usize - 1])
        });

        let (mut lowest, mut highest, mut worst) = (max, -max, None);
        let (mut sum, mut squares, mut tally) = (0.0, 0.0, Tally::default());
        // Sums are in this unit, in which squares neither overflow nor vanish.
        let unit = max.max(f64::MIN_POSITIVE);
        for (index, &distance) in distances.iter().enumerate() {
            job.pulse(index, distances.len())?;
            if !distance.is_finite() {
                continue;
            }
            (lowest, highest) = (lowest.min(distance), highest.max(distance));
            worst = worst.or((distance.abs() == max).then_some(index));
            let share = distance / unit;
            (sum, squares) = (sum + share, squares + share * share);
            *match tolerance {
                Some(tolerance) if distance > tolerance => &mut tally.above,
                Some(tolerance) if distance < -tolerance => &mut tally.below,
                _ => &mut tally.within,
            } += 1;
        }
        Ok(Self {
            measured,
            unmeasured: distances.len() - measured,
            mean: sum / measured as f64 * unit,
            rms: libm::sqrt(squares / measured as f64) * unit,
            lowest,
            highest,
            median,
            p90,
            p95,
            p99,
            max,
            worst: worst.unwrap_or(0),
            tally: tolerance.map(|_| tally),
        })
    }
}
