//! Geomview's OFF, with its variants that have normals, colours and texture coordinates.

use super::layout::{Field, Layout};
use super::sink::Sink;
use super::source::{Source, cut_short};
use super::text::{self, Words, quote, uncommented};
use crate::Number;
use crate::error::{Error, Result, refuse};

/// The letters before `OFF` and what follows it, if `word` is the keyword. Some writers leave no
/// space between it and the first count.
fn split_keyword(word: &[u8]) -> Option<(&[u8], &[u8])> {
    let at = word.windows(3).position(|three| three.eq_ignore_ascii_case(b"OFF"))?;
    let (letters, rest) = (&word[..at], &word[at + 3..]);
    let known = letters.iter().all(|letter| b"STCN4n".contains(letter));
    (known && rest.iter().all(u8::is_ascii_digit)).then_some((letters, rest))
}

/// Whether a file that starts with these words is in this format.
pub(super) fn recognises(first: &[u8], second: Option<&[u8]>) -> bool {
    split_keyword(first).is_some()
        && second.is_none_or(|word| word == b"BINARY" || text::count(word).is_some())
}

/// Whether the lines are three counts and then as many vertices and faces, unless `more` follow.
pub(super) fn lacks_only_its_keyword<'a>(
    mut lines: impl Iterator<Item = Words<'a>>,
    more: bool,
) -> bool {
    let counts = lines.next().and_then(|words| words.map(text::count).collect::<Option<Vec<_>>>());
    let Some(&[vertices, faces, _]) = counts.as_deref() else { return false };
    let (promised, found) = (vertices.saturating_add(faces), lines.count() as u64);
    promised == found || (more && promised > found)
}

pub(super) fn read(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let (letters, vertices, faces) = header(source)?;
    let (normals, colours) = (letters.contains(&b'N'), letters.contains(&b'C'));
    let textured = letters.contains(&b'S');
    let (mut values, mut width) = (Vec::new(), 0);
    for done in 0..vertices {
        let line =
            source.line_with(uncommented)?.ok_or_else(|| cut_short(done, vertices, "vertices"))?;
        line.blame(|| {
            let mut words = Words(line.text);
            values.clear();
            while !words.is_empty() {
                values.push(words.number()?);
            }
            if done == 0 {
                // A colour may also be one index into a map that the file does not have.
                let before = 3 + 3 * usize::from(normals);
                let colours = colours && values.len() >= before + 3 + 2 * usize::from(textured);
                let names = [
                    "x y z",
                    if normals { "nx ny nz" } else { "" },
                    if colours { "r g b" } else { "" },
                ];
                sink.begin(Layout::new(Field::all(&names.join(" "), Number::F64))?)?;
                width = values.len().max(before);
            }
            if values.len() != width {
                refuse!("a vertex has {} values, and should have {width}", values.len());
            }
            sink.row(&values)
        })?;
    }
    let mut corners = sink.context().buffer();
    for done in 0..faces {
        let line = source.line_with(uncommented)?.ok_or_else(|| cut_short(done, faces, "faces"))?;
        line.blame(|| {
            let mut words = Words(line.text);
            corners.clear();
            for _ in 0..words.natural()? {
                match words.natural()? {
                    vertex if vertex < vertices.min(u32::MAX.into()) => {
                        corners.push(vertex as u32)?
                    }
                    vertex => refuse!("a face uses vertex {vertex}, and there are only {vertices}"),
                }
            }
            sink.polygon(&corners)
        })?;
    }
    if let Some(line) = source.line_with(uncommented)? {
        let number = line.number;
        sink.warn(format!(
            "from line {number} on, there is more than the header promises; it was not read"
        ));
    }
    Ok(format!("{}OFF", text::decode(&letters)))
}

/// The letters before the keyword, and the numbers of vertices and faces.
fn header(source: &mut Source) -> Result<(Vec<u8>, u64, u64)> {
    let mut letters = Vec::new();
    loop {
        let Some(line) = source.line_with(uncommented)? else {
            refuse!("the file is cut short in its header")
        };
        let mut words = Words(line.text.trim_ascii_start());
        let first = words.clone().next().unwrap_or_default();
        if let Some((given, rest)) = split_keyword(first) {
            letters = given.to_vec();
            words.0 = &words.0[first.len() - rest.len()..];
            if given.contains(&b'4') || given.contains(&b'n') || words.0.trim_ascii() == b"BINARY" {
                return Err(Error::unsupported(format!(
                    "{} is a kind of OFF that is not read",
                    quote(line.text)
                )));
            }
        }
        if !words.is_empty() {
            return line.blame(|| Ok((letters, words.natural()?, words.natural()?)));
        }
    }
}
