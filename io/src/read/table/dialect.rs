//! How a table separates its cells and writes its numbers.

use std::cmp::Reverse;

use crate::DecimalMark;
use crate::error::{Error, Result, refuse};
use crate::read::source::Line;
use crate::read::text::{self, Words, quote};

/// Stands for any run of white space.
pub(super) const SPACE: u8 = b' ';

/// In order of preference, where several fit a table equally well.
pub(super) const SEPARATORS: [u8; 5] = [b';', b'\t', b',', b'|', SPACE];

/// What programs write for a value that is missing.
const MISSING: [&str; 6] = ["NA", "N/A", "#N/A", "null", "None", "--"];

/// Spaces that spreadsheets and web pages leave, and a stray byte-order mark.
const BLANKS: [&[u8]; 4] = [b"\xC2\xA0", b"\xE2\x80\xAF", b"\xEF\xBB\xBF", b"\xA0"];

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub separator: u8,
    /// The decimal mark.
    pub mark: u8,
    /// Whether the user named the mark, so that the other one can only group digits.
    pub mark_is_given: bool,
}

/// What a cell holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cell {
    /// A number, and whether it is written as digits alone.
    Number {
        value: f64,
        whole: bool,
    },
    /// Nothing, or a word such as NA.
    Missing,
    Text,
}

impl Cell {
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Number { .. })
    }
}

impl Dialect {
    /// The dialect in which most of `lines` are rows of three numbers or more, of one width.
    pub fn choose(lines: &[Line], given: Option<DecimalMark>) -> Result<Self> {
        /// Lines that are tried in each dialect. They are spread out, to get past a long preamble.
        const TRIED: usize = 128;
        let marks: &[u8] = match given {
            None => b".,",
            Some(DecimalMark::Point) => b".",
            Some(DecimalMark::Comma) => b",",
        };
        let tried = || lines.iter().step_by(lines.len().div_ceil(TRIED).max(1));
        let best_with = |separator| {
            let dialects =
                marks.iter().map(|&mark| Self { separator, mark, mark_is_given: given.is_some() });
            dialects
                .map(|dialect| (dialect.fit(tried()), dialect))
                .min_by_key(|(fit, _)| Reverse(*fit))
        };
        let fits = SEPARATORS.into_iter().filter_map(best_with);
        let best = fits.min_by_key(|([rows, regular, _], _)| Reverse((*rows, *regular)));
        let Some((_, dialect)) = best.filter(|([rows, ..], _)| *rows > 0) else {
            let Some(line) = lines.get(lines.len() / 2) else {
                refuse!("the file holds no points")
            };
            refuse!(
                "this is text with no rows of three numbers, and in no other format that is read; \
                 line {} is {}",
                line.number,
                quote(line.text)
            );
        };
        if given.is_none() && dialect.mark == b',' {
            dialect.check_commas(lines)?;
        }
        Ok(dialect)
    }

    /// How many lines are rows, how many of those have the commonest width, and their numbers.
    fn fit<'a>(self, lines: impl Iterator<Item = &'a Line<'a>>) -> [usize; 3] {
        let (mut widths, mut numbers) = (Vec::new(), 0);
        for line in lines {
            let cells: Vec<_> = self.split(line.text).map(|cell| (cell, self.cell(cell))).collect();
            let count = cells.iter().filter(|(_, kind)| kind.is_number()).count();
            // Several numbers in one cell show that it has not been split where it should be.
            let unsplit = |&(cell, kind): &(&[u8], Cell)| {
                kind == Cell::Text && Words(cell).all(|word| self.number(word).is_some())
            };
            if count >= 3 && !cells.iter().any(unsplit) {
                widths.push(cells.len());
                numbers += count;
            }
        }
        [widths.len(), commonest(&mut widths).1, numbers]
    }

    /// Fails if the commas may as well group thousands: each does so properly, and only the
    /// numbers that would need one have one.
    fn check_commas(self, lines: &[Line]) -> Result<()> {
        let rows = lines.iter().map(|line| {
            let numbers = self.split(line.text).filter(|cell| self.number(cell).is_some());
            numbers.map(move |cell| (line.number, cell)).collect::<Vec<_>>()
        });
        let rows: Vec<_> = rows.filter(|row| row.len() >= 3).collect();
        let grouping = Self { mark: b'.', mark_is_given: true, ..self };
        let has_comma = |(_, cell): &&(u64, &[u8])| cell.contains(&b',');
        let mixed = |column: usize| {
            let commas = rows.iter().filter_map(|row| row.get(column)).filter(has_comma).count();
            0 < commas && commas < rows.len()
        };
        if (0..3).any(mixed)
            && rows.iter().flatten().all(|(_, cell)| grouping.number(cell).is_some())
            && let Some((line, cell)) = rows.iter().flatten().find(has_comma)
        {
            refuse!(
                "line {line}: the comma in {} may mark decimals or thousands; \
                 settle it with --decimal-mark comma or --decimal-mark point",
                quote(cell)
            );
        }
        Ok(())
    }

    /// Fails if commas separate the cells and mark decimals too, so that every second cell is a
    /// fraction. It shows in cells such as 05 and -0, or in a single digit throughout.
    pub fn check_split_decimals(self, lines: &[Line]) -> Result<()> {
        let cells = || lines.iter().flat_map(|line| self.split(line.text).take(6).enumerate());
        let fractions = || cells().filter(|(column, _)| column % 2 == 1).map(|(_, cell)| cell);
        let could_be = self.separator == b','
            && fractions().count() == 3 * lines.len()
            && fractions().all(|cell| text::count(cell).is_some())
            && cells().all(|(_, cell)| matches!(self.cell(cell), Cell::Number { whole: true, .. }));
        let shows = || {
            fractions().any(|cell| matches!(cell, [b'0', _, ..]))
                || cells().any(|(_, cell)| cell == b"-0")
                || (fractions().all(|cell| cell.len() == 1)
                    && cells().any(|(_, cell)| cell.len() > 1))
        };
        if could_be && shows() {
            refuse!(
                "commas seem both to mark decimals and to separate cells; save the table with \
                 semicolons, or if the numbers are whole, name them with --columns"
            );
        }
        Ok(())
    }

    /// Why `cell` is not a number.
    pub fn complaint(self, cell: &[u8]) -> Error {
        let (mark, name) = if self.mark == b'.' { (b',', "comma") } else { (b'.', "point") };
        match text::number(cell, mark) {
            Some(_) => Error::malformed(format!(
                "{} has another decimal mark than the rest; if it is right, say --decimal-mark {name}",
                quote(cell)
            )),
            None => text::not_a_number(cell),
        }
    }

    /// The cells of a line, without their quotes and the space round them.
    #[inline]
    pub fn split(self, line: &[u8]) -> impl Iterator<Item = &[u8]> {
        let mut rest = Some(line);
        std::iter::from_fn(move || {
            let mut text = rest?;
            text = match self.separator {
                SPACE => Some(text.trim_ascii_start()).filter(|text| !text.is_empty())?,
                _ => &text[text.iter().take_while(|&&byte| byte == b' ').count()..],
            };
            let quoted = closing_quote(text).unwrap_or(0);
            let ends = |byte: &u8| match self.separator {
                SPACE => byte.is_ascii_whitespace(),
                separator => *byte == separator,
            };
            let end = text[quoted..].iter().position(ends).map(|at| quoted + at);
            rest = end.map(|end| &text[end + 1..]);
            Some(match trim(&text[..end.unwrap_or(text.len())]) {
                [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => trim(inner),
                cell => cell,
            })
        })
    }

    pub fn cell(self, cell: &[u8]) -> Cell {
        let missing = |word: &&str| cell.eq_ignore_ascii_case(word.as_bytes());
        match self.number(cell) {
            Some(value) => Cell::Number {
                value,
                whole: cell.iter().all(|byte| b"+-0123456789".contains(byte)),
            },
            None if cell.is_empty() || MISSING.iter().any(missing) => Cell::Missing,
            None => Cell::Text,
        }
    }

    #[inline]
    pub fn number(self, cell: &[u8]) -> Option<f64> {
        text::number(cell, self.mark).or_else(|| self.grouped(cell))
    }

    /// A number with its digits in groups of three: 1,234.5 or 1.234,5 or 1 234,5 or 1'234.5.
    fn grouped(self, cell: &[u8]) -> Option<f64> {
        if !cell.last()?.is_ascii_digit() {
            return None;
        }
        let cell = text::decode(cell);
        let (whole, fraction) =
            cell.split_at(cell.find(char::from(self.mark)).unwrap_or(cell.len()));
        let digits = whole.trim_start_matches(['+', '-', '\u{2212}']);
        let between = digits.chars().find(|c| !c.is_ascii_digit())?;
        let groups: Vec<_> = digits.split(between).collect();
        let certain = match between {
            '.' | ',' => self.mark_is_given || !fraction.is_empty() || groups.len() > 2,
            ' ' => self.mark_is_given || !fraction.is_empty(),
            _ => "'\u{2019}\u{A0}\u{202F}".contains(between),
        };
        let regular = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        let plain = whole.replace(between, "") + fraction;
        text::number(plain.as_bytes(), self.mark).filter(|_| certain && regular)
    }

    pub fn describe(self) -> String {
        let separator = match self.separator {
            b';' => "semicolons",
            b'\t' => "tabs",
            b',' => "commas",
            b'|' => "bars",
            _ => "spaces",
        };
        format!(
            "separated by {separator}{}",
            if self.mark == b',' { ", with decimal commas" } else { "" }
        )
    }
}

/// Where the quote closes that `text` opens with. Two in a row stand for one.
#[inline]
fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut at = (text.first() == Some(&b'"')).then_some(1)?;
    loop {
        at += memchr::memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// `cell` without white space of any kind round it.
#[inline]
pub(super) fn trim(mut cell: &[u8]) -> &[u8] {
    loop {
        cell = cell.trim_ascii();
        if cell.first().is_none_or(u8::is_ascii) && cell.last().is_none_or(u8::is_ascii) {
            return cell;
        }
        // In UTF-8, the byte A0 also ends letters.
        let blanks = &BLANKS[..BLANKS.len() - usize::from(str::from_utf8(cell).is_ok())];
        let before = cell.len();
        for blank in blanks {
            while let Some(rest) = cell.strip_prefix(*blank).or(cell.strip_suffix(*blank)) {
                cell = rest.trim_ascii();
            }
        }
        if cell.len() == before {
            return cell;
        }
    }
}

/// The commonest of `values`, the largest if several are, and how often it occurs.
pub(super) fn commonest(values: &mut [usize]) -> (usize, usize) {
    values.sort_unstable();
    let longest = values.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
    longest.map_or((0, 0), |run| (run[0], run.len()))
}
