//! Numbers on their way to a file.

use std::io::{self, Write};

use scanfit::Context;

use crate::Number;
use crate::attribute::with_type;
use crate::error::Error;

/// Bytes gathered between two writes, and two progress calls.
const BLOCK: usize = 1 << 18;

/// Gathers records into blocks, and reports progress.
pub(crate) struct Output<'a> {
    file: &'a mut dyn Write,
    context: &'a Context,
    block: Vec<u8>,
}

impl<'a> Output<'a> {
    pub fn new(file: &'a mut dyn Write, context: &'a Context) -> Self {
        Self { file, context, block: Vec::new() }
    }

    /// Has `record` put out each of `count` records.
    #[inline]
    pub fn each(
        &mut self,
        count: usize,
        mut record: impl FnMut(&mut Self, usize),
    ) -> io::Result<()> {
        for index in 0..count {
            record(self, index);
            if self.block.len() >= BLOCK {
                self.flush()?;
                self.context
                    .report(c"writing", index as f32 / count as f32)
                    .map_err(Error::from)?;
            }
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.file.write_all(&self.block)?;
        self.block.clear();
        Ok(())
    }

    #[inline]
    pub fn put(&mut self, bytes: impl AsRef<[u8]>) {
        self.block.extend_from_slice(bytes.as_ref());
    }

    #[inline]
    pub fn floats(&mut self, values: [f32; 3]) {
        self.put(values.map(f32::to_le_bytes).as_flattened());
    }

    /// A position in binary.
    #[inline]
    pub fn position(&mut self, position: [f64; 3], doubles: bool) {
        if doubles {
            self.put(position.map(f64::to_le_bytes).as_flattened());
        } else {
            self.floats(position.map(|x| x as f32));
        }
    }

    /// A number in binary, given in the machine's byte order.
    pub fn native(&mut self, bytes: &[u8]) {
        if cfg!(target_endian = "big") {
            self.block.extend(bytes.iter().rev())
        } else {
            self.put(bytes)
        }
    }

    /// Numbers as the shortest text that reads back the same, with a space after each.
    pub fn decimals<T: zmij::Float>(&mut self, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.put(zmij::Buffer::new().format(value));
            self.put(" ");
        }
    }

    /// Whole numbers as text, with a space after each.
    pub fn integers<T: itoa::Integer>(&mut self, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.put(itoa::Buffer::new().format(value));
            self.put(" ");
        }
    }

    /// A position as text.
    pub fn coordinates(&mut self, position: [f64; 3], doubles: bool) {
        if doubles { self.decimals(position) } else { self.decimals(position.map(|x| x as f32)) }
    }

    /// Turns the binary record that was put last, whose values have these types, into a line.
    pub fn spell_out(&mut self, numbers: &[Number]) {
        let size: usize = numbers.iter().map(|number| number.size()).sum();
        let record = self.block.split_off(self.block.len() - size);
        let mut rest = &record[..];
        for number in numbers {
            with_type!(*number, T => if let Some((bytes, after)) = rest.split_first_chunk() {
                self.put(format!("{:?} ", T::from_le_bytes(*bytes)));
                rest = after;
            });
        }
        self.end_line();
    }

    /// Ends a line of text, in place of the space after its last number.
    pub fn end_line(&mut self) {
        self.block.pop_if(|byte| *byte == b' ');
        self.put("\n");
    }
}
