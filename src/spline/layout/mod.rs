//! Lays quads over a mesh of any topology, and maps the mesh onto them: steps 2 and 3 of Eck and
//! Hoppe 1996.

#![allow(dead_code, reason = "the fit does not call it yet")]

use crate::math::Vec3;
use crate::mesh::Mesh;
use crate::runtime::{Buffer, Error, Job, Result};

/// How fine a layout should be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fineness {
    /// The error that patches should be small enough for, in the mesh's frame. It decides where
    /// quads are small, and without `quads` also how many there are.
    pub tolerance: f32,
    /// About how many quads to make. The topology may need more.
    pub quads: Option<usize>,
    /// There are more only if the topology needs them.
    pub most_quads: usize,
}

/// A point of a layout.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Place {
    pub quad: u32,
    /// Both from 0 to 1.
    pub uv: [f32; 2],
}

/// An oriented manifold of quads with the topology of a mesh, and a one-to-one map between them.
///
/// A quad has four different corners, and at most one edge joins two corners. From 3 to 7 quads
/// meet at an inner corner. At a corner on the boundary 2 or 3 do, or 1 where the boundary has a
/// real corner.
pub(crate) struct Layout {
    /// Counter-clockwise from outside, at (u, v) = (0, 0), (1, 0), (1, 1) and (0, 1).
    pub quads: Buffer<[u32; 4]>,
    /// Where each corner lies on the mesh, in the mesh's frame.
    pub corners: Buffer<Vec3>,
}

impl Layout {
    /// Where the point with these barycentric `weights` in a face of the mesh lies. Takes about a
    /// microsecond.
    pub fn locate(&self, _face: usize, _weights: [f32; 3]) -> Place {
        Place::default()
    }
}

/// Lays out `mesh`, which must be an oriented manifold.
pub(crate) fn lay_out(_job: &Job, _mesh: &Mesh, _fineness: &Fineness) -> Result<Layout> {
    Err(Error::InvalidArgument("quad layouts are not available yet"))
}
