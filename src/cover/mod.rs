//! Surface reconstruction on a cover of spheres (Nagai 2009, chapters 3 to 5).
//!
//! Each sphere carries a linear function, and their partition of unity is the field. A graph cut
//! finds the functions that outliers misled; diffusion takes the noise out of the rest and carries
//! them across gaps, along the tangent. Edges are kept to about the spacing of the points, not
//! exactly. It needs normals that are mostly on the right side, and walls thicker than the noise.
//!
//! Unlike the thesis's, every function here is negative inside.

mod blend;
mod confidence;
mod cut;
mod diffuse;
mod expand;
mod field;
mod footprint;
mod march;
mod octree;
mod operators;
mod samples;
mod saved;
mod screen;
mod support;
#[cfg(test)]
mod tests;

pub(crate) use blend::Blend;
pub(crate) use confidence::{point_confidences, reject_refuted, weigh_points};
pub(crate) use cut::Cut;
pub(crate) use diffuse::{Diffusion, diffuse};
pub(crate) use expand::expand;
pub(crate) use field::CoverField;
pub(crate) use footprint::Footprint;
pub(crate) use march::Tetrahedra;
pub(crate) use octree::octree_supports;
pub(crate) use samples::{Fit, Samples};
pub(crate) use screen::screen;
pub(crate) use support::Support;
