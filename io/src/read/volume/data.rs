//! What every volume's header comes down to, and the reading of the voxels that it describes.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use scanfit::Placement;
use scanfit::runtime::{Buffer, Element};

use crate::error::{Error, Result, refuse};
use crate::read::decode::Gunzip;
use crate::read::source::{Source, cut_short};
use crate::read::text::{Words, quote};
use crate::{Number, attribute::with_type, limits};

/// The types that are kept as they are. Integers of 64 bits become doubles.
pub(super) const TYPES: [(Number, Element); 8] = [
    (Number::I8, Element::I8),
    (Number::U8, Element::U8),
    (Number::I16, Element::I16),
    (Number::U16, Element::U16),
    (Number::I32, Element::I32),
    (Number::U32, Element::U32),
    (Number::F32, Element::F32),
    (Number::F64, Element::F64),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Raw,
    Gzip,
    Zlib,
    Text,
}

/// What comes before the first voxel, after any compression is undone.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Skip {
    Bytes(u64),
    /// Whatever is not needed: the voxels end the file.
    Rest,
}

pub(super) struct Header {
    pub format: &'static str,
    pub sizes: [u64; 3],
    pub number: Number,
    pub big_endian: bool,
    pub encoding: Encoding,
    /// Lines before the data, and before any compression begins.
    pub lines: u64,
    pub skip: Skip,
    /// The file that holds the voxels, unless they follow the header.
    pub data_file: Option<PathBuf>,
    /// The scale and the offset of the values.
    pub scaling: [f64; 2],
    pub placement: Option<Placement>,
    /// What the coordinates are, for the user.
    pub space: Option<String>,
    /// Whether data after the last voxel means that the sizes are wrong.
    pub is_exact: bool,
}

pub(super) fn describe(data_file: &Path) -> String {
    format!("its data file {}", quote(data_file.as_os_str().as_encoded_bytes()))
}

/// Opens the file that the header at `header` names. A header is somebody else's text, so it may
/// not make the program read what was not handed over with it, nor wait on a pipe or a device.
pub(super) fn open_beside(header: Option<&Path>, name: &Path) -> Result<File> {
    const OUTSIDE: &str = "it is not in the header's folder or below it; move it there";
    let Some(header) = header else {
        return Err(Error::unsupported("a detached header must be read from a file"));
    };
    if !name.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        refuse!("{OUTSIDE}");
    }
    let folder = header.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let path = folder.join(name).canonicalize()?;
    if !path.starts_with(folder.canonicalize()?) {
        refuse!("{OUTSIDE}");
    } else if !path.is_file() {
        refuse!("it is not a plain file");
    }
    Ok(File::open(path)?)
}

impl Header {
    /// Little-endian numbers that follow the header at once.
    pub fn new(format: &'static str, sizes: [u64; 3], number: Number) -> Self {
        Self {
            format,
            sizes,
            number,
            big_endian: false,
            encoding: Encoding::Raw,
            lines: 0,
            skip: Skip::Bytes(0),
            data_file: None,
            scaling: [1.0, 0.0],
            placement: None,
            space: None,
            is_exact: false,
        }
    }

    pub fn element(&self) -> Element {
        TYPES.iter().find(|it| it.0 == self.number).map_or(Element::F64, |it| it.1)
    }

    pub fn checked_sizes(&self) -> Result<[usize; 3]> {
        if !self.sizes.iter().all(|size| (1..=limits::VOXELS).contains(size)) {
            refuse!("a size is zero, or over the limit of {} voxels", limits::VOXELS);
        }
        Ok(self.sizes.map(|size| size as usize))
    }

    pub fn describe(&self, is_gzipped: bool) -> String {
        let notes = [
            (self.data_file.is_some(), "detached"),
            (self.big_endian && self.number.size() > 1, "big-endian"),
            (self.encoding == Encoding::Text, "text"),
            (self.encoding == Encoding::Zlib, "compressed"),
            (self.encoding == Encoding::Gzip || is_gzipped, "gzipped"),
        ];
        let notes = notes.iter().filter(|note| note.0).map(|note| note.1);
        notes.chain(self.space.as_deref()).fold(self.format.into(), |how, note| how + "; " + note)
    }

    /// The voxels, as [`element`](Self::element) and in the machine's byte order. The sizes
    /// must have been checked.
    pub fn read(&self, mut source: Source, warnings: &mut Vec<String>) -> Result<Buffer<u8>> {
        for _ in 0..self.lines {
            source.line()?.ok_or_else(|| Error::malformed("the file ends in the lines to skip"))?;
        }
        let mut source = match self.encoding {
            Encoding::Gzip => source.through(Gunzip::new),
            Encoding::Zlib => source.through(Gunzip::zlib),
            Encoding::Raw | Encoding::Text => source,
        };
        let count: u64 = self.sizes.iter().product();
        let skip = match (self.skip, source.remaining()) {
            (Skip::Bytes(bytes), _) => bytes,
            (Skip::Rest, Some(left)) if self.encoding == Encoding::Raw => {
                left.saturating_sub(count * self.number.size() as u64)
            }
            _ => return Err(Error::unsupported("a skip of -1 needs raw data in a plain file")),
        };
        io::copy(&mut (&mut source).take(skip), &mut io::sink())?;

        let (bytes, has_more) = match self.encoding {
            Encoding::Text => self.text(&mut source, count)?,
            _ if self.is_exact => (self.binary(&mut source, count)?, !source.peek(1)?.is_empty()),
            _ => (self.binary(&mut source, count)?, source.has_more()?),
        };
        if has_more && self.is_exact {
            refuse!("the file holds more than {count} voxels; check their sizes and type");
        } else if has_more {
            warnings.push(format!("there is more data after the {count} voxels"));
        }
        // Only at its end does gzip find that it was damaged.
        if source.remaining().is_none() {
            io::copy(&mut source, &mut io::sink())?;
        }
        Ok(bytes)
    }

    fn binary(&self, source: &mut Source, count: u64) -> Result<Buffer<u8>> {
        let (size, mut bytes) = (self.number.size(), source.meter.context.buffer());
        let total = usize::try_from(count * size as u64).unwrap_or(usize::MAX);
        if source.holds(count, size, "voxels")? {
            bytes.reserve_exact(total)?;
        }
        let is_kept = TYPES.iter().any(|it| it.0 == self.number);
        source.records(count, size, "voxels", |block| {
            // Memory grows with the bytes that arrive, and never past what the header asks for.
            let start = bytes.len();
            if block.len() > bytes.capacity() - start {
                bytes.reserve_exact(start.max(block.len()).min(total - start))?;
            }
            bytes.extend(block.iter().copied())?;
            let numbers = bytes[start..].chunks_exact_mut(size);
            if !is_kept {
                numbers.for_each(|it| {
                    it.copy_from_slice(&self.number.load(it, self.big_endian).to_ne_bytes())
                });
            } else if size > 1 && self.big_endian != cfg!(target_endian = "big") {
                numbers.for_each(<[u8]>::reverse);
            }
            Ok(())
        })?;
        Ok(bytes)
    }

    /// The voxels of a text, and whether more words follow.
    fn text(&self, source: &mut Source, count: u64) -> Result<(Buffer<u8>, bool)> {
        let number = TYPES.iter().find(|it| it.0 == self.number).map_or(Number::F64, |it| it.0);
        let (mut bytes, mut done) = (source.meter.context.buffer(), 0);
        while let Some(line) = source.full_line()? {
            let mut words = Words(line.text);
            while done < count && !words.is_empty() {
                let value = line.blame(|| words.number())?;
                with_type!(number, T => {
                    if !number.is_float() && value as T as f64 != value {
                        refuse!("line {}: {value} does not fit the header's type", line.number);
                    }
                    bytes.extend((value as T).to_ne_bytes())?;
                });
                done += 1;
            }
            if done == count {
                return Ok((bytes, !words.is_empty() || source.has_more()?));
            }
        }
        Err(cut_short(done, count, "voxels"))
    }
}
