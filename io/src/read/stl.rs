//! STL, binary and ASCII. Its triangles repeat their corners, which are joined again here.

use scanfit::runtime::Buffer;

use super::layout::{Field, Layout};
use super::sink::Sink;
use super::source::Source;
use super::text::{Words, quote};
use crate::Number;
use crate::error::{Result, refuse};

const HEADER: usize = 84;
const FACET: usize = 50;

fn promised_facets(start: &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(*start.get(..HEADER)?.last_chunk()?).into())
}

/// The size that a binary STL file with this start has.
pub(super) fn binary_size(start: &[u8]) -> Option<u64> {
    Some(HEADER as u64 + FACET as u64 * promised_facets(start)?)
}

/// Whether every facet in `start` has a normal of length one or zero, and finite corners.
pub(super) fn looks_binary(start: &[u8]) -> bool {
    let facets = start.get(HEADER..).unwrap_or_default().as_chunks::<FACET>().0;
    let plausible = |facet: &[u8; FACET]| {
        let [normal, corners @ ..] = vectors(facet);
        let square: f64 = normal.iter().map(|x| x * x).sum();
        (square == 0.0 || (square - 1.0).abs() < 0.1)
            && corners.as_flattened().iter().all(|x| x.is_finite())
    };
    promised_facets(start) > Some(0) && !facets.is_empty() && facets.iter().all(plausible)
}

/// A facet's normal and corners.
fn vectors(facet: &[u8; FACET]) -> [[f64; 3]; 4] {
    [0, 12, 24, 36]
        .map(|vector| [0, 4, 8].map(|axis| Number::F32.load(&facet[vector + axis..], false)))
}

pub(super) fn read_binary(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let Some(count) = source.bytes(HEADER)?.and_then(promised_facets) else {
        refuse!("the file is cut short in its header");
    };
    source.holds(count, FACET, "triangles")?;
    let mut joiner = Joiner::new(sink)?;
    source.records(count, FACET, "triangles", |bytes| {
        bytes.as_chunks().0.iter().try_for_each(|facet| joiner.polygon(&vectors(facet)[1..]))
    })?;
    sink.expect_end(source)?;
    Ok("STL, binary".into())
}

pub(super) fn read_text(source: &mut Source, sink: &mut Sink) -> Result<String> {
    let mut corners = sink.context().buffer();
    let mut joiner = Joiner::new(sink)?;
    let (mut in_facet, mut in_solid) = (false, false);
    while let Some(line) = source.full_line()? {
        let mut words = Words(line.text);
        line.blame(|| {
            while let Some(word) = words.next() {
                let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
                if is("vertex") {
                    corners.push(words.numbers()?)?;
                } else if is("facet") && !in_facet {
                    in_facet = true;
                } else if is("normal") {
                    words.nth(2);
                } else if is("endfacet") {
                    if corners.len() < 3 {
                        refuse!("a facet has fewer than three corners");
                    }
                    joiner.polygon(&corners)?;
                    corners.clear();
                    in_facet = false;
                } else if is("solid") || is("endsolid") || is("end") {
                    // The rest of the line is a name.
                    in_solid = is("solid");
                    break;
                } else if is("color") || word.starts_with(b"#") || word == b"\x1A" {
                    break;
                } else if !(is("outer") || is("loop") || is("endloop")) {
                    refuse!("{} has no place here in an STL file", quote(word));
                }
            }
            Ok(())
        })?;
    }
    if in_facet || !corners.is_empty() {
        refuse!("the file is cut short in the middle of a facet");
    }
    if in_solid {
        sink.warn("there is no endsolid, so the file may be cut short");
    }
    Ok("STL, ASCII".into())
}

/// Gives the sink each distinct corner once, unless it streams and would not keep them.
struct Joiner<'a> {
    sink: &'a mut Sink,
    /// A hash table of the sink's points, at most half full. Its length is a power of two.
    slots: Buffer<u32>,
    indices: Buffer<u32>,
}

const FREE: u32 = u32::MAX;

impl<'a> Joiner<'a> {
    fn new(sink: &'a mut Sink) -> Result<Self> {
        sink.begin(Layout::new(Field::all("x y z", Number::F64))?)?;
        Ok(Self { slots: sink.context().filled(64, FREE)?, indices: sink.context().buffer(), sink })
    }

    fn polygon(&mut self, corners: &[[f64; 3]]) -> Result<()> {
        if self.sink.streams() {
            return corners.iter().try_for_each(|corner| self.sink.row(corner));
        }
        self.indices.clear();
        for corner in corners {
            // Adding zero turns -0 into +0.
            let index = self.index_of(corner.map(|x| x + 0.0))?;
            self.indices.push(index)?;
        }
        self.sink.polygon(&self.indices)
    }

    fn index_of(&mut self, corner: [f64; 3]) -> Result<u32> {
        let points = &self.sink.part().positions;
        if 2 * points.len() >= self.slots.len() {
            if i32::try_from(points.len()).is_err() {
                Err(scanfit::Error::Overflow("there are 2^31 vertices; merge them by voxel"))?;
            }
            self.slots = points.context().filled(2 * self.slots.len(), FREE)?;
            for (index, point) in points.iter().enumerate() {
                let slot = slot(&self.slots, points, point);
                self.slots[slot] = index as u32;
            }
        }
        let slot = slot(&self.slots, points, &corner);
        if self.slots[slot] == FREE {
            self.slots[slot] = points.len() as u32;
            self.sink.row(&corner)?;
        }
        Ok(self.slots[slot])
    }
}

/// The slot that numbers `point`, or the free one where it belongs.
fn slot(slots: &[u32], points: &[[f64; 3]], point: &[f64; 3]) -> usize {
    let bits = point.map(f64::to_bits);
    let mix = |hash: u64, word: &u64| {
        (hash.rotate_left(29) ^ word ^ (word >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let mut slot = (bits.iter().fold(0, mix) >> (u64::BITS - slots.len().ilog2())) as usize;
    while slots[slot] != FREE && points[slots[slot] as usize].map(f64::to_bits) != bits {
        slot = (slot + 1) & (slots.len() - 1);
    }
    slot
}
