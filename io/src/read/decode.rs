//! Streams that undo gzip and UTF-16.

use std::io::{self, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};
use flate2::read::{MultiGzDecoder, ZlibDecoder};

use super::source::{Meter, Source};
use crate::error::{Error, ErrorKind};
use crate::limits;

/// Expands gzip, within the limit.
pub(super) struct Gunzip<'a> {
    meter: &'a Meter<'a>,
    decoder: Box<dyn Read + 'a>,
    expanded: u64,
}

impl<'a> Gunzip<'a> {
    pub fn new(source: Source<'a>) -> Self {
        Self { meter: source.meter, decoder: Box::new(MultiGzDecoder::new(source)), expanded: 0 }
    }

    /// The same for data with zlib's header and checksum.
    pub fn zlib(source: Source<'a>) -> Self {
        Self { meter: source.meter, decoder: Box::new(ZlibDecoder::new(source)), expanded: 0 }
    }
}

impl Read for Gunzip<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(out).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::malformed("the gzip data is cut short"),
            _ => match Error::from(error) {
                error if error.kind() == ErrorKind::System => {
                    Error::malformed(format!("gzip: {error}"))
                }
                ours => ours,
            },
        })?;
        self.expanded += count as u64;
        self.meter.check_expansion(self.expanded, limits::GZIP_EXPANSION)?;
        Ok(count)
    }
}

/// Turns UTF-16 into UTF-8.
pub(super) struct Utf16<'a> {
    source: Source<'a>,
    /// Gone once the source has ended.
    decoder: Option<Decoder>,
    decoded: io::Cursor<Vec<u8>>,
}

impl<'a> Utf16<'a> {
    /// The kind of UTF-16 that `start` is in, going by its mark or else by its ASCII.
    pub fn detect(start: &[u8]) -> Option<&'static Encoding> {
        let units = start.as_chunks::<2>().0;
        let mostly_text = |value: fn([u8; 2]) -> u16| {
            let is_text = |unit: &&[u8; 2]| matches!(value(**unit), 9..=13 | 32..=126);
            let zero = units.contains(&[0; 2]);
            !zero && 4 * units.iter().filter(is_text).count() > 3 * units.len()
        };
        match start {
            // UTF-32.
            [0xFF, 0xFE, 0, 0, ..] => None,
            [0xFF, 0xFE, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] => Some(UTF_16BE),
            _ if mostly_text(u16::from_le_bytes) => Some(UTF_16LE),
            _ => mostly_text(u16::from_be_bytes).then_some(UTF_16BE),
        }
    }

    pub fn new(source: Source<'a>, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder_with_bom_removal());
        Self { source, decoder, decoded: io::Cursor::default() }
    }
}

impl Read for Utf16<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        const BLOCK: usize = 1 << 16;
        loop {
            let count = self.decoded.read(out)?;
            let Some(decoder) = self.decoder.as_mut().filter(|_| count == 0) else {
                return Ok(count);
            };
            let (input, decoded) = (self.source.peek(1)?, self.decoded.get_mut());
            let last = input.is_empty();
            decoded.resize(BLOCK, 0);
            let (_, taken, made, _) = decoder.decode_to_utf8(input, decoded, last);
            decoded.truncate(made);
            self.decoded.set_position(0);
            self.source.consume(taken);
            self.decoder.take_if(|_| last);
        }
    }
}
