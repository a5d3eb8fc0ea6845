//! MetaImage, attached (`.mha`) or detached (`.mhd`).

use std::path::Path;

use scanfit::Placement;

use super::data::{Encoding, Header, Skip};
use super::fields::{self, Fields, list, numbers, one_of, plain};
use crate::Number;
use crate::error::{Error, Result};
use crate::read::source::{Source, lines_in};

const TYPES: &[(&str, Number)] = &[
    ("met_char", Number::I8),
    ("met_uchar", Number::U8),
    ("met_short", Number::I16),
    ("met_ushort", Number::U16),
    ("met_int met_long", Number::I32),
    ("met_uint met_ulong", Number::U32),
    ("met_long_long", Number::I64),
    ("met_ulong_long", Number::U64),
    ("met_float", Number::F32),
    ("met_double", Number::F64),
];

/// Lines among which the number of axes is looked for.
const FIRST_LINES: usize = 32;

pub(super) fn recognises(start: &[u8]) -> bool {
    let names = lines_in(start, true).take(FIRST_LINES);
    let mut names = names.filter_map(|line| Some(&line.text[..memchr::memchr(b'=', line.text)?]));
    names.any(|name| plain(name) == "ndims")
}

pub(super) fn header(source: &mut Source, _: &Path) -> Result<Header> {
    let mut fields = Fields::default();
    while let Some(line) = fields::line(source)? {
        let is_field = line.first().is_some_and(|first| !b"#/".contains(first));
        if is_field && fields.add(&line, b'=')? == "elementdatafile" {
            break;
        }
    }
    let count = fields.need("NDims", fields::dimension)?;
    let sizes = fields.need("DimSize", |value| list(value, count, |words| words.natural()))?;
    let (sizes, axes) = fields::three_axes(&sizes)?;
    if fields.get(&["ElementNumberOfChannels"], fields::natural)?.is_some_and(|it| it != 1) {
        return Err(Error::unsupported("this has several values a voxel; save one"));
    }
    let is = |names: &[&str]| {
        fields.get(names, |value| one_of(&[("true t 1", true), ("false f 0", false)], value))
    };
    let encoding = match (is(&["BinaryData"])?, is(&["CompressedData"])?) {
        (Some(false), _) => Encoding::Text,
        (_, Some(true)) => Encoding::Zlib,
        _ => Encoding::Raw,
    };
    let data_file = fields.need("ElementDataFile", |value| {
        (plain(value) != "local").then(|| fields::file_name(value)).transpose()
    })?;
    // It counts from the start of the file, of which an attached header has taken some.
    let skip = match fields.get(&["HeaderSize"], fields::skip)?.unwrap_or(Skip::Bytes(0)) {
        Skip::Bytes(bytes) if data_file.is_none() => {
            Skip::Bytes(bytes.saturating_sub(source.position()))
        }
        skip => skip,
    };
    if encoding == Encoding::Zlib && skip != Skip::Bytes(0) {
        return Err(Error::unsupported("a \"HeaderSize\" is not read with compressed data"));
    }
    Ok(Header {
        big_endian: is(&["BinaryDataByteOrderMSB", "ElementByteOrderMSB"])?.unwrap_or(false),
        encoding,
        skip,
        data_file,
        placement: placement(&fields, count, axes)?,
        ..Header::new("MetaImage", sizes, fields.need("ElementType", |it| one_of(TYPES, it))?)
    })
}

fn placement(fields: &Fields, count: u64, axes: [usize; 3]) -> Result<Option<Placement>> {
    let each = |names: &[&str]| {
        fields.get(names, |value| numbers(value, count).map(|all| axes.map(|axis| all[axis])))
    };
    let origin = each(&["Offset", "Position", "Origin"])?;
    let steps = each(&["ElementSpacing"])?.or(each(&["ElementSize"])?);
    // Each run of `count` numbers is the direction of one axis.
    let directions = fields.get(&["TransformMatrix", "Rotation", "Orientation"], |value| {
        let all = numbers(value, count * count)?;
        Ok(axes.map(|axis| axes.map(|part| all[axis * count as usize + part])))
    })?;
    Ok((origin.is_some() || steps.is_some() || directions.is_some()).then(|| {
        let directions = directions.unwrap_or(Placement::spaced([1.0; 3]).axes);
        let axes = [0, 1, 2].map(|i| directions[i].map(|x| x * steps.map_or(1.0, |it| it[i])));
        Placement { origin: origin.unwrap_or_default(), axes }
    }))
}
