//! The meshes that are made of a volume: its mid-surface and its outer surface.

use core::mem::MaybeUninit;

use scanfit::runtime::Buffer;
use scanfit::{Bulk, Error, Isosurface, Result, Sheet, VolumeOptions, VolumeReport, Walls};

use crate::array::{fill_out, plain_if_given};
use crate::handle::{Handle, call, required};
use crate::mesh::scanfit_mesh;
use crate::options::given;
use crate::report::scanfit_report;
use crate::sized::Growing;
use crate::status::scanfit_status;
use crate::volume::scanfit_volume;

/// What a mesh has from the volume that it was made of.
pub(crate) struct FromVolume {
    report: VolumeReport,
    pub sheet: Option<Measured>,
}

/// All of a [`Sheet`] but its mesh and report.
pub(crate) struct Measured {
    pub thickness: Buffer<f32>,
    pub bulky: Buffer<bool>,
    bulks: Buffer<Bulk>,
    walls: Walls,
}

impl FromVolume {
    pub fn report(&self) -> scanfit_report {
        let VolumeReport { air, noise, threshold, cover_tolerance, cell, .. } = self.report;
        let mut own =
            scanfit_report { air, noise, threshold, cover_tolerance, cell, ..Growing::zeroed() };
        own.components = self.sheet.as_ref().map_or(0, |sheet| sheet.walls.components);
        if let Some(topology) = self.report.topology {
            own = own.with_topology(topology);
        }
        own.with_usage(&self.report.usage)
    }
}

fn measured(handle: &scanfit_mesh) -> Result<&Measured> {
    let sheet = handle.from_volume.as_ref().and_then(|it| it.sheet.as_ref());
    sheet.ok_or(Error::InvalidArgument("the mesh is not from scanfit_volume_sheet"))
}

/// Options of the jobs on a volume. Values and lengths are the volume's own.
#[repr(C)]
pub struct scanfit_volume_options {
    /// Set by scanfit_volume_options_init.
    pub size: usize,
    /// Values above this are material. 0: it comes from the histogram; for zero itself, give DBL_MIN.
    pub threshold: f64,
    /// How far the values may be from their smooth approximation. 0: it comes from the noise.
    pub cover_tolerance: f64,
    /// The width of a cell of the lattice, about the length of an edge. 0: about a voxel.
    pub cell: f64,
    /// For a sheet: the value that a thick piece of the material has. 0: the walls' profiles tell.
    pub material: f64,
    /// For a sheet: what is thicker than this is bulky. 0: no limit.
    pub max_thickness: f64,
    /// For the outer surface: simplify it to at most this many triangles. 0: no limit.
    pub triangles: usize,
    /// For the outer surface: simplify it for as long as it moves by less than this.
    pub tolerance: f64,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_volume_options {}

/// What is known of a sheet's walls.
#[repr(C)]
pub struct scanfit_walls {
    /// Set by scanfit_walls_init.
    pub size: usize,
    /// Separate parts of the mesh.
    pub components: usize,
    /// Separate networks of edges in which walls meet. With none, the mesh is an oriented manifold;
    /// otherwise its report has no genus or boundary loops.
    pub junctions: usize,
    /// The thickness that 1, 50 and 99 in 100 of the vertices are below, bulky ones aside.
    pub thickness: [f64; 3],
    /// The option as given or estimated; NaN if no wall could be measured.
    pub material: f64,
    /// The standard deviation of the scanner's blur, likewise.
    pub blur: f64,
    /// 0 if the material was not given and every wall is under 2.5 blurs thick. Thicknesses are
    /// then right in proportion, but not in size.
    pub resolved: i32,
    /// The regions of the material that have no mid-surface.
    pub bulks: usize,
    /// Their share of the material.
    pub bulky_share: f64,
    /// Pockets of air of up to 200 cells that were filled.
    pub pores: usize,
    /// Holes of under 3 cells across that were closed.
    pub pinholes: usize,
    /// Triangles that were left out because they would have crossed others.
    pub dropped_faces: usize,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_walls {}

/// A region of the material that has no mid-surface: a lump, a rod or a wire.
#[repr(C)]
pub struct scanfit_bulk {
    /// Its deepest point.
    pub position: [f64; 3],
    /// The diameter of the largest ball that fits round that point.
    pub thickness: f64,
    /// Its volume.
    pub volume: f64,
    /// The least corner of the box round it.
    pub min: [f64; 3],
    /// The greatest.
    pub max: [f64; 3],
}

/// Sets every field to its default. `size` is sizeof(scanfit_volume_options).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_options_init(
    options: *mut scanfit_volume_options,
    size: usize,
) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(options, size) }
}

/// Sets every field to 0. `size` is sizeof(scanfit_walls).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_walls_init(walls: *mut scanfit_walls, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(walls, size) }
}

impl From<scanfit_volume_options> for VolumeOptions {
    fn from(from: scanfit_volume_options) -> Self {
        let mut options = Self::default();
        options.threshold = given(from.threshold);
        options.cover_tolerance = given(from.cover_tolerance);
        options.cell = given(from.cell);
        options.material = given(from.material);
        options.max_thickness = given(from.max_thickness);
        options.triangles = given(from.triangles);
        options.tolerance = given(from.tolerance);
        options
    }
}

/// Finds the mid-surface of a volume's walls, and their thickness (Nagai 2009, chapter 6). `options`
/// may be NULL. The mesh is an oriented manifold except along junctions, where three or more faces
/// share each edge; scanfit_spline_fit refuses those. SCANFIT_NO_SURFACE if all the material is bulky.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_sheet(
    volume: Option<&scanfit_volume>,
    options: *const scanfit_volume_options,
    mesh: Option<&mut MaybeUninit<*mut scanfit_mesh>>,
) -> scanfit_status {
    call(volume, |handle| {
        // SAFETY: the header's contract.
        let (out, options) = (required(mesh)?, unsafe { Growing::read(options) }?.into());
        let Sheet { mesh, thickness, bulky, bulks, walls, report, .. } =
            handle.volume.sheet(&options)?;
        let sheet = Some(Measured { thickness, bulky, bulks, walls });
        let from_volume = Some(FromVolume { report, sheet });
        scanfit_mesh { from_volume, ..scanfit_mesh::unreported(&handle.home, mesh) }.give(out)
    })
}

/// Makes the closed surface between material and air. Where the part leaves the volume, it is cut
/// off flat. `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_surface(
    volume: Option<&scanfit_volume>,
    options: *const scanfit_volume_options,
    mesh: Option<&mut MaybeUninit<*mut scanfit_mesh>>,
) -> scanfit_status {
    call(volume, |handle| {
        // SAFETY: the header's contract.
        let (out, options) = (required(mesh)?, unsafe { Growing::read(options) }?.into());
        let Isosurface { mesh, report, .. } = handle.volume.surface(&options)?;
        let from_volume = Some(FromVolume { report, sheet: None });
        scanfit_mesh { from_volume, ..scanfit_mesh::unreported(&handle.home, mesh) }.give(out)
    })
}

/// Writes the wall's thickness at each vertex of a mesh from scanfit_volume_sheet. `capacity` must
/// be at least scanfit_mesh_vertex_count. `bulky` may be NULL; it gets 1 where a vertex has no wall
/// round it and only holds the sheet together, and otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_thickness(
    mesh: Option<&scanfit_mesh>,
    capacity: usize,
    thickness: *mut f32,
    bulky: *mut u8,
) -> scanfit_status {
    call(mesh, |handle| {
        let own = measured(handle)?;
        // SAFETY: the header's contract.
        let flags = unsafe { plain_if_given(bulky, capacity) }?.unwrap_or_default();
        // SAFETY: the header's contract.
        unsafe { fill_out(own.thickness.iter().copied(), thickness, capacity) }?;
        flags.iter_mut().zip(&own.bulky).for_each(|(flag, &bulky)| *flag = bulky.into());
        Ok(())
    })
}

/// Fills initialised `walls` for a mesh from scanfit_volume_sheet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_walls(
    mesh: Option<&scanfit_mesh>,
    walls: *mut scanfit_walls,
) -> scanfit_status {
    call(mesh, |handle| {
        let Measured { walls: found, bulks, .. } = measured(handle)?;
        let own = scanfit_walls {
            size: 0,
            components: found.components,
            junctions: found.junctions,
            thickness: found.thickness,
            material: found.material.unwrap_or(f64::NAN),
            blur: found.blur.unwrap_or(f64::NAN),
            resolved: found.resolved.into(),
            bulks: bulks.len(),
            bulky_share: found.bulky_share,
            pores: found.pores,
            pinholes: found.pinholes,
            dropped_faces: found.dropped_faces,
        };
        // SAFETY: the header's contract.
        unsafe { own.write(walls) }
    })
}

/// Writes the bulky regions of a mesh from scanfit_volume_sheet, the largest first. `capacity` must
/// be at least the walls' `bulks`; if that is 0, `bulks` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_bulks(
    mesh: Option<&scanfit_mesh>,
    capacity: usize,
    bulks: *mut scanfit_bulk,
) -> scanfit_status {
    call(mesh, |handle| {
        let own = measured(handle)?.bulks.iter();
        let own = own.map(|&Bulk { position, thickness, volume, bounds, .. }| scanfit_bulk {
            position,
            thickness,
            volume,
            min: bounds[0],
            max: bounds[1],
        });
        // SAFETY: the header's contract.
        unsafe { fill_out(own, bulks, capacity) }
    })
}
