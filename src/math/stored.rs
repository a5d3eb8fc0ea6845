//! How the small mathematical types are kept in a `.sfit` file.

use super::{Bounds, Frame, Vec3};
use crate::runtime::sfit::Stored;

impl Stored for Vec3 {
    const SIZE: usize = <[f32; 3]>::SIZE;

    fn store(&self, bytes: &mut [u8]) {
        <[f32; 3]>::from(*self).store(bytes);
    }

    fn load(bytes: &[u8]) -> Option<Self> {
        <[f32; 3]>::load(bytes).map(Self::from)
    }
}

impl Stored for Bounds {
    const SIZE: usize = <[Vec3; 2]>::SIZE;

    fn store(&self, bytes: &mut [u8]) {
        [self.min, self.max].store(bytes);
    }

    fn load(bytes: &[u8]) -> Option<Self> {
        let [min, max] = <[Vec3; 2]>::load(bytes)?;
        (min <= max).then_some(Self { min, max })
    }
}

impl Stored for Frame {
    const SIZE: usize = <[f64; 4]>::SIZE;

    fn store(&self, bytes: &mut [u8]) {
        [self.origin.x, self.origin.y, self.origin.z, self.scale].store(bytes);
    }

    fn load(bytes: &[u8]) -> Option<Self> {
        let [x, y, z, scale] = <[f64; 4]>::load(bytes)?;
        (scale.is_normal() && scale > 0.0).then_some(Self { origin: [x, y, z].into(), scale })
    }
}
