//! The named values of a text header.

use std::path::PathBuf;

use super::data::Skip;
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::read::source::Source;
use crate::read::text::{Words, decode, quote};

/// Names in lower case and without spaces, each with its value.
#[derive(Default)]
pub(super) struct Fields(Vec<(String, Vec<u8>)>);

/// `name` in lower case, and without white space.
pub(super) fn plain(name: &[u8]) -> String {
    decode(name).to_lowercase().replace(char::is_whitespace, "")
}

/// The next line of a header, trimmed.
pub(super) fn line(source: &mut Source) -> Result<Option<Vec<u8>>> {
    if source.position() > limits::HEADER {
        refuse!("the header is longer than the limit of {} bytes", limits::HEADER);
    }
    Ok(source.line()?.map(|line| line.text.trim_ascii().into()))
}

/// The sizes of three axes, and which they are. Any others must hold one voxel.
pub(super) fn three_axes(sizes: &[u64]) -> Result<([u64; 3], [usize; 3])> {
    let mut axes: Vec<_> = (0..sizes.len()).collect();
    while let Some(spare) =
        axes.iter().rposition(|&axis| sizes[axis] == 1).filter(|_| axes.len() > 3)
    {
        axes.remove(spare);
    }
    let axes: [usize; 3] = axes.try_into().map_err(|axes: Vec<_>| {
        Error::unsupported(match axes.len() {
            ..3 => "this is an image, not a volume",
            _ => "this is a series of volumes, or has several values a voxel; save one",
        })
    })?;
    Ok((axes.map(|axis| sizes[axis]), axes))
}

impl Fields {
    /// Adds a line of a name, `separator` and a value. Returns the name.
    pub fn add(&mut self, line: &[u8], separator: u8) -> Result<&str> {
        let Some(at) = line.iter().position(|&byte| byte == separator) else {
            refuse!("the header's line {} has no '{}'", quote(line), char::from(separator));
        };
        self.0.push((plain(&line[..at]), line[at + 1..].trim_ascii().into()));
        Ok(&self.0[self.0.len() - 1].0)
    }

    /// What `parse` makes of the field that has one of `names`, if there is one. They are written
    /// as the format spells them.
    pub fn get<T>(&self, names: &[&str], parse: impl Fn(&[u8]) -> Result<T>) -> Result<Option<T>> {
        let wanted: Vec<_> = names.iter().map(|name| plain(name.as_bytes())).collect();
        let mut values = self.0.iter().filter(|it| wanted.contains(&it.0)).map(|it| &it.1);
        let Some(value) = values.next() else { return Ok(None) };
        if values.any(|other| other != value) {
            refuse!("the header gives \"{}\" twice", names[0]);
        }
        parse(value).map(Some).map_err(|error| error.within(format_args!("\"{}\"", names[0])))
    }

    /// The same for a field that must be there.
    pub fn need<T>(&self, name: &str, parse: impl Fn(&[u8]) -> Result<T>) -> Result<T> {
        let missing = || Error::malformed(format!("the header has no \"{name}\""));
        self.get(&[name], parse)?.ok_or_else(missing)
    }
}

/// What `table` has for a value. Each entry's spellings are [`plain`], with spaces between them.
pub(super) fn one_of<T: Copy>(table: &[(&str, T)], value: &[u8]) -> Result<T> {
    let word = plain(value);
    let found = table.iter().find(|entry| entry.0.split(' ').any(|spelling| spelling == word));
    found
        .map(|entry| entry.1)
        .ok_or_else(|| Error::unsupported(format!("{} is not read", quote(value))))
}

/// Exactly `count` things that `next` takes from a value.
pub(super) fn list<T>(
    value: &[u8],
    count: u64,
    next: impl Fn(&mut Words) -> Result<T>,
) -> Result<Vec<T>> {
    let mut words = Words(value);
    let all = (0..count).map(|_| next(&mut words)).collect::<Result<_>>()?;
    words.end().map(|()| all)
}

pub(super) fn numbers(value: &[u8], count: u64) -> Result<Vec<f64>> {
    list(value, count, |words| words.number())
}

pub(super) fn natural(value: &[u8]) -> Result<u64> {
    Ok(list(value, 1, |words| words.natural())?[0])
}

/// The number of a header's axes.
pub(super) fn dimension(value: &[u8]) -> Result<u64> {
    match natural(value)? {
        count @ ..=limits::AXES => Ok(count),
        _ => refuse!("it is over the limit of {} axes", limits::AXES),
    }
}

pub(super) fn skip(value: &[u8]) -> Result<Skip> {
    if value == b"-1" { Ok(Skip::Rest) } else { natural(value).map(Skip::Bytes) }
}

/// The name of one data file, from any system.
pub(super) fn file_name(value: &[u8]) -> Result<PathBuf> {
    let words: Vec<_> = Words(value).collect();
    if words.first() == Some(&&b"LIST"[..]) || (value.contains(&b'%') && words.len() >= 4) {
        return Err(Error::unsupported("a file for each slice is not read; join them into one"));
    }
    Ok(decode(value).replace('\\', "/").into())
}
