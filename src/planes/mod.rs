//! Surface reconstruction from tangent planes (Hoppe, DeRose, Duchamp, McDonald and Stuetzle 1992).
//!
//! It handles any topology, boundaries and separate parts, and needs no normals. It assumes fairly
//! even sampling without outliers, and walls that are further apart than a neighbourhood is wide;
//! it rounds sharp edges off.

mod distance;
mod orient;
mod tangent;

pub(crate) use distance::PlaneDistance;
pub(crate) use orient::orient;
pub(crate) use tangent::TangentPlanes;
