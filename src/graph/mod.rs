//! Algorithms on graphs whose nodes are numbered from zero.

mod sets;
mod spanning;

pub(crate) use sets::DisjointSets;
pub(crate) use spanning::{Edge, Links, spanning_edges};
