//! The types of number that the host's arrays may hold.

/// The type of the numbers in an array, in the machine's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Element {
    F32,
    F64,
    I16,
    I32,
    U8,
    I8,
    U16,
    U32,
}

/// A Rust number that has an [`Element`] type.
pub trait Scalar: bytemuck::Pod + sealed::Sealed {
    /// That type.
    const ELEMENT: Element;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! scalars {
    ($($type:ty => $element:ident),*) => {
        $(
            impl sealed::Sealed for $type {}
            impl Scalar for $type {
                const ELEMENT: Element = Element::$element;
            }
        )*

        impl Element {
            /// The bytes that one number takes.
            pub const fn size(self) -> usize {
                match self {
                    $(Self::$element => size_of::<$type>(),)*
                }
            }

            /// # Safety
            ///
            /// One number of this type must be readable at `address`.
            #[inline]
            pub(super) unsafe fn load(self, address: *const u8) -> f64 {
                match self {$(
                    // SAFETY: the caller's promise, and any bits are a number.
                    Self::$element => unsafe { address.cast::<$type>().read_unaligned() }.into(),
                )*}
            }

            /// # Safety
            ///
            /// One number of this type must be writable at `address`.
            #[allow(clippy::unnecessary_cast)]
            pub(super) unsafe fn store(self, address: *mut u8, value: f64) {
                match self {$(
                    // SAFETY: the caller's promise.
                    Self::$element => unsafe { address.cast::<$type>().write_unaligned(value as $type) },
                )*}
            }
        }
    };
}
scalars!(f32 => F32, f64 => F64, i16 => I16, i32 => I32, u8 => U8, i8 => I8, u16 => U16, u32 => U32);

impl Element {
    /// `value` as it would be stored, or `None` if it does not fit.
    pub(super) fn fit(self, value: f64) -> Option<f64> {
        let values = (1u64 << (8 * self.size().min(4))) as f64;
        let lowest = match self {
            Self::F64 => return Some(value),
            Self::F32 => return ((value as f32).is_finite() == value.is_finite()).then_some(value),
            Self::I8 | Self::I16 | Self::I32 => -values / 2.0,
            Self::U8 | Self::U16 | Self::U32 => 0.0,
        };
        Some(libm::round(value)).filter(|x| (lowest..lowest + values).contains(x))
    }
}
