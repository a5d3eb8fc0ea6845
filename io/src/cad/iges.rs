//! IGES 5.3: a B-spline surface, entity 128, for each face, in one group that bears the name.

use std::io;

use scanfit::Patch;

use super::faces::Face;
use super::part21::escape;
use super::{Part, Unit};
use crate::error::Error;
use crate::write::Output;

/// Columns for text in the start and global sections, and in the parameter section.
const COLUMNS: usize = 72;
const PARAMETER_COLUMNS: usize = 64;

/// A section's lines are numbered in seven columns.
const MOST_LINES: usize = 9_999_999;

/// Fixed, so that the same part always gives the same file.
const TIME: &str = "19700101.000000";

/// An entity's type and form, and its status: visible, dependent or not, and geometry or not.
struct Kind(u32, u32, &'static str);

const SURFACE: Kind = Kind(128, 0, "00020000");
const GROUP: Kind = Kind(402, 7, "00000300");
const NAME: Kind = Kind(406, 15, "00010000");

/// Parameters, laid out in lines.
struct Record {
    columns: usize,
    lines: Vec<String>,
}

impl Record {
    fn new(columns: usize) -> Self {
        Self { columns, lines: vec![String::new()] }
    }

    /// Adds a parameter, which is ASCII. Only a string can be too long for a line, and only a
    /// string may go on in the next.
    fn put(&mut self, parameter: &str) {
        let delimited = format!("{parameter},");
        if self
            .lines
            .last()
            .is_some_and(|line| !line.is_empty() && line.len() + delimited.len() > self.columns)
        {
            self.lines.push(String::new());
        }
        let mut rest = &delimited[..];
        while rest.len() > self.columns {
            let (full, after) = rest.split_at(self.columns);
            self.lines.insert(self.lines.len() - 1, full.into());
            rest = after;
        }
        self.lines.last_mut().into_iter().for_each(|line| line.push_str(rest));
    }

    fn integers(&mut self, values: impl IntoIterator<Item = usize>) {
        values.into_iter().for_each(|value| self.put(itoa::Buffer::new().format(value)));
    }

    fn reals(&mut self, values: impl IntoIterator<Item = f64>) {
        let mut text = String::new();
        for value in values {
            text.clear();
            super::real(value, &mut text);
            self.put(&text);
        }
    }

    /// A Hollerith string. The format has only printable ASCII, so the rest is spelt as in STEP.
    fn string(&mut self, text: &str) {
        let spell = |it: char| if matches!(it, ' '..='~') { it.into() } else { escape(it) };
        let text: String = text.chars().map(spell).collect();
        self.put(&if text.is_empty() { text } else { format!("{}H{text}", text.len()) });
    }

    fn finish(mut self) -> Vec<String> {
        if let Some(last) = self.lines.last_mut() {
            last.pop();
            last.push(';');
        }
        self.lines
    }
}

fn global(part: &Part) -> Vec<String> {
    let (flag, unit) = match part.unit {
        Unit::Inch => (1, "INCH"),
        Unit::Millimetre => (2, "MM"),
        Unit::Metre => (6, "M"),
        Unit::Centimetre => (10, "CM"),
    };
    let mut record = Record::new(COLUMNS);
    for text in [",", ";", part.name, part.name, "scanfit", scanfit::VERSION] {
        record.string(text);
    }
    // The bits of an integer, and the largest power of ten and the digits of a float and a double.
    record.integers([32, 38, 6, 308, 15]);
    record.string(part.name);
    record.reals([1.0]);
    record.integers([flag]);
    record.string(unit);
    // One weight of line, and its width.
    record.integers([1]);
    record.reals([part.resolution()]);
    record.string(TIME);
    record.reals([part.resolution(), part.reach()]);
    // No author or organisation, version 5.3, and no drafting standard.
    ["", "", "11", "0"].into_iter().for_each(|parameter| record.put(parameter));
    record.string(TIME);
    record.finish()
}

fn surface(patch: &Patch, face @ [u, v]: &Face) -> Vec<String> {
    let (mut record, points) = (Record::new(PARAMETER_COLUMNS), patch.control_points());
    let [last_u, last_v] = face.map(|stretch| stretch.points[1] - stretch.points[0]);
    // Bicubic; not closed either way, polynomial, and not periodic either way.
    record.integers([SURFACE.0 as usize, last_u, last_v, 3, 3, 0, 0, 1, 0, 0]);
    for &(knot, times) in u.knots.iter().chain(v.knots) {
        record.reals(std::iter::repeat_n(knot, times));
    }
    record.reals(std::iter::repeat_n(1.0, (last_u + 1) * (last_v + 1)));
    record.reals(v.indices().flat_map(|j| u.indices().flat_map(move |i| points[i][j])));
    record.reals(face.iter().flat_map(|stretch| stretch.ends()));
    record.finish()
}

/// The number of the first of an entity's two lines in the directory, by which others name it.
fn pointer(entity: usize) -> usize {
    2 * entity + 1
}

/// An entity's kind and parameters: the surfaces, then their group, then its name.
fn entity(part: &Part, faces: &[Face], index: usize) -> (Kind, Vec<String>) {
    let surfaces = part.spline.patches().len() * faces.len();
    let mut record = Record::new(PARAMETER_COLUMNS);
    if let Some(patch) = part.spline.patch(index / faces.len()) {
        (SURFACE, surface(&patch, &faces[index % faces.len()]))
    } else if index == surfaces {
        record.integers([GROUP.0 as usize, surfaces]);
        record.integers((0..surfaces).map(pointer));
        // It is in no other group, and has one property.
        record.integers([0, 1, pointer(surfaces + 1)]);
        (GROUP, record.finish())
    } else {
        record.integers([NAME.0 as usize, 1]);
        record.string(part.name);
        (NAME, record.finish())
    }
}

pub(super) fn write(part: &Part, out: &mut Output) -> io::Result<()> {
    let faces: Vec<_> = part.faces().collect();
    let entities = part.spline.patches().len() * faces.len() + 2;
    let line = |out: &mut Output, text: &str, section: char, number: usize| {
        out.put(format!("{text:COLUMNS$}{section}{number:7}\n"));
    };
    line(out, "B-spline surfaces fitted to a scan", 'S', 1);
    let global = global(part);
    (1..).zip(&global).for_each(|(number, text)| line(out, text, 'G', number));

    // The directory counts each entity's lines. They are laid out twice rather than kept.
    let mut lines = 0;
    out.each(entities, |out, index| {
        let (Kind(kind, form, status), own) = entity(part, &faces, index);
        let first = format!("{kind:8}{:8}{1:8}{1:8}{1:8}{1:8}{1:8}{1:8}{status}", lines + 1, 0);
        let second = format!("{kind:8}{0:8}{0:8}{1:8}{form:8}{0:32}", 0, own.len());
        line(out, &first, 'D', pointer(index));
        line(out, &second, 'D', pointer(index) + 1);
        lines += own.len();
    })?;
    if lines > MOST_LINES {
        return Err(Error::unsupported("IGES cannot number so many lines; STEP can").into());
    }
    let mut number = 0;
    out.each(entities, |out, index| {
        for text in entity(part, &faces, index).1 {
            number += 1;
            line(out, &format!("{text:PARAMETER_COLUMNS$}{:8}", pointer(index)), 'P', number);
        }
    })?;
    line(out, &format!("S{:7}G{:7}D{:7}P{lines:7}", 1, global.len(), 2 * entities), 'T', 1);
    Ok(())
}
