//! Leica's PTX: scans, each a grid of cells with the scanner's place and a transform.

use super::layout::{Field, Layout};
use super::sink::Sink;
use super::source::{Line, Source, cut_short};
use super::text::{Words, uncommented};
use crate::Number;
use crate::error::{Result, refuse};

/// Whether lines start as a scan does: columns, rows, and then the scanner's position.
pub(super) fn recognises<'a>(lines: impl Iterator<Item = Words<'a>>) -> bool {
    let width = |mut words: Words| std::iter::from_fn(|| words.number().ok()).count();
    let widths: Vec<_> = lines.take(7).map(width).collect();
    widths.len() > 2 && [1, 1, 3, 3, 3, 3, 4].starts_with(&widths)
}

pub(super) fn read(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let mut scans = 0;
    while let Some(line) = source.line_with(uncommented)? {
        scans += 1;
        let columns = whole_line(line, Words::natural)?;
        scan(source, columns, sink).map_err(|error| error.within(format_args!("scan {scans}")))?;
    }
    Ok(format!("PTX, {}", super::scans(scans)))
}

fn scan(source: &mut Source, columns: u64, sink: &mut Sink) -> Result<()> {
    let cells = columns.saturating_mul(whole_line(header_line(source)?, Words::natural)?);
    let scanner = whole_line(header_line(source)?, Words::numbers::<3>)?;
    // The scanner's axes, which the transform repeats.
    for _ in 0..3 {
        whole_line(header_line(source)?, Words::numbers::<3>)?;
    }
    let mut transform = [[0.0; 4]; 4];
    for row in &mut transform {
        *row = whole_line(header_line(source)?, Words::numbers)?;
    }
    let [x_axis, y_axis, z_axis, shift] = transform;
    if [x_axis[3], y_axis[3], z_axis[3]].iter().any(|x| x.abs() > 1e-9) {
        refuse!(
            "the transform's last column is not 0 0 0 1; the translation belongs in its last row"
        );
    }

    let (mut values, mut width) = (Vec::new(), None);
    for done in 0..cells {
        let line = source.line_with(uncommented)?.ok_or_else(|| cut_short(done, cells, "cells"))?;
        line.blame(|| {
            let mut words = Words(line.text);
            let [x, y, z] = words.numbers()?;
            if [x, y, z] == [0.0; 3] {
                return Ok(());
            }
            values.clear();
            values.extend(
                [0, 1, 2].map(|i| x * x_axis[i] + y * y_axis[i] + z * z_axis[i] + shift[i]),
            );
            while !words.is_empty() {
                values.push(words.number()?);
            }
            match width.replace(values.len()) {
                None => sink.begin(layout(values.len())?).and_then(|()| sink.view_from(scanner))?,
                Some(width) if width == values.len() => {}
                Some(width) => {
                    refuse!("a cell has {} values, and the others {width}", values.len())
                }
            }
            sink.row(&values)
        })?;
    }
    Ok(())
}

fn layout(width: usize) -> Result<Layout> {
    let names = match width {
        3 => "x y z",
        4 => "x y z intensity",
        6 => "x y z red green blue",
        7 => "x y z intensity red green blue",
        _ => refuse!("a cell has {width} values, and should have 3, 4, 6 or 7"),
    };
    let mut fields = Field::all(names, Number::F32);
    fields[..3].iter_mut().for_each(|field| field.number = Number::F64);
    Layout::new(fields)
}

fn header_line<'a>(source: &'a mut Source) -> Result<Line<'a>> {
    let Some(line) = source.line_with(uncommented)? else {
        refuse!("the file is cut short in a header")
    };
    Ok(line)
}

/// What `parse` makes of a line, which must hold nothing else.
fn whole_line<'a, T>(line: Line<'a>, parse: fn(&mut Words<'a>) -> Result<T>) -> Result<T> {
    let mut words = Words(line.text);
    line.blame(|| parse(&mut words).and_then(|value| words.end().map(|()| value)))
}
