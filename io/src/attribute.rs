//! Named values that points carry, each in the type that its file gave it.

use scanfit::runtime::Buffer;
use scanfit::{Context, Result};

/// The type of a number in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Number {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

/// Evaluates `$body` with `$T` as the Rust type of a [`Number`].
macro_rules! with_type {
    ($number:expr, $T:ident => $body:expr) => {
        with_type!($number, $T, $body, I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32,
            I64 i64, U64 u64, F32 f32, F64 f64)
    };
    ($number:expr, $T:ident, $body:expr, $($variant:ident $type:ty),*) => {
        match $number {$(
            #[allow(clippy::unnecessary_cast)]
            $crate::Number::$variant => {
                type $T = $type;
                $body
            }
        )*}
    };
}
pub(crate) use with_type;

impl Number {
    /// The bytes that one takes.
    pub fn size(self) -> usize {
        with_type!(self, T => size_of::<T>())
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The number that `bytes` start with.
    #[inline]
    pub(crate) fn load(self, bytes: &[u8], big_endian: bool) -> f64 {
        with_type!(self, T => {
            let bytes = *bytes.first_chunk().expect("a record holds its fields");
            (if big_endian { T::from_be_bytes(bytes) } else { T::from_le_bytes(bytes) }) as f64
        })
    }
}

/// One more value for each point, such as an intensity or a confidence.
#[derive(Debug)]
pub struct Attribute {
    name: String,
    number: Number,
    store: Store,
}

#[derive(Debug)]
enum Store {
    /// Numbers of any type, in the machine's byte order.
    Bytes(Buffer<u8>),
    /// The caller's own buffer, taken over without a copy.
    Floats(Buffer<f32>),
}

const BIG_ENDIAN: bool = cfg!(target_endian = "big");

impl Attribute {
    pub(crate) fn new(context: &Context, name: &str, number: Number) -> Self {
        Self { name: name.into(), number, store: Store::Bytes(context.buffer()) }
    }

    pub(crate) fn from_floats(name: &str, values: Buffer<f32>) -> Self {
        Self { name: name.into(), number: Number::F32, store: Store::Floats(values) }
    }

    /// The name, as the file spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type that the values are kept in.
    pub fn number(&self) -> Number {
        self.number
    }

    /// The values, one for each point.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        let numbers = self.bytes().chunks_exact(self.number.size());
        numbers.map(|bytes| self.number.load(bytes, BIG_ENDIAN))
    }

    pub(crate) fn value(&self, index: usize) -> f64 {
        self.number.load(self.bytes_of(index), BIG_ENDIAN)
    }

    fn bytes(&self) -> &[u8] {
        match &self.store {
            Store::Bytes(bytes) => bytes,
            Store::Floats(floats) => bytemuck::cast_slice(floats),
        }
    }

    /// One value, in the machine's byte order.
    pub(crate) fn bytes_of(&self, index: usize) -> &[u8] {
        &self.bytes()[index * self.number.size()..][..self.number.size()]
    }

    /// Appends the number of this type that `bytes` start with, to the bit.
    pub(crate) fn push_bytes(&mut self, bytes: &[u8], big_endian: bool) -> Result<()> {
        let bytes = &bytes[..self.number.size()];
        match &mut self.store {
            Store::Bytes(all) if big_endian == BIG_ENDIAN => all.extend(bytes.iter().copied()),
            Store::Bytes(all) => all.extend(bytes.iter().rev().copied()),
            Store::Floats(all) => all.push(Number::F32.load(bytes, big_endian) as f32),
        }
    }

    pub(crate) fn push(&mut self, value: f64) -> Result<()> {
        with_type!(self.number, T => self.push_bytes(&(value as T).to_ne_bytes(), BIG_ENDIAN))
    }

    /// Appends some of the values of `other`, whose type is the same.
    pub(crate) fn copy(
        &mut self,
        other: &Self,
        mut indices: impl Iterator<Item = usize>,
    ) -> Result<()> {
        indices.try_for_each(|index| self.push_bytes(other.bytes_of(index), BIG_ENDIAN))
    }

    /// Gives the points up to `len` that have no value NaN, or zero if the type is an integer.
    pub(crate) fn pad(&mut self, len: usize) -> Result<()> {
        let known = self.values().len();
        (known..len).try_for_each(|_| self.push(f64::NAN))
    }

    /// Appends all of `other`. If the types differ, the values become doubles.
    pub(crate) fn append(&mut self, context: &Context, other: &Self) -> Result<()> {
        if self.number == other.number {
            return self.copy(other, 0..other.values().len());
        }
        if self.number != Number::F64 {
            let mut wide = Self::new(context, &self.name, Number::F64);
            self.values().try_for_each(|value| wide.push(value))?;
            *self = wide;
        }
        other.values().try_for_each(|value| self.push(value))
    }
}
