//! The strip under a picture in the colours of a scale: a histogram, the scale and the main figures.

use std::convert::Infallible;

use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::FONT_9X15;
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::Rectangle;
use embedded_graphics::text::{Alignment, Text};

use crate::colour_map::{BINS, ColourMap};
use crate::units::{count, figure};

pub const HEIGHT: usize = 200;

/// The scale's left end, and the width of a bin, in pixels.
const LEFT: i32 = 120;
const BIN: i32 = 12;
const SCALE: i32 = BIN * BINS as i32;

/// The rows of the heading's base line, the highest bar's top, and the scale's top and bottom.
const HEADING: i32 = 20;
const BARS: i32 = 36;
const BAND: [i32; 2] = [144, 164];

/// Labels on each side of zero.
const TICKS: i32 = 4;

const INK: [u8; 3] = [30; 3];

struct Strip<'a> {
    pixels: &'a mut [[u8; 3]],
}

impl OriginDimensions for Strip<'_> {
    fn size(&self) -> Size {
        Size::new((self.pixels.len() / HEIGHT) as u32, HEIGHT as u32)
    }
}

impl DrawTarget for Strip<'_> {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        let area = self.bounding_box();
        for Pixel(at, colour) in pixels.into_iter().filter(|pixel| area.contains(pixel.0)) {
            let index = at.y as usize * area.size.width as usize + at.x as usize;
            self.pixels[index] = [colour.r(), colour.g(), colour.b()];
        }
        Ok(())
    }
}

impl Strip<'_> {
    /// Fills from the first column and row up to the second.
    fn block(&mut self, [left, right]: [i32; 2], [top, bottom]: [i32; 2], [r, g, b]: [u8; 3]) {
        let size = Size::new(right.abs_diff(left), bottom.abs_diff(top));
        let Ok(()) =
            self.fill_solid(&Rectangle::new(Point::new(left, top), size), Rgb888::new(r, g, b));
    }

    fn write(&mut self, text: &str, middle: i32, base: i32) {
        let style = MonoTextStyle::new(&FONT_9X15, Rgb888::new(INK[0], INK[1], INK[2]));
        let Ok(_) = Text::with_alignment(text, Point::new(middle, base), style, Alignment::Center)
            .draw(self);
    }
}

/// Draws on `pixels`, which are [`HEIGHT`] white rows.
pub fn draw(map: &ColourMap, pixels: &mut [[u8; 3]]) {
    let mut strip = Strip { pixels };
    let deviation = |column: i32| (f64::from(2 * column + 1) / f64::from(SCALE) - 1.0) * map.range;
    let column = |deviation: f64| {
        LEFT + ((deviation / map.range + 1.0) * f64::from(SCALE / 2)).round() as i32
    };

    if let Some(tolerance) = map.tolerance {
        for edge in [-tolerance, tolerance].map(column) {
            strip.block([edge, edge + 1], [BARS, BAND[0]], INK);
        }
    }
    strip.write(&map.heading, LEFT + SCALE / 2, HEADING);

    let (floor, most) = (BAND[0] - 3, map.bins.iter().copied().max().unwrap_or(0).max(1));
    for (left, &points) in (0..).step_by(BIN as usize).zip(&map.bins) {
        // Rounded up, so that a bin with any point in it shows.
        let height = (points as f64 / most as f64 * f64::from(floor - BARS)).ceil() as i32;
        for x in left..left + BIN {
            let colour = map.colour(map.middle + deviation(x));
            strip.block([LEFT + x, LEFT + x + 1], BAND, colour);
            if x > left {
                strip.block([LEFT + x, LEFT + x + 1], [floor - height, floor], colour);
            }
        }
    }
    for tick in -TICKS..=TICKS {
        let value = map.range * f64::from(tick) / f64::from(TICKS);
        let x = column(value);
        strip.block([x, x + 1], [BAND[1], BAND[1] + 6], INK);
        strip.write(
            &format!(
                "{}{}",
                if tick > 0 && map.middle == 0.0 { "+" } else { "" },
                figure(map.middle + value)
            ),
            x,
            BAND[1] + 21,
        );
    }
    for (side, x) in [(0, LEFT / 2), (1, LEFT + SCALE + LEFT / 2)] {
        strip.write(map.ends[side], x, BAND[1] - 6);
        if map.beyond[side] > 0 {
            strip.write(&format!("{}\noff scale", count(map.beyond[side])), x, floor - 26);
        }
    }
}
