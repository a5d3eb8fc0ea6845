//! The header of a PLY file.

use crate::error::{Error, Result, refuse};
use crate::read::source::Source;
use crate::read::text::{Words, decode, quote};
use crate::{Number, limits};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Ascii,
    LittleEndian,
    BigEndian,
}

pub(super) struct Property {
    pub name: String,
    pub number: Number,
    /// The type of its length, if it is a list.
    pub list: Option<Number>,
}

pub(super) struct Element {
    /// In lower case.
    pub name: String,
    pub count: u64,
    pub properties: Vec<Property>,
}

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
}

impl Header {
    pub fn read(source: &mut Source) -> Result<Self> {
        // The body may start with the byte LF, which is no part of a header with CR endings.
        let start = source.peek(64)?;
        let ending = start.iter().position(|byte| b"\r\n".contains(byte)).map(|at| &start[at..]);
        let bare_cr = matches!(ending, Some([b'\r', next, ..]) if !b"\r\n".contains(next));

        let (mut encoding, mut elements) = (None, Vec::new());
        loop {
            if source.position() > limits::HEADER {
                refuse!("the header is longer than the limit of {} bytes", limits::HEADER);
            }
            let line = if bare_cr { source.line_ending_in(|_| 1)? } else { source.line()? };
            let Some(line) = line else { refuse!("the file is cut short: there is no end_header") };
            let mut words = Words(line.text);
            let keyword = words.next().unwrap_or_default().to_ascii_lowercase();
            if keyword == b"end_header" {
                let Some(encoding) = encoding else { refuse!("the header has no format line") };
                return Ok(Self { encoding, elements });
            }
            line.blame(|| {
                match &*keyword {
                    b"format" => {
                        encoding = Some(Encoding::named(words.next().unwrap_or_default())?)
                    }
                    b"element" => {
                        let name = decode(words.next().unwrap_or_default()).to_lowercase();
                        elements.push(Element {
                            name,
                            count: words.natural()?,
                            properties: Vec::new(),
                        });
                    }
                    b"property" => match elements.last_mut() {
                        Some(element) => element.properties.push(Property::parse(words)?),
                        None => refuse!("a property comes before any element"),
                    },
                    [b'0'..=b'9' | b'-', ..] => {
                        refuse!("the data starts, and there is no end_header")
                    }
                    // The word ply, and comments with their keyword or, from some exporters, without.
                    _ => {}
                }
                Ok(())
            })?;
        }
    }
}

impl Encoding {
    fn named(name: &[u8]) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            b"ascii" => Ok(Self::Ascii),
            b"binary_little_endian" => Ok(Self::LittleEndian),
            b"binary_big_endian" => Ok(Self::BigEndian),
            _ => Err(Error::unsupported(format!("{} is not an encoding of PLY", quote(name)))),
        }
    }
}

impl Property {
    fn parse(mut words: Words) -> Result<Self> {
        let mut word = || words.next().unwrap_or_default();
        let (list, number) = match word() {
            first if first.eq_ignore_ascii_case(b"list") => {
                (Some(number(word())?), number(word())?)
            }
            first => (None, number(first)?),
        };
        match words.0.trim_ascii() {
            [] => refuse!("a property has no name"),
            name => Ok(Self { name: decode(name), number, list }),
        }
    }
}

fn number(name: &[u8]) -> Result<Number> {
    Ok(match &*name.to_ascii_lowercase() {
        b"char" | b"int8" => Number::I8,
        b"uchar" | b"uint8" => Number::U8,
        b"short" | b"int16" => Number::I16,
        b"ushort" | b"uint16" => Number::U16,
        b"int" | b"int32" => Number::I32,
        b"uint" | b"uint32" => Number::U32,
        b"int64" => Number::I64,
        b"uint64" => Number::U64,
        b"float" | b"float32" => Number::F32,
        b"double" | b"float64" => Number::F64,
        _ => refuse!("{} is not a type of PLY", quote(name)),
    })
}
