//! What a CAD kernel needs of a spline to build its own faces.

use scanfit::{Error, Patch, Result, Spline};

use crate::array::scanfit_out_array;
use crate::handle::{call, required};
use crate::sized::Growing;
use crate::spline::scanfit_spline;
use crate::status::scanfit_status;

/// The control points along each side of a patch.
pub const SCANFIT_PATCH_POINTS: usize = 12;
/// The knots of a patch, which are the same along u and v.
pub const SCANFIT_PATCH_KNOTS: usize = 16;

/// One patch of a spline. It maps the unit square, and is neither rational nor trimmed. Its
/// derivative by u crossed with that by v points outwards.
#[repr(C)]
pub struct scanfit_patch {
    /// Set by scanfit_patch_init.
    pub size: usize,
    /// The degree along u and v: 3.
    pub degree: usize,
    /// The knots, each as often as it counts.
    pub knots: [f64; SCANFIT_PATCH_KNOTS],
    /// The numbers, from 0, of its corners at (u, v) = (0, 0), (1, 0), (1, 1) and (0, 1). Side k
    /// runs from corner k to the next.
    pub corners: [u32; 4],
    /// For each side, the number of its edge, from 0, which the neighbour's side has too.
    pub edges: [u32; 4],
    /// For each side, the patch beyond it, or -1 on a boundary.
    pub neighbours: [i32; 4],
    /// For each side, the side of that patch that runs against it, or -1 on a boundary.
    pub neighbour_sides: [i32; 4],
    /// The index of its shell.
    pub shell: usize,
}

/// A connected part of a spline.
#[repr(C)]
pub struct scanfit_shell {
    /// Set by scanfit_shell_init.
    pub size: usize,
    /// Its area.
    pub area: f64,
    /// What it encloses: negative if its normals point inwards, and 0 if it is open.
    pub volume: f64,
    /// 1 if it has no boundary, and otherwise 0.
    pub closed: i32,
    /// If it is the wall of a cavity, the shell of the body round it, and otherwise -1.
    pub void_of: i32,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_patch {}
// SAFETY: as above.
unsafe impl Growing for scanfit_shell {}

/// Sets every field to 0. `size` is sizeof(scanfit_patch).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_patch_init(patch: *mut scanfit_patch, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(patch, size) }
}

/// Sets every field to 0. `size` is sizeof(scanfit_shell).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_shell_init(shell: *mut scanfit_shell, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(shell, size) }
}

fn patch_of(handle: &scanfit_spline, index: usize) -> Result<Patch<'_>> {
    handle.spline.patch(index).ok_or(Error::InvalidArgument("the index is past the last patch"))
}

/// The number of patches; 0 for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn scanfit_spline_patch_count(spline: Option<&scanfit_spline>) -> usize {
    spline.map_or(0, |handle| handle.spline.patches().len())
}

/// Fills an initialised `patch` with the knots and adjacency of the patch with this index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_patch(
    spline: Option<&scanfit_spline>,
    index: usize,
    patch: *mut scanfit_patch,
) -> scanfit_status {
    call(spline, |handle| {
        let own = patch_of(handle, index)?;
        let own = scanfit_patch {
            degree: Spline::DEGREE,
            knots: Spline::KNOTS,
            corners: own.corners(),
            edges: own.edges(),
            neighbours: own.neighbours().map(|other| other.map_or(-1, |it| it.patch as i32)),
            neighbour_sides: own.neighbours().map(|other| other.map_or(-1, |it| it.side as i32)),
            shell: own.shell(),
            ..Growing::zeroed()
        };
        // SAFETY: the header's contract.
        unsafe { own.write(patch) }
    })
}

/// Writes a patch's 144 control points: number 12 i + j is the i-th along u and the j-th along v.
/// Neighbours have exactly the same ones along their common side.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_control_points(
    spline: Option<&scanfit_spline>,
    index: usize,
    points: Option<&scanfit_out_array>,
) -> scanfit_status {
    call(spline, |handle| {
        let own: [[_; SCANFIT_PATCH_POINTS]; SCANFIT_PATCH_POINTS] =
            patch_of(handle, index)?.control_points();
        // SAFETY: the header's contract.
        unsafe { required(points)?.write(own.as_flattened().iter().copied()) }
    })
}

/// Fills an initialised `shell` with the shell of this index. There are as many as the report
/// has `components`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_spline_shell(
    spline: Option<&scanfit_spline>,
    index: usize,
    shell: *mut scanfit_shell,
) -> scanfit_status {
    call(spline, |handle| {
        let own = handle.spline.shells().get(index);
        let own = own.ok_or(Error::InvalidArgument("the index is past the last shell"))?;
        let own = scanfit_shell {
            area: own.area,
            volume: own.volume,
            closed: own.closed.into(),
            void_of: own.void_of.map_or(-1, |body| body as i32),
            ..Growing::zeroed()
        };
        // SAFETY: the header's contract.
        unsafe { own.write(shell) }
    })
}
