//! Measurements along a line through the volume's own values.
//!
//! The two places where a wall's value has fallen to half lie evenly round its middle, whether it
//! has a peak or a flat top. They are far less moved by noise than the peak itself.

use crate::math::Vec3;
use crate::volume::Scan;

/// The step along a line, in cells. No feature of the interpolated values is much shorter.
const STEP: f32 = 0.6;

/// A wall's face is looked for within this many depths, and cells. That allows for a bend, and for
/// blur beyond a high threshold; further, it would be the face of something else.
const REACH: (f32, f32) = (1.5, 4.0);

/// A wall's edge is looked for within this many: as far as the collapse may have taken its rim.
const RIM_REACH: (f32, f32) = (2.0, 4.0);

/// A value that rises again by this share of the peak, after leaving the material, is another wall.
const NEXT_WALL: f32 = 0.25;

/// A line through a wall.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Chord {
    /// How far along the line the wall's middle is.
    pub middle: f32,
    /// Its full width at half maximum, unless something is in the way of that.
    pub width: Option<f32>,
    /// The value at the start of the line.
    pub peak: f32,
}

/// How far along a line the value first passes `level`, from `start` at its start.
fn crossing(value: impl Fn(f32) -> f32, start: f32, level: f32, reach: f32) -> Option<f32> {
    let (mut last, mut lowest) = (start, start);
    for step in 1..=(reach / STEP) as usize {
        let here = value(step as f32 * STEP);
        if (here > level) != (start > level) {
            return Some((step as f32 - (here - level) / (here - last)) * STEP);
        } else if start > level && lowest < 1.0 && here > lowest + NEXT_WALL * start {
            return None;
        }
        (last, lowest) = (here, lowest.min(here));
    }
    None
}

impl Chord {
    /// The chord along `normal` through a point that is near the middle of a wall, `depth` deep.
    pub fn through(scan: &Scan, point: &Vec3, normal: &Vec3, depth: f32) -> Option<Self> {
        let value = |along: f32| scan.value(&(point + normal * along));
        let (mut start, mut peak) = (0.0, value(0.0));
        if peak <= 1.0 {
            let near = [-STEP, STEP].map(|along| (along, value(along)));
            (start, peak) =
                near.into_iter().fold((start, peak), |a, b| if b.1 > a.1 { b } else { a });
        }
        let at_level = |level: f32| {
            let reach = REACH.0 * depth + REACH.1;
            let face =
                |sign: f32| crossing(|along| value(start + sign * along), peak, level, reach);
            let (above, below) = (peak > level).then(|| face(1.0).zip(face(-1.0)))??;
            let middle = start + (above - below) / 2.0;
            // A pore or a dense insert gives a chord far shorter than the wall, or far off its middle.
            (above + below > depth - 0.5 && middle.abs() < depth / 2.0 + 1.0)
                .then_some((middle, above + below))
        };
        match Some(peak / 2.0).filter(|&half| half > 0.25).and_then(at_level) {
            Some((middle, width)) => Some(Self { middle, width: Some(width), peak }),
            None => at_level(1.0).map(|(middle, _)| Self { middle, width: None, peak }),
        }
    }
}

/// How far `outward` from a point of the rim the wall ends: where its value has fallen to half, or
/// to the threshold if that comes first. `None` if it runs on into something bulky.
pub(super) fn edge(scan: &Scan, point: &Vec3, outward: &Vec3, depth: f32) -> Option<f32> {
    let value = |along: f32| scan.value(&(point + outward * along));
    let (here, inner) = (value(0.0), [0.5, 1.0].map(|share| value(-share * (depth + 2.0))));
    let level = (here.max(inner[0]).max(inner[1]) / 2.0).max(1.0);
    let sign = if here > level { 1.0 } else { -1.0 };
    let reach = RIM_REACH.0 * depth + RIM_REACH.1;
    crossing(|along| value(sign * along), here, level, reach).map(|along| sign * along)
}
