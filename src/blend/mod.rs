//! The default method: a blend of local quadrics, each fitted at the scale that its place calls for.
//!
//! Sites are picked evenly among the points, so that scan lines and dense noise both become an even
//! cover of the surface. At each, a quadric is fitted to the points round it, on one side only of a
//! sharp edge or thin wall, and widened for as long as that removes more noise than shape. The
//! quadrics are oriented by vote and blended, with edges kept as intersections and unions.
//!
//! Walls closer together than about two spacings, or four times the noise, are not told apart.

mod consensus;
mod creases;
mod edges;
mod exposure;
mod field;
mod fit;
mod lanes;
mod orient;
mod quadric;
mod sites;
mod strays;
mod surface;
mod widen;

pub(crate) use field::BlendedField;
pub(crate) use fit::{Fits, fit_quadrics};
pub(crate) use orient::orient;
pub(crate) use sites::Sites;
pub(crate) use strays::drop_strays;
pub(crate) use surface::Mesher;
