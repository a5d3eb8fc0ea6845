//! The points of Hoppe's A3D text format: `p x y z`, among lines that set normals and colours.

use super::layout::{Field, Layout};
use super::sink::Sink;
use super::source::Source;
use super::text::{Words, quote, uncommented};
use crate::Number;
use crate::error::{Result, refuse};

/// Whether lines that start with these words are in this format.
pub(super) fn recognises<'a>(mut keywords: impl Iterator<Item = &'a [u8]> + Clone) -> bool {
    let known =
        keywords.clone().filter(|word| matches!(word, [letter] if b"pndsgofq".contains(letter)));
    let (known, all) = (known.count(), keywords.clone().count());
    2 * known > all && (known == all || keywords.any(|word| word == b"p"))
}

pub(super) fn read(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let (mut normal, mut with_normals) = (None, None);
    while let Some(line) = source.line()? {
        let mut words = Words(uncommented(line.text));
        line.blame(|| match words.next() {
            Some(b"p") => {
                // A part has normals throughout or not at all.
                if with_normals < Some(normal.is_some()) {
                    with_normals = Some(normal.is_some());
                    let names = if normal.is_some() { "x y z nx ny nz" } else { "x y z" };
                    sink.begin(Layout::new(Field::all(names, Number::F64))?)?;
                }
                let point = [words.numbers()?, normal.take().unwrap_or([0.0; 3])];
                words.end()?;
                sink.row(point.as_flattened())
            }
            Some(b"n") => words.numbers().map(|given| normal = Some(given)),
            // Colours for the viewer, and marks between objects and frames.
            None | Some(b"d" | b"s" | b"g" | b"o" | b"f" | b"q") => Ok(()),
            Some(word) => refuse!("{} starts no line of Hoppe's point format", quote(word)),
        })?;
    }
    Ok("Hoppe's points".into())
}
