//! Descriptions of the caller's arrays.

use core::ffi::c_void;
use core::slice;

use scanfit::runtime::{Element, Strides};
use scanfit::{Error, Result, Vectors, VectorsMut};

/// The type of the numbers in an array, in the machine's byte order.
pub type scanfit_element = i32;

/// float
pub const SCANFIT_F32: scanfit_element = 1;
/// double
pub const SCANFIT_F64: scanfit_element = 2;
/// int16_t
pub const SCANFIT_I16: scanfit_element = 3;
/// int32_t
pub const SCANFIT_I32: scanfit_element = 4;
/// uint8_t
pub const SCANFIT_U8: scanfit_element = 5;
/// int8_t
pub const SCANFIT_I8: scanfit_element = 6;
/// uint16_t
pub const SCANFIT_U16: scanfit_element = 7;
/// uint32_t
pub const SCANFIT_U32: scanfit_element = 8;

pub(crate) const ELEMENTS: [(scanfit_element, Element); 8] = [
    (SCANFIT_F32, Element::F32),
    (SCANFIT_F64, Element::F64),
    (SCANFIT_I16, Element::I16),
    (SCANFIT_I32, Element::I32),
    (SCANFIT_U8, Element::U8),
    (SCANFIT_I8, Element::I8),
    (SCANFIT_U16, Element::U16),
    (SCANFIT_U32, Element::U32),
];

pub(crate) fn element_of(number: scanfit_element) -> Result<Element> {
    let known = ELEMENTS.iter().find(|it| it.0 == number).map(|it| it.1);
    known.ok_or(Error::InvalidArgument("an array's element type is unknown"))
}

/// An array of 3-vectors to read, in any layout; the numbers need not be aligned.
/// Start from all zeros. With 8-byte numbers, for example:
///
///     double[n][3], or Fortran's (3,n)    both strides 0
///     MATLAB's n-by-3                     point_stride 8, axis_stride 8 * n
///     a member of an array of structs     point_stride sizeof(the struct), axis_stride 8
#[repr(C)]
#[derive(Clone, Copy)]
pub struct scanfit_array {
    /// The x of the first vector.
    pub data: *const c_void,
    /// The number of vectors.
    pub count: usize,
    /// The type of each number.
    pub element: scanfit_element,
    /// Bytes from one vector to the next. If both strides are 0 the array is packed; if only
    /// this one is, one vector is repeated.
    pub point_stride: isize,
    /// Bytes from x to y, and from y to z.
    pub axis_stride: isize,
    /// A number stands for offset + scale * number, axis by axis. A scale of 0 means 1.
    pub scale: [f64; 3],
    /// See `scale`.
    pub offset: [f64; 3],
}

/// An array of 3-vectors to write, described as a scanfit_array is. Integers are rounded to the
/// nearest. If any value does not fit, the call gives SCANFIT_OVERFLOW and writes nothing.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct scanfit_out_array {
    /// The x of the first vector.
    pub data: *mut c_void,
    /// The number of vectors that there is room for.
    pub count: usize,
    /// The type of each number.
    pub element: scanfit_element,
    /// Bytes from one vector to the next. If both strides are 0 the array is packed.
    pub point_stride: isize,
    /// Bytes from x to y, and from y to z.
    pub axis_stride: isize,
    /// (value - offset) / scale is stored, axis by axis. A scale of 0 means 1.
    pub scale: [f64; 3],
    /// See `scale`.
    pub offset: [f64; 3],
}

fn layout(element: scanfit_element, point: isize, axis: isize) -> Result<(Element, Strides)> {
    let element = element_of(element)?;
    match (point, axis) {
        (0, 0) => Ok((element, Strides::packed(element))),
        (_, 0) => Err(Error::InvalidArgument("an array has a point_stride but no axis_stride")),
        _ => Ok((element, Strides { point, axis })),
    }
}

pub(crate) fn scale_or_one(scale: [f64; 3]) -> [f64; 3] {
    scale.map(|scale| if scale == 0.0 { 1.0 } else { scale })
}

impl scanfit_array {
    /// # Safety
    ///
    /// The description must be true.
    pub(crate) unsafe fn view(&self) -> Result<Vectors<'_>> {
        let (element, strides) = layout(self.element, self.point_stride, self.axis_stride)?;
        // SAFETY: the caller's promise.
        let view = unsafe { Vectors::from_raw(self.data.cast(), self.count, element, strides) }?;
        Ok(view.scaled(scale_or_one(self.scale), self.offset))
    }

    /// The same for an array that is absent if its data is null.
    ///
    /// # Safety
    ///
    /// The description must be true.
    pub(crate) unsafe fn view_if_given(&self) -> Result<Option<Vectors<'_>>> {
        // SAFETY: the caller's promise.
        (!self.data.is_null()).then(|| unsafe { self.view() }).transpose()
    }
}

impl scanfit_out_array {
    /// # Safety
    ///
    /// The description must be true.
    pub(crate) unsafe fn write<T: Into<f64>>(
        &self,
        values: impl ExactSizeIterator<Item = [T; 3]> + Clone,
    ) -> Result<()> {
        let (element, strides) = layout(self.element, self.point_stride, self.axis_stride)?;
        // SAFETY: the caller's promise.
        let view = unsafe { VectorsMut::from_raw(self.data.cast(), self.count, element, strides) }?;
        view.scaled(scale_or_one(self.scale), self.offset)
            .write(values.map(|value| value.map(T::into)))
    }
}

fn check_plain<T>(data: *const T, count: usize) -> Result<()> {
    if data.is_null() || !data.is_aligned() {
        return Err(Error::InvalidArgument("an array is NULL or misaligned"));
    }
    let fits = count <= isize::MAX as usize / size_of::<T>();
    fits.then_some(()).ok_or(Error::Overflow("an array's count exceeds memory"))
}

/// A plain C array to read.
///
/// # Safety
///
/// `data` must be null, or readable for `count` items.
pub(crate) unsafe fn plain<'a, T>(data: *const T, count: usize) -> Result<&'a [T]> {
    // SAFETY: the caller's promise, and the check.
    check_plain(data, count).map(|()| unsafe { slice::from_raw_parts(data, count) })
}

/// A plain C array of numbers to write.
///
/// # Safety
///
/// `data` must be null, or writable for `count` items.
pub(crate) unsafe fn plain_mut<'a, T: bytemuck::Pod>(
    data: *mut T,
    count: usize,
) -> Result<&'a mut [T]> {
    // SAFETY: the caller's promise, and the check.
    check_plain(data, count).map(|()| unsafe { slice::from_raw_parts_mut(data, count) })
}

/// Copies `values` into a plain C array with room for `capacity` of them.
///
/// # Safety
///
/// As for [`plain_mut`].
pub(crate) unsafe fn copy_out<T: bytemuck::Pod>(
    values: &[T],
    data: *mut T,
    capacity: usize,
) -> Result<()> {
    // SAFETY: the caller's promise.
    let room = unsafe { plain_mut(data, capacity) }?.get_mut(..values.len());
    room.ok_or(Error::InvalidArgument("the output array is too short"))?.copy_from_slice(values);
    Ok(())
}

/// As [`plain_mut`], for an array that is absent if it is null.
///
/// # Safety
///
/// As for [`plain_mut`].
pub(crate) unsafe fn plain_if_given<'a, T: bytemuck::Pod>(
    data: *mut T,
    count: usize,
) -> Result<Option<&'a mut [T]>> {
    // SAFETY: the caller's promise.
    (!data.is_null()).then(|| unsafe { plain_mut(data, count) }).transpose()
}

/// As [`copy_out`], for values that are made on the way. If there are none, `data` may be null.
///
/// # Safety
///
/// As for [`plain_mut`].
pub(crate) unsafe fn fill_out<T>(
    values: impl ExactSizeIterator<Item = T>,
    data: *mut T,
    capacity: usize,
) -> Result<()> {
    if values.len() > capacity {
        return Err(Error::InvalidArgument("the output array is too short"));
    }
    if values.len() > 0 {
        check_plain(data, capacity)?;
    }
    // SAFETY: the caller's promise, and the checks.
    (0..capacity).zip(values).for_each(|(index, value)| unsafe { data.add(index).write(value) });
    Ok(())
}
