//! The kinds of line that a table has besides its rows.

use super::dialect::{Dialect, SEPARATORS, trim};
use crate::read::source::{Line, lines_in};
use crate::read::text;

/// The most lines that one row may take, where a quoted cell has line breaks. A stray quote can
/// reach no further.
pub(super) const MOST_LINES: usize = 8;

/// The most `#` in a line that are tried as the start of a comment.
const MOST_MARKS: usize = 8;

/// What a spreadsheet puts in a cell that it cannot compute. None of them starts a comment.
const SPREADSHEET_ERRORS: [&str; 7] =
    ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

/// How the rows start that sum up a table.
const SUMMARIES: [&str; 8] =
    ["total", "totals", "grand total", "subtotal", "sum", "summe", "average", "mean"];

/// Whether a line is a comment, or has nothing in any cell.
pub(super) fn is_void(line: &[u8]) -> bool {
    let line = trim(line);
    let text = line.strip_prefix(b"\"").unwrap_or(line);
    let starts = |marks: &[&str]| marks.iter().any(|mark| text.starts_with(mark.as_bytes()));
    let comment = starts(&["#", "//", "%", "!", "```"]) && !starts(&SPREADSHEET_ERRORS);
    comment || line.iter().all(|byte| b",;|\" \t\0\x1A".contains(byte))
}

/// Whether the first cell that holds anything is a word such as "Total".
pub(super) fn is_summary(line: &[u8]) -> bool {
    let between_cells = |byte: &u8| SEPARATORS.contains(byte) || b"\":".contains(byte);
    let text = &line[line.iter().take_while(|byte| between_cells(byte)).count()..];
    let starts = |word: &&str| {
        let split = text.split_at_checked(word.len());
        split.is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(word.as_bytes()) && rest.first().is_none_or(between_cells)
        })
    };
    text.first().is_some_and(u8::is_ascii_alphabetic) && SUMMARIES.iter().any(starts)
}

/// `line` without a comment at its end.
pub(super) fn without_remark(line: &[u8]) -> &[u8] {
    let starts_remark = |&at: &usize| {
        line[..at].ends_with(b" ")
            && line.get(at + 1).is_none_or(|&next| next == b' ')
            && !is_open(&line[..at])
    };
    &line[..memchr::memchr_iter(b'#', line)
        .take(MOST_MARKS)
        .find(starts_remark)
        .unwrap_or(line.len())]
}

/// The number on a line that holds nothing else.
pub(super) fn lone_count(line: &[u8], dialect: Dialect) -> Option<u64> {
    let mut cells = dialect.split(line).filter(|cell| !cell.is_empty());
    cells.next().and_then(text::count).filter(|_| cells.next().is_none())
}

/// Whether `text` ends inside a quoted cell. A quote elsewhere, as in `6" pipe`, opens nothing.
pub(super) fn is_open(text: &[u8]) -> bool {
    let (mut open, mut closed_at) = (false, None);
    for at in memchr::memchr_iter(b'"', text) {
        if open {
            (open, closed_at) = (false, Some(at));
        } else {
            open = at == 0 || SEPARATORS.contains(&text[at - 1]) || closed_at == Some(at - 1);
        }
    }
    open
}

/// The whole lines at the start of a file, with those joined that a quoted cell spans.
pub(super) fn sample_rows(sample: &[u8], more: bool) -> Vec<Line<'_>> {
    let lines: Vec<_> = lines_in(sample, more).collect();
    let start = |line: &Line| line.text.as_ptr().addr() - sample.as_ptr().addr();
    let (mut rows, mut rest) = (Vec::new(), &lines[..]);
    while let [first, ..] = rest {
        let through = |last: &Line| &sample[start(first)..start(last) + last.text.len()];
        let closes = |last: &Line| is_void(first.text) || !is_open(through(last));
        let last = rest.iter().take(MOST_LINES).position(closes).unwrap_or(0);
        rows.push(Line { text: through(&rest[last]), ..*first });
        rest = &rest[last + 1..];
    }
    rows
}
