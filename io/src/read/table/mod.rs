//! Tables of text, with a point to a row.

use super::layout::{Field, Layout};
use super::sink::Sink;
use super::source::Source;
use super::text::{Words, uncommented};
use crate::Number;
use crate::error::Result;

pub(super) fn read(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let mut width = 0;
    while let Some(line) = source.line()? {
        let mut words = Words(uncommented(line.text));
        if words.is_empty() {
            continue;
        }
        if width == 0 {
            width = if words.clone().count() == 6 { 6 } else { 3 };
            let names = if width == 6 { "x y z nx ny nz" } else { "x y z" };
            sink.begin(Layout::new(Field::all(names, Number::F64))?)?;
        }
        line.blame(|| match width {
            6 => sink.row(&words.numbers::<6>()?),
            _ => sink.row(&words.numbers::<3>()?),
        })?;
    }
    Ok("text".into())
}
