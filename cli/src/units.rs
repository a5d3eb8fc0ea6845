//! Numbers as people type and read them.

use std::str::FromStr;

/// A positive length: absolute, or with `%` a share of a bounding-box diagonal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Length {
    Absolute(f64),
    Percent(f64),
}

impl Length {
    pub fn resolve(self, diagonal: impl FnOnce() -> f64) -> f64 {
        match self {
            Self::Absolute(length) => length,
            Self::Percent(percent) => percent / 100.0 * diagonal(),
        }
    }
}

impl FromStr for Length {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let number =
            |text: &str| text.trim().parse().ok().filter(|x: &f64| *x > 0.0 && x.is_finite());
        let length = text
            .strip_suffix('%')
            .map_or(number(text).map(Self::Absolute), |text| number(text).map(Self::Percent));
        length.ok_or(
            "expected a positive length such as 0.5, or a share of the diagonal such as 0.2%",
        )
    }
}

/// A share from 0 to 1, also as a percentage.
pub fn share(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse().ok().map(|number: f64| number / whole);
    share.filter(|share| (0.0..=1.0).contains(share)).ok_or("expected a share such as 0.05 or 5%")
}

/// A number of bytes, with K, M, G or T for powers of 1024.
pub fn bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let scaled = (1..)
        .zip(['K', 'M', 'G', 'T'])
        .find_map(|(power, unit)| Some((text.strip_suffix(unit)?, power)));
    let (number, power) = scaled.unwrap_or((text, 0));
    let bytes = number.trim().parse().ok().map(|number: f64| number * 1024f64.powi(power));
    bytes
        .filter(|bytes| *bytes >= 1.0 && bytes.is_finite())
        .map(|bytes| bytes as usize)
        .ok_or("expected a size such as 500K, 64M or 1.5G")
}

/// A count with its thousands apart.
pub fn count(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", count(thousands), number % 1000),
    }
}

/// A measurement to three significant digits.
pub fn figure(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        size @ 1e-4..1e6 => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.2e}"),
    }
}

/// A part of a whole to two decimals, rounded down so that only the whole reads as 100%.
pub fn percentage(part: usize, whole: usize) -> String {
    format!("{}%", (part as u64 * 10_000 / whole as u64) as f64 / 100.0)
}

/// The least and greatest corner of the finite `points`, if there are any.
pub fn bounds(points: &[[f64; 3]]) -> Option<[[f64; 3]; 2]> {
    let finite = points.iter().filter(|point| point.iter().all(|x| x.is_finite()));
    finite.map(|&point| [point, point]).reduce(|[min, max], [point, _]| {
        [[0, 1, 2].map(|i| min[i].min(point[i])), [0, 1, 2].map(|i| max[i].max(point[i]))]
    })
}

/// The diagonal of [`bounds`].
pub fn diagonal(points: &[[f64; 3]]) -> f64 {
    bounds(points).map_or(0.0, |[min, max]| (0..3).fold(0.0, |sum, i| (max[i] - min[i]).hypot(sum)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_lengths_and_shares_parse_or_are_refused() {
        assert_eq!(
            ["64K", "1.5gb", "2MiB", "77"].map(bytes),
            [65_536, 3 << 29, 2 << 20, 77].map(Ok)
        );
        assert!(["", "M", "-1K", "0", "nan", "12Q"].iter().all(|text| bytes(text).is_err()));
        assert_eq!("2%".parse::<Length>().unwrap().resolve(|| 50.0), 1.0);
        assert!(["0", "-1", "inf", "%", "1mm"].iter().all(|text| text.parse::<Length>().is_err()));
        assert!(share("5%") == Ok(0.05) && share("1.5").is_err());
    }

    #[test]
    fn numbers_read_easily() {
        assert_eq!([12, 1_002_003].map(count), ["12", "1,002,003"]);
        assert_eq!([0.0, 0.012345, 1234.5, 2.5e-7].map(figure), ["0", "0.0123", "1234", "2.50e-7"]);
    }
}
