//! The mesh handle.

use core::mem::MaybeUninit;

use scanfit::runtime::Shared;
use scanfit::{Error, Mesh, Reconstruction, Report};

use crate::array::{copy_out, plain, scanfit_array, scanfit_out_array};
use crate::cloud::scanfit_cloud;
use crate::context::scanfit_context;
use crate::handle::{Handle, Home, call, required};
use crate::options::{read_options, scanfit_options};
use crate::status::scanfit_status;

/// A triangle mesh: an oriented 2-manifold in which every face has area and no two cross. Only
/// one from scanfit_volume_sheet may have junctions.
pub struct scanfit_mesh {
    pub(crate) home: Shared<Home>,
    pub(crate) mesh: Mesh,
    /// What its reconstruction said, if it came from one.
    pub(crate) report: Option<Report>,
    #[cfg(feature = "volume")]
    pub(crate) from_volume: Option<crate::sheet::FromVolume>,
}

impl scanfit_mesh {
    pub(crate) fn unreported(home: &Shared<Home>, mesh: Mesh) -> Self {
        Self {
            home: home.clone(),
            mesh,
            report: None,
            #[cfg(feature = "volume")]
            from_volume: None,
        }
    }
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
        let Reconstruction { mesh, report, .. } = handle.cloud.reconstruct(&options)?;
        scanfit_mesh { report: Some(report), ..scanfit_mesh::unreported(&handle.home, mesh) }
            .give(out)
    })
}

/// Makes a mesh from the caller's own: `faces` has three vertex indices, from 0, for each of
/// `face_count` triangles. Vertices in one place become one, and unused ones are dropped, as are
/// faces that name one twice. Faces that disagree with most of their part are turned over, and so
/// is a closed mesh that is inside out. SCANFIT_UNSOUND if the faces form no orientable manifold,
/// cross, or have no area.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_create(
    context: Option<&scanfit_context>,
    vertices: Option<&scanfit_array>,
    face_count: usize,
    faces: *const u32,
    mesh: Option<&mut MaybeUninit<*mut scanfit_mesh>>,
) -> scanfit_status {
    call(context, |context| {
        let (out, home) = (required(mesh)?, context.home());
        // SAFETY: the header's contract.
        let (vertices, faces) =
            unsafe { (required(vertices)?.view()?, plain(faces.cast(), face_count)?) };
        scanfit_mesh::unreported(home, Mesh::new(&home.context, &vertices, faces)?).give(out)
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
    mesh.map_or(0, |handle| handle.mesh.vertices().len())
}

/// The number of triangles; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_mesh_face_count(mesh: Option<&scanfit_mesh>) -> usize {
    mesh.map_or(0, |handle| handle.mesh.faces().len())
}

/// Writes the vertices. There must be room for scanfit_mesh_vertex_count. Ask for doubles when
/// coordinates are large beside the mesh, as in a survey.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_vertices(
    mesh: Option<&scanfit_mesh>,
    vertices: Option<&scanfit_out_array>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(mesh, |handle| unsafe { required(vertices)?.write(handle.mesh.vertices()) })
}

/// Writes an outward unit normal for each vertex. There must be room for
/// scanfit_mesh_vertex_count. It allocates 12 bytes a vertex while it runs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_normals(
    mesh: Option<&scanfit_mesh>,
    normals: Option<&scanfit_out_array>,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(mesh, |handle| unsafe { required(normals)?.write(handle.mesh.normals()?.iter().copied()) })
}

/// Writes each vertex's red, green and blue, from 0 to 255. There must be room for
/// scanfit_mesh_vertex_count. SCANFIT_INVALID_ARGUMENT if the scan had no colours.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_colours(
    mesh: Option<&scanfit_mesh>,
    colours: Option<&scanfit_out_array>,
) -> scanfit_status {
    call(mesh, |handle| {
        let own = handle.mesh.colours().ok_or(Error::InvalidArgument("the scan had no colours"))?;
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
    call(mesh, |handle| unsafe { copy_out(handle.mesh.faces(), faces.cast(), capacity) })
}
