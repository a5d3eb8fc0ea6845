//! NRRD, attached (`.nrrd`) or detached (`.nhdr`).

use std::path::Path;

use scanfit::Placement;

use super::data::{Encoding, Header, Skip};
use super::fields::{self, Fields, list, numbers, one_of};
use crate::Number;
use crate::error::{Result, refuse};
use crate::read::source::Source;
use crate::read::text::{Words, quote};

const TYPES: &[(&str, Number)] = &[
    ("signedchar int8 int8_t", Number::I8),
    ("uchar unsignedchar uint8 uint8_t", Number::U8),
    ("short shortint signedshort signedshortint int16 int16_t", Number::I16),
    ("ushort unsignedshort unsignedshortint uint16 uint16_t", Number::U16),
    ("int signedint int32 int32_t", Number::I32),
    ("uint unsignedint uint32 uint32_t", Number::U32),
    ("longlong longlongint signedlonglong signedlonglongint int64 int64_t", Number::I64),
    ("ulonglong unsignedlonglong unsignedlonglongint uint64 uint64_t", Number::U64),
    ("float", Number::F32),
    ("double", Number::F64),
];

const ENCODINGS: &[(&str, Encoding)] =
    &[("raw", Encoding::Raw), ("gz gzip", Encoding::Gzip), ("txt text ascii", Encoding::Text)];

pub(super) fn recognises(start: &[u8]) -> bool {
    start.starts_with(b"NRRD00")
}

pub(super) fn header(source: &mut Source, _: &Path) -> Result<Header> {
    let mut fields = Fields::default();
    fields::line(source)?;
    while let Some(line) = fields::line(source)?.filter(|line| !line.is_empty()) {
        let is_note =
            line.iter().position(|&it| it == b':').and_then(|at| line.get(at + 1)) == Some(&b'=');
        if line[0] != b'#' && !is_note && fields.add(&line, b':')? == "datafile" {
            // A list of files would follow, and be taken for fields.
            fields.need("data file", fields::file_name)?;
        }
    }
    let count = fields.need("dimension", fields::dimension)?;
    let sizes = fields.need("sizes", |value| list(value, count, |words| words.natural()))?;
    let (sizes, axes) = fields::three_axes(&sizes)?;
    let number = fields.need("type", |value| one_of(TYPES, value))?;
    let encoding = fields.need("encoding", |value| one_of(ENCODINGS, value))?;
    let has_order = number.size() > 1 && encoding != Encoding::Text;
    let order = |value: &[u8]| one_of(&[("little", false), ("big", true)], value);
    Ok(Header {
        big_endian: has_order && fields.need("endian", order)?,
        encoding,
        lines: fields.get(&["line skip"], fields::natural)?.unwrap_or(0),
        skip: fields.get(&["byte skip"], fields::skip)?.unwrap_or(Skip::Bytes(0)),
        data_file: fields.get(&["data file"], fields::file_name)?,
        placement: placement(&fields, count, axes)?,
        space: fields.get(&["space"], |value| Ok(format!("in the space {}", quote(value))))?,
        ..Header::new("NRRD", sizes, number)
    })
}

/// `count` vectors such as `(1,0,0)`, of which any may be `none`.
fn vectors(value: &[u8], count: u64) -> Result<Vec<Option<[f64; 3]>>> {
    let (mut rest, mut all) = (value.trim_ascii_start(), Vec::new());
    while !rest.is_empty() && all.len() as u64 <= count {
        let close = rest.iter().position(|&byte| byte == b')');
        let (vector, len) = match close.filter(|_| rest[0] == b'(') {
            _ if rest.starts_with(b"none") => (None, 4),
            Some(close) => {
                let parts = rest[1..close].split(|&byte| byte == b',');
                let parts =
                    parts.map(|part| Ok(numbers(part, 1)?[0])).collect::<Result<Vec<_>>>()?;
                let Ok(vector) = parts.try_into() else {
                    refuse!("a vector must have three parts")
                };
                (Some(vector), close + 1)
            }
            None => refuse!("{} is not a vector in brackets", quote(rest)),
        };
        all.push(vector);
        rest = rest[len..].trim_ascii_start();
    }
    if all.len() as u64 != count {
        refuse!("there must be {count} of them");
    }
    Ok(all)
}

fn placement(fields: &Fields, count: u64, axes: [usize; 3]) -> Result<Option<Placement>> {
    let origin = fields.get(&["space origin"], |value| vectors(value, 1))?.and_then(|all| all[0]);
    if let Some(all) = fields.get(&["space directions"], |value| vectors(value, count))? {
        let [Some(x), Some(y), Some(z)] = axes.map(|axis| all[axis]) else {
            refuse!("an axis has no direction in space, so this is not a volume");
        };
        return Ok(Some(Placement { origin: origin.unwrap_or_default(), axes: [x, y, z] }));
    }
    let each = |name: &str| -> Result<_> {
        let all = fields.get(&[name], |value| numbers(value, count))?;
        Ok(all.map(|all| axes.map(|axis| all[axis])).filter(|all| !all.iter().any(|x| x.is_nan())))
    };
    // The least end of an axis is a voxel's face, unless its values are said to be at nodes.
    let at_nodes = fields.get(&["centers", "centerings"], |value| {
        Ok(axes.map(|axis| Words(value).nth(axis) == Some(b"node")))
    })?;
    let margin = at_nodes.unwrap_or_default().map(|at_nodes| if at_nodes { 0.0 } else { 0.5 });
    let (sizes, lows) = (each("sizes")?.unwrap_or_default(), each("axis mins")?);
    let between = lows.zip(each("axis maxs")?).map(|(lows, highs)| {
        [0, 1, 2].map(|i| (highs[i] - lows[i]) / (sizes[i] - 1.0 + 2.0 * margin[i]))
    });
    Ok(each("spacings")?.or(between).map(|steps| {
        let first = lows.map(|lows| [0, 1, 2].map(|i| lows[i] + margin[i] * steps[i]));
        Placement { origin: origin.or(first).unwrap_or_default(), ..Placement::spaced(steps) }
    }))
}
