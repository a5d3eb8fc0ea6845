//! A stream of bytes that can be looked into, taken in blocks, or read by lines.

use std::cell::Cell;
use std::io::{self, Read};
use std::ops::Range;

use scanfit::Context;
use scanfit::runtime::Buffer;

use crate::error::{Error, Result, refuse};
use crate::limits;

/// Bytes asked of the stream at a time. Fewer cost system calls, and more leave the cache.
const BLOCK: usize = 1 << 17;

/// The same at first, so that a small file takes little memory.
const FIRST_BLOCK: usize = 1 << 11;

/// Bytes from which a file's format and a table's columns are told: over a thousand rows. It is
/// also the most that may come before a table's first row.
pub(super) const SAMPLE: usize = 1 << 16;

/// How far into a file its readers are, for the progress callback.
pub(super) struct Meter<'a> {
    pub context: &'a Context,
    /// The size of the file as stored, if it is known.
    pub size: Option<u64>,
    /// Stored bytes read so far.
    pub done: Cell<u64>,
}

impl Meter<'_> {
    /// Fails if a decoder has made more than `most` times the bytes that have been read.
    pub fn check_expansion(&self, expanded: u64, most: u64) -> Result<()> {
        if expanded > limits::FREE_EXPANSION + most * self.done.get() {
            refuse!(
                "the data expands past the limit of {most} times its size; if it is a real scan, unpack it first"
            );
        }
        Ok(())
    }

    pub fn report(&self) -> Result<()> {
        let fraction = self.size.map_or(0.0, |size| self.done.get() as f32 / size.max(1) as f32);
        Ok(self.context.report(c"reading", fraction)?)
    }
}

pub(super) struct Source<'a> {
    stream: Box<dyn Read + 'a>,
    pub meter: &'a Meter<'a>,
    /// Whether the stream is the stored file itself, and not a decoder.
    stored: bool,
    window: Buffer<u8>,
    start: usize,
    end: usize,
    ended: bool,
    /// Bytes that have been taken from the stream.
    received: u64,
    lines: u64,
}

/// A line of text without its ending.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a [u8],
    pub number: u64,
}

impl Line<'_> {
    /// The result of `body`, with this line's number on its error.
    #[inline]
    pub fn blame<T>(&self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        body().map_err(|error| error.within(format_args!("line {}", self.number)))
    }
}

impl<'a> Source<'a> {
    pub fn new(stream: impl Read + 'a, meter: &'a Meter<'a>) -> Self {
        let (stream, window) = (Box::new(stream), meter.context.buffer());
        Self {
            stream,
            meter,
            stored: true,
            window,
            start: 0,
            end: 0,
            ended: false,
            received: 0,
            lines: 0,
        }
    }

    /// The rest of this source as `decoder` turns it out.
    pub fn through<R: Read + 'a>(self, decoder: impl FnOnce(Self) -> R) -> Self {
        let meter = self.meter;
        Self { stored: false, ..Self::new(decoder(self), meter) }
    }

    /// Bytes consumed so far.
    pub fn position(&self) -> u64 {
        self.received - (self.end - self.start) as u64
    }

    /// Bytes left, where the system vouches for them.
    pub fn remaining(&self) -> Option<u64> {
        self.meter.size.filter(|_| self.stored)?.checked_sub(self.position())
    }

    /// The bytes at hand, not consumed: `least` or more, unless the stream ends first.
    #[inline]
    pub fn peek(&mut self, least: usize) -> Result<&[u8]> {
        if self.end - self.start < least {
            self.fill(least)?;
        }
        Ok(&self.window[self.start..self.end])
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// The next [`SAMPLE`] bytes, not consumed, and whether more follow. It is the same sample
    /// however the stream delivers its bytes.
    pub fn sample(&mut self) -> Result<(&[u8], bool)> {
        let bytes = self.peek(SAMPLE + 1)?;
        Ok((&bytes[..bytes.len().min(SAMPLE)], bytes.len() > SAMPLE))
    }

    /// The next `count` bytes, or none if the stream ends first.
    #[inline]
    pub fn bytes(&mut self, count: usize) -> Result<Option<&[u8]>> {
        if self.peek(count)?.len() < count {
            return Ok(None);
        }
        self.start += count;
        Ok(Some(&self.window[self.start - count..self.start]))
    }

    /// Hands `count` records of `size` bytes to `body`, many at a time. `what` names them.
    pub fn records(
        &mut self,
        count: u64,
        size: usize,
        what: &str,
        mut body: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        while done < count && size > 0 {
            let bytes = self.peek(size)?;
            let here = (count - done).min((bytes.len() / size) as u64) as usize;
            if here == 0 {
                return Err(cut_short(done, count, what));
            }
            body(&bytes[..here * size])?;
            self.consume(here * size);
            done += here as u64;
        }
        Ok(())
    }

    /// Whether `count` records of `size` bytes are known to be there. Fails if they are known
    /// not to be.
    pub fn holds(&self, count: u64, size: usize, what: &str) -> Result<bool> {
        match self.remaining().and_then(|bytes| bytes.checked_div(size as u64)) {
            Some(there) if there < count => Err(cut_short(there, count, what)),
            there => Ok(there.is_some()),
        }
    }

    /// The next line, whichever of LF, CR LF and CR ends it.
    #[inline]
    pub fn line(&mut self) -> Result<Option<Line<'_>>> {
        self.line_ending_in(usual_ending)
    }

    /// The next line. `ending` is shown the bytes from its first CR or LF on, and says how many
    /// of them end the line.
    #[inline]
    pub fn line_ending_in(&mut self, ending: impl Fn(&[u8]) -> usize) -> Result<Option<Line<'_>>> {
        let range = self.next_line(ending)?;
        Ok(range.map(|range| Line { text: &self.window[range], number: self.lines }))
    }

    /// Consumes a line, and says where in the window it is.
    #[inline]
    fn next_line(&mut self, ending: impl Fn(&[u8]) -> usize) -> Result<Option<Range<usize>>> {
        const LONGEST_ENDING: usize = 3;
        let mut searched = 0;
        let (len, skip) = loop {
            let bytes = &self.window[self.start..self.end];
            let found = memchr::memchr2(b'\n', b'\r', &bytes[searched..]).map(|at| searched + at);
            searched = found.unwrap_or(bytes.len());
            match found {
                _ if searched > limits::LINE => {
                    refuse!(
                        "line {} is longer than the limit of {} bytes",
                        self.lines + 1,
                        limits::LINE
                    )
                }
                Some(at) if at + LONGEST_ENDING <= bytes.len() || self.ended => {
                    break (at, ending(&bytes[at..]));
                }
                None if self.ended && bytes.is_empty() => return Ok(None),
                None if self.ended => break (bytes.len(), 0),
                _ => self.fill(bytes.len() + 1)?,
            }
        };
        let range = self.start..self.start + len;
        self.start += len + skip;
        self.lines += 1;
        Ok(Some(range))
    }

    /// Whether more than padding is left.
    pub fn has_more(&mut self) -> Result<bool> {
        let padding = |byte: &u8| byte.is_ascii_whitespace() || b"\0\x1A".contains(byte);
        Ok(!self.sample()?.0.iter().all(padding))
    }

    /// The next line that holds more than white space.
    #[inline]
    pub fn full_line(&mut self) -> Result<Option<Line<'_>>> {
        self.line_with(|text| text)
    }

    /// The next line of which `trim` leaves more than white space, as it leaves it.
    #[inline]
    pub fn line_with(&mut self, trim: impl Fn(&[u8]) -> &[u8]) -> Result<Option<Line<'_>>> {
        while let Some(range) = self.next_line(usual_ending)? {
            if !trim(&self.window[range.clone()]).trim_ascii_start().is_empty() {
                return Ok(Some(Line { text: trim(&self.window[range]), number: self.lines }));
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn fill(&mut self, least: usize) -> Result<()> {
        if self.ended {
            return Ok(());
        }
        self.window.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < least && !self.ended {
            // The window grows with the bytes that arrive, never with what a header asks for.
            let len = self.window.len();
            if self.end == len || (len < BLOCK && self.received > len as u64) {
                self.window.resize((2 * len).max(FIRST_BLOCK), 0)?;
            }
            let count = match self.stream.read(&mut self.window[self.end..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                result => result?,
            };
            self.end += count;
            self.received += count as u64;
            self.ended = count == 0;
            if self.stored {
                self.meter.done.set(self.received);
            }
            self.meter.report()?;
        }
        Ok(())
    }
}

impl Read for Source<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

#[inline]
fn usual_ending(bytes: &[u8]) -> usize {
    match bytes {
        [b'\r', b'\n', ..] => 2,
        // What a second conversion to Windows endings leaves.
        [b'\r', b'\r', b'\n', ..] => 3,
        _ => 1,
    }
}

/// The whole lines in the first bytes of a file, of which there are `more`, with their numbers.
pub(super) fn lines_in(mut bytes: &[u8], more: bool) -> impl Iterator<Item = Line<'_>> + Clone {
    (1..).map_while(move |number| {
        let end = memchr::memchr2(b'\n', b'\r', bytes);
        let len = end.or((!more && !bytes.is_empty()).then_some(bytes.len()))?;
        let (text, rest) = bytes.split_at(len);
        bytes = rest.get(usual_ending(rest)..).unwrap_or_default();
        Some(Line { text, number })
    })
}

/// The error for a file that ends before it has kept its header's promise.
pub(super) fn cut_short(found: u64, promised: u64, what: &str) -> Error {
    Error::malformed(format!(
        "the file is cut short: it holds {found} of the {promised} {what} that its header promises"
    ))
}
