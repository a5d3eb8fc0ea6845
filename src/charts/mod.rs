//! Chart surfaces (Washington University report WUCSE-2006-29).
//!
//! Each body is a map from the sphere, the torus or a hyperbolic 4n-gon: a C³ blend of polynomials
//! on overlapping discs. Its genus, its smoothness and the coverage of its domain hold by
//! construction. That it does not cut itself is checked on a tessellation, and is not proved.
//!
//! The paper embeds a graph of neighbourhood rings. Here a closed seed mesh is embedded instead,
//! from coarse to fine, by one fold-free relaxation that serves all three geometries.

mod atlas;
mod blend;
mod body;
mod build;
mod chart;
mod domain;
mod embed;
mod faces;
mod fit;
mod handles;
mod interpolate;
mod loops;
mod net;
mod parametrisation;
mod paths;
mod place;
mod plate;
mod relax;
mod remesh;
mod rings;
mod saved;
mod seed;
mod space;
mod tessellate;
mod texture;
mod wrap;

pub use atlas::{Atlas, Chart};
pub(crate) use build::{Plan, build};
pub(crate) use chart::DEGREES;
pub(crate) use domain::MOST_GENUS;
pub use parametrisation::Parametrisation;
pub(crate) use rings::ring_normals;
pub(crate) use seed::Seeds;
pub(crate) use wrap::wrap;
