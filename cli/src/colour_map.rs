//! Colours for signed deviations or for thicknesses, and their histogram.

use scanfit::Statistics;

use crate::units::{figure, percentage};

/// Bins across the scale: an even number, so that zero is between two.
pub const BINS: usize = 80;

/// From no deviation to the end of the scale, inside and outside. Both darken as they go.
const INSIDE: [[u8; 3]; 3] = [[110, 220, 230], [50, 130, 235], [25, 35, 160]];
const OUTSIDE: [[u8; 3]; 3] = [[245, 225, 70], [245, 135, 35], [185, 20, 30]];
const GOOD: [u8; 3] = [85, 190, 100];
const UNMEASURED: [u8; 3] = [150; 3];

pub struct ColourMap {
    /// The scale runs from `range` below this to as much above it.
    pub middle: f64,
    pub range: f64,
    pub tolerance: Option<f64>,
    /// The main figures, and what the two ends mean.
    pub heading: String,
    pub ends: [&'static str; 2],
    pub bins: [usize; BINS],
    /// The points that are off the scale, below it and above it.
    pub beyond: [usize; 2],
}

/// The least of 1, 2, 4, 6 and 8 times a power of ten that is at least `value`. Its quarters,
/// which label the scale, are round too.
fn round_up(value: f64) -> f64 {
    let power = value.log10().floor();
    let round =
        [1, 2, 4, 6, 8, 10].into_iter().filter_map(|digit| format!("{digit}e{power}").parse().ok());
    round.into_iter().find(|&round: &f64| round >= value && round > 0.0).unwrap_or(1.0)
}

impl ColourMap {
    pub fn new(
        distances: &[f64],
        statistics: &Statistics,
        tolerance: Option<f64>,
        range: Option<f64>,
    ) -> Self {
        let bulk = if statistics.p99 > 0.0 { statistics.p99 } else { statistics.max };
        let range =
            range.unwrap_or_else(|| round_up(bulk.max(tolerance.map_or(0.0, |it| 1.5 * it))));
        let [rms, mean, p99, max] =
            [statistics.rms, statistics.mean, statistics.p99, statistics.max].map(figure);
        let mut heading = format!("rms {rms}   mean {mean}   99% within {p99}   max {max}");
        if let Some((tolerance, tally)) = tolerance.zip(statistics.tally) {
            let share = percentage(tally.within, statistics.measured);
            heading += &format!("   {share} within ±{}", figure(tolerance));
        }
        Self { tolerance, heading, ..Self::counting(distances.iter().copied(), 0.0, range) }
    }

    /// A scale that takes in the thicknesses that 1, 50 and 99 in 100 of `all` are below.
    pub fn of_thickness(all: impl Iterator<Item = f64>, [thin, median, thick]: [f64; 3]) -> Self {
        // No narrower than this, or an even wall would show its noise in every colour.
        let range = round_up((0.55 * (thick - thin)).max(median / 4.0));
        let middle = ((2.0 * (thin + thick) / range).round() * range / 4.0).max(range);
        let [thin, median, thick] = [thin, median, thick].map(figure);
        let heading = format!(
            "thickness: median {median}, 98% from {thin} to {thick}   grey or boxed: bulky"
        );
        Self { heading, ends: ["thin", "thick"], ..Self::counting(all, middle, range) }
    }

    fn counting(values: impl Iterator<Item = f64>, middle: f64, range: f64) -> Self {
        let (mut bins, mut beyond) = ([0; BINS], [0; 2]);
        for distance in values.map(|value| value - middle).filter(|distance| distance.is_finite()) {
            if distance.abs() > range {
                beyond[usize::from(distance > 0.0)] += 1;
            } else {
                bins[(((distance / range + 1.0) * (BINS / 2) as f64) as usize).min(BINS - 1)] += 1;
            }
        }
        let (heading, ends) = (String::new(), ["inside", "outside"]);
        Self { middle, range, tolerance: None, heading, ends, bins, beyond }
    }

    /// With a tolerance, green within it and no green beyond; otherwise, green fades from the middle.
    pub fn colour(&self, value: f64) -> [u8; 3] {
        let distance = value - self.middle;
        let [near, middle, far] = if distance < 0.0 { INSIDE } else { OUTSIDE };
        let (stops, start): (&[_], _) = match self.tolerance {
            _ if !distance.is_finite() => return UNMEASURED,
            Some(tolerance) if distance.abs() <= tolerance => return GOOD,
            Some(tolerance) => (&[near, middle, far], tolerance),
            None => (&[GOOD, near, middle, far], 0.0),
        };
        let along =
            ((distance.abs() - start) / (self.range - start)).min(1.0) * (stops.len() - 1) as f64;
        let stop = (along as usize).min(stops.len() - 2);
        [0, 1, 2].map(|channel| {
            let [from, to] = [stop, stop + 1].map(|stop| f64::from(stops[stop][channel]));
            (from + (to - from) * (along - stop as f64)).round() as u8
        })
    }
}
