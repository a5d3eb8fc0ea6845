//! The compressed chunks of LAZ, in order, without the table at the file's end.

use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use laz::record::{
    LayeredPointRecordDecompressor, RecordDecompressor, SequentialPointRecordDecompressor,
};
use laz::{LazItemType, LazVlr};

use super::decoder_error;
use crate::error::{Error, Result, refuse};
use crate::read::source::{Meter, Source, cut_short};
use crate::{Number, limits};

/// Points between two progress calls: a few milliseconds.
const PULSE: u64 = 1 << 12;

const DAMAGED_SCHEME: &str = "the record that says how the points are compressed is damaged";

/// Gives `body` the `count` records of `size` bytes that are compressed as `description` says.
pub(super) fn read(
    source: &mut Source,
    description: &[u8],
    count: u64,
    size: usize,
    body: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    const UNCHUNKED: u8 = 1;
    const LAYERED: u8 = 3;
    let scheme = LazVlr::from_buffer(description).map_err(scheme_error)?;
    let kind = description[0];
    // The decoder keeps tables for each byte of a record.
    let sizes = scheme.items().iter().map(|item| usize::from(item.size()));
    if size > limits::LAZ_RECORD {
        refuse!("a compressed point has {size} bytes, and the limit is {}", limits::LAZ_RECORD);
    } else if sizes.clone().sum::<usize>() != size || sizes.min() == Some(0) {
        refuse!("{DAMAGED_SCHEME}");
    }
    if kind != UNCHUNKED && source.bytes(size_of::<u64>())?.is_none() {
        return Err(cut_short(0, count, "points"));
    }
    if kind != UNCHUNKED && kind != LAYERED && scheme.uses_variable_size_chunks() {
        return Err(Error::unsupported(
            "chunks of varying size are read only in point formats 6 to 10",
        ));
    }
    let mut chunks =
        Chunks { scheme: &scheme, meter: source.meter, record: vec![0; size], expanded: 0, body };
    let mut done = 0;
    while done < count {
        let left = count - done;
        done += if kind == LAYERED {
            let (bytes, points) = layered_chunk(source, &scheme, size)?
                .ok_or_else(|| cut_short(done, count, "points"))?;
            chunks
                .decode(LayeredPointRecordDecompressor::new(Cursor::new(bytes)), points.min(left))?
        } else {
            let points = if kind == UNCHUNKED { left } else { scheme.chunk_size().into() };
            chunks.decode(SequentialPointRecordDecompressor::new(&mut *source), points.min(left))?
        };
    }
    Ok(())
}

/// The bytes of the next chunk and its number of points. It holds its first point as it is, that
/// number, the sizes of its layers, and then the layers.
fn layered_chunk<'a>(
    source: &'a mut Source,
    scheme: &LazVlr,
    size: usize,
) -> Result<Option<(&'a [u8], u64)>> {
    let layers = scheme.items().iter().map(|item| match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(bytes) => usize::from(bytes),
        _ => 1,
    });
    let head = size + 4 + 4 * layers.sum::<usize>();
    let Some(counts) = source.peek(head)?.get(size..head) else { return Ok(None) };
    let mut counts = counts.chunks_exact(4).map(|bytes| Number::U32.load(bytes, false) as u64);
    let (points, len) = (counts.next().unwrap_or(0), head as u64 + counts.sum::<u64>());
    if points == 0 || len > limits::LAZ_CHUNK {
        refuse!("the compressed points are damaged: a chunk claims {points} points in {len} bytes");
    }
    Ok(source.bytes(len as usize)?.map(|bytes| (bytes, points)))
}

struct Chunks<'a, F> {
    scheme: &'a LazVlr,
    meter: &'a Meter<'a>,
    record: Vec<u8>,
    /// Bytes of records so far.
    expanded: u64,
    body: F,
}

impl<F: FnMut(&[u8]) -> Result<()>> Chunks<'_, F> {
    fn decode<R: Read>(
        &mut self,
        mut decoder: impl RecordDecompressor<R>,
        points: u64,
    ) -> Result<u64> {
        decoder.set_fields_from(self.scheme.items()).map_err(scheme_error)?;
        if decoder.record_size() != self.record.len() {
            refuse!("{DAMAGED_SCHEME}");
        }
        for done in 0..points {
            // The decoder indexes its tables with what it has decoded.
            match catch_unwind(AssertUnwindSafe(|| decoder.decompress_next(&mut self.record))) {
                Ok(result) => result.map_err(decoder_error)?,
                Err(_) => refuse!("the compressed points are damaged"),
            }
            (self.body)(&self.record)?;
            self.expanded += self.record.len() as u64;
            if done % PULSE == 0 {
                self.meter.check_expansion(self.expanded, limits::LAZ_EXPANSION)?;
                self.meter.report()?;
            }
        }
        Ok(points)
    }
}

fn scheme_error(error: laz::LasZipError) -> Error {
    Error::malformed(format!("{DAMAGED_SCHEME}: {error}"))
}
