//! Views of the host's arrays of 3-vectors, in whatever layout and type it keeps them.

use core::marker::PhantomData;

use super::{Element, Error, Result, Scalar};

/// Where the numbers of an array lie, in bytes. They need not be aligned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Strides {
    /// From one vector to the next. Zero repeats one vector.
    pub point: isize,
    /// From x to y, and from y to z.
    pub axis: isize,
}

impl Strides {
    /// x, y, z, x, y, z, with nothing between.
    pub const fn packed(element: Element) -> Self {
        Self { point: 3 * element.size() as isize, axis: element.size() as isize }
    }

    /// The lowest byte offset that `len` vectors touch, and one past the highest.
    fn extent(self, len: usize, element: Element) -> Option<(isize, isize)> {
        let Some(last) = len.checked_sub(1) else { return Some((0, 0)) };
        let points = self.point.checked_mul(last.try_into().ok()?)?;
        let axes = self.axis.checked_mul(2)?;
        let low = points.min(0).checked_add(axes.min(0))?;
        let high = points.max(0).checked_add(axes.max(0))?.checked_add(element.size() as isize)?;
        high.checked_sub(low).map(|_| (low, high))
    }
}

/// A borrowed array of 3-vectors. Each number stands for `offset + scale * stored`.
///
/// ```
/// # use scanfit::Vectors;
/// let tenths: [[i16; 3]; 2] = [[10, 20, 30], [-10, 0, 5]];
/// let points = Vectors::new(&tenths).scaled([0.1; 3], [0.0, 0.0, 100.0]);
/// assert_eq!(points.get(1), [-1.0, 0.0, 100.5]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Vectors<'a> {
    first: *const u8,
    len: usize,
    element: Element,
    strides: Strides,
    scale: [f64; 3],
    offset: [f64; 3],
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: it is a shared borrow of plain numbers.
unsafe impl Send for Vectors<'_> {}
// SAFETY: as above.
unsafe impl Sync for Vectors<'_> {}

impl<'a> Vectors<'a> {
    /// A view of packed vectors.
    pub fn new<T: Scalar>(vectors: &'a [[T; 3]]) -> Self {
        Self::packed(vectors.as_ptr().cast(), vectors.len(), T::ELEMENT)
    }

    /// A view of `len` vectors in `bytes`, which start with the first one's x.
    pub fn strided(
        bytes: &'a [u8],
        len: usize,
        element: Element,
        strides: Strides,
    ) -> Result<Self> {
        match strides.extent(len, element) {
            Some((0, end)) if end as usize <= bytes.len() => {
                Ok(Self { strides, ..Self::packed(bytes.as_ptr(), len, element) })
            }
            _ => Err(Error::InvalidArgument("the count and strides reach outside the array")),
        }
    }

    /// A view of memory that Rust does not know, whose first vector's x is at `first`.
    ///
    /// # Safety
    ///
    /// Every number described must be readable, and unchanged, for `'a`.
    pub unsafe fn from_raw(
        first: *const u8,
        len: usize,
        element: Element,
        strides: Strides,
    ) -> Result<Self> {
        if first.is_null() && len > 0 {
            return Err(Error::InvalidArgument("an array's data pointer is null"));
        }
        strides
            .extent(len, element)
            .ok_or(Error::Overflow("an array's count and strides exceed memory"))?;
        Ok(Self { strides, ..Self::packed(first, len, element) })
    }

    fn packed(first: *const u8, len: usize, element: Element) -> Self {
        let strides = Strides::packed(element);
        Self {
            first,
            len,
            element,
            strides,
            scale: [1.0; 3],
            offset: [0.0; 3],
            borrow: PhantomData,
        }
    }

    /// The same numbers with a scale and an offset for each axis, as fixed-point data has.
    #[must_use]
    pub fn scaled(self, scale: [f64; 3], offset: [f64; 3]) -> Self {
        Self { scale, offset, ..self }
    }

    /// The number of vectors.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// One vector.
    ///
    /// # Panics
    ///
    /// If `index` is not below [`len`](Self::len).
    #[inline]
    pub fn get(&self, index: usize) -> [f64; 3] {
        [0, 1, 2].map(|axis| {
            // SAFETY: the constructors vouch for every address in range.
            let stored = unsafe { self.element.load(self.address(index, axis)) };
            self.offset[axis] + self.scale[axis] * stored
        })
    }

    /// All the vectors, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = [f64; 3]> + Clone + use<'a> {
        let view = *self;
        (0..self.len).map(move |index| view.get(index))
    }

    #[inline]
    fn address(&self, index: usize, axis: usize) -> *const u8 {
        assert!(index < self.len, "the index is past the end of the array");
        self.first.wrapping_offset(
            index as isize * self.strides.point + axis as isize * self.strides.axis,
        )
    }
}

/// A borrowed array to write 3-vectors into: the counterpart of [`Vectors`].
#[derive(Debug)]
pub struct VectorsMut<'a>(Vectors<'a>, PhantomData<&'a mut [u8]>);

impl<'a> VectorsMut<'a> {
    /// A view of packed vectors.
    pub fn new<T: Scalar>(vectors: &'a mut [[T; 3]]) -> Self {
        Self(Vectors::packed(vectors.as_mut_ptr().cast(), vectors.len(), T::ELEMENT), PhantomData)
    }

    /// A view of memory that Rust does not know, whose first vector's x is at `first`.
    ///
    /// # Safety
    ///
    /// Every number described must be writable, and used by nothing else, for `'a`.
    pub unsafe fn from_raw(
        first: *mut u8,
        len: usize,
        element: Element,
        strides: Strides,
    ) -> Result<Self> {
        // SAFETY: the caller promises more than reading needs.
        Ok(Self(unsafe { Vectors::from_raw(first, len, element, strides) }?, PhantomData))
    }

    /// Stores `(value - offset) / scale`, rounded to the nearest if the type is an integer.
    #[must_use]
    pub fn scaled(self, scale: [f64; 3], offset: [f64; 3]) -> Self {
        Self(self.0.scaled(scale, offset), PhantomData)
    }

    /// Writes `values` from the start of the array: all of them, or none if the array is too
    /// short or a value does not fit its type.
    pub fn write(&mut self, values: impl ExactSizeIterator<Item = [f64; 3]> + Clone) -> Result<()> {
        let view = self.0;
        if values.len() > view.len {
            return Err(Error::InvalidArgument("the output array is too short"));
        }
        let stored = values.map(|value| {
            [0, 1, 2]
                .map(|axis| view.element.fit((value[axis] - view.offset[axis]) / view.scale[axis]))
        });
        if stored.clone().any(|vector| vector.contains(&None)) {
            return Err(Error::Overflow(
                "a value does not fit the output type; change its scale or offset",
            ));
        }
        for (index, vector) in stored.enumerate() {
            for (axis, value) in vector.into_iter().flatten().enumerate() {
                let address = view.address(index, axis).cast_mut();
                // SAFETY: the constructors vouch that every address in range is writable.
                unsafe { view.element.store(address, value) };
            }
        }
        Ok(())
    }
}
