//! The mesh handle.

use core::mem::MaybeUninit;

use scanfit::runtime::Shared;
use scanfit::{Error, Reconstruction};

use crate::array::{copy_out, scanfit_out_array};
use crate::cloud::scanfit_cloud;
use crate::handle::{Handle, Home, call, required};
use crate::options::{read_options, scanfit_options};
use crate::status::scanfit_status;

/// A triangle mesh: an oriented 2-manifold in which every face has area and no two cross.
pub struct scanfit_mesh {
    pub(crate) home: Shared<Home>,
    pub(crate) result: Reconstruction,
}

impl Handle for scanfit_mesh {
    fn home(&self) -> &Shared<Home> {
        &self.home
    }
}

/// Reconstructs the scanned surface as a mesh. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_reconstruct(
    cloud: Option<&scanfit_cloud>,
    options: *const scanfit_options,
    mesh: Option<&mut MaybeUninit<*mut scanfit_mesh>>,
) -> scanfit_status {
    call(cloud, |handle| {
        // SAFETY: the header's contract.
        let (out, options) = (required(mesh)?, unsafe { read_options(options) }?);
        scanfit_mesh { home: handle.home.clone(), result: handle.cloud.reconstruct(&options)? }
            .give(out)
    })
}

/// Frees a mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_free(mesh: *mut scanfit_mesh) {
    // SAFETY: the header's contract.
    unsafe { Handle::free(mesh) }
}

/// The number of vertices; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_mesh_vertex_count(mesh: Option<&scanfit_mesh>) -> usize {
    mesh.map_or(0, |handle| handle.result.mesh.vertices().len())
}

/// The number of triangles; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_mesh_face_count(mesh: Option<&scanfit_mesh>) -> usize {
    mesh.map_or(0, |handle| handle.result.mesh.faces().len())
}

/// Writes the vertices. There must be room for scanfit_mesh_vertex_count. Ask for doubles when
/// coordinates are large beside the mesh, as in a survey.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_vertices(
    mesh: Option<&scanfit_mesh>,
    vertices: Option<&scanfit_out_array>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(mesh, |handle| unsafe { required(vertices)?.write(handle.result.mesh.vertices()) })
}

/// Writes an outward unit normal for each vertex. There must be room for
/// scanfit_mesh_vertex_count. It allocates 12 bytes a vertex while it runs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_normals(
    mesh: Option<&scanfit_mesh>,
    normals: Option<&scanfit_out_array>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(mesh, |handle| unsafe {
        required(normals)?.write(handle.result.mesh.vertex_normals()?.iter().copied())
    })
}

/// Writes each vertex's red, green and blue, from 0 to 255. There must be room for
/// scanfit_mesh_vertex_count. SCANFIT_INVALID_ARGUMENT if the scan had no colours.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_colours(
    mesh: Option<&scanfit_mesh>,
    colours: Option<&scanfit_out_array>,
) -> scanfit_status {
    call(mesh, |handle| {
        let own = handle
            .result
            .mesh
            .colours()
            .ok_or(Error::InvalidArgument("the scan had no colours"))?;
        // SAFETY: the header's contract.
        unsafe { required(colours)?.write(own.iter().copied()) }
    })
}

/// Writes three vertex indices, from 0, for each triangle. `capacity` is the number of triangles
/// that `faces` has room for, and must be at least scanfit_mesh_face_count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_faces(
    mesh: Option<&scanfit_mesh>,
    capacity: usize,
    faces: *mut u32,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(mesh, |handle| unsafe { copy_out(handle.result.mesh.faces(), faces.cast(), capacity) })
}
