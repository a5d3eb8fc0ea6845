//! The volume handle.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use scanfit::runtime::Shared;
use scanfit::{Placement, Volume, Voxels};

use crate::array::*;
use crate::context::scanfit_context;
use crate::handle::{Handle, Home, call, required};
use crate::options::given;
use crate::sized::Growing;
use crate::status::scanfit_status;

/// A grid of values that are higher in the material than in the air round it, such as a CT scan.
pub struct scanfit_volume {
    pub(crate) home: Shared<Home>,
    /// If it borrows, the caller has promised that the array outlives the handle.
    pub(crate) volume: Volume<'static>,
}

impl Handle for scanfit_volume {
    fn home(&self) -> &Shared<Home> {
        &self.home
    }
}

/// A three-dimensional array in any layout, and where it lies; the numbers need not be aligned.
/// From one voxel to the next along an index is its spacing times its direction.
#[repr(C)]
pub struct scanfit_voxels {
    /// Set by scanfit_voxels_init.
    pub size: usize,
    /// Voxel (0, 0, 0).
    pub data: *const c_void,
    /// The number of voxels along i, j and k: from 1 to 131,072.
    pub sizes: [usize; 3],
    /// The type of each number.
    pub element: scanfit_element,
    /// Bytes from one voxel to the next along i, j and k, of either sign. All 0: packed with i
    /// running fastest, as in C's [k][j][i] and in Fortran's and MATLAB's (i,j,k).
    pub strides: [isize; 3],
    /// A number stands for offset + scale * number. 0: 1.
    pub scale: f64,
    /// See `scale`.
    pub offset: f64,
    /// The centre of voxel (0, 0, 0).
    pub origin: [f64; 3],
    /// The distance between voxels along i, j and k. 0: 1.
    pub spacing: [f64; 3],
    /// The directions of i, j and k, three numbers each. They may be turned, mirrored or sheared.
    /// All 0: x, y and z.
    pub directions: [f64; 9],
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_voxels {}

/// What a volume holds.
#[repr(C)]
pub struct scanfit_volume_info {
    /// Set by scanfit_volume_info_init.
    pub size: usize,
    /// The number of voxels along i, j and k.
    pub sizes: [usize; 3],
    /// The type that they are stored in.
    pub element: scanfit_element,
    /// The centre of voxel (0, 0, 0).
    pub origin: [f64; 3],
    /// The distance between voxels along i, j and k.
    pub spacing: [f64; 3],
    /// The unit directions of i, j and k, three numbers each.
    pub directions: [f64; 9],
    /// The least finite value; NaN if there is none.
    pub lowest: f64,
    /// The greatest.
    pub highest: f64,
    /// Voxels that are infinite or NaN. They count as air.
    pub not_finite: usize,
    /// The standard deviation of the noise from voxel to voxel.
    pub noise: f64,
    /// The value that best parts air from material; NaN unless there are two kinds of value.
    pub threshold: f64,
}

// SAFETY: it begins with its size, and its fields are numbers.
unsafe impl Growing for scanfit_volume_info {}

/// Sets every field to its default. `size` is sizeof(scanfit_voxels).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_voxels_init(voxels: *mut scanfit_voxels, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(voxels, size) }
}

/// Sets every field to 0. `size` is sizeof(scanfit_volume_info).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_info_init(info: *mut scanfit_volume_info, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(info, size) }
}

/// Makes a volume over the caller's array. Unlike every other input, the array is not copied: it
/// must stay readable and unchanged until the volume is freed. Meshes made from it do not need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_create(
    context: Option<&scanfit_context>,
    voxels: *const scanfit_voxels,
    volume: Option<&mut MaybeUninit<*mut scanfit_volume>>,
) -> scanfit_status {
    call(context, |context| {
        required((!voxels.is_null()).then_some(()))?;
        // SAFETY: the header's contract.
        let (out, home, from) =
            (required(volume)?, context.home(), unsafe { Growing::read(voxels) }?);
        let number = element_of(from.element)?;
        let strides = given(from.strides).unwrap_or(number.packed(from.sizes));
        // SAFETY: the header's contract, which lasts as long as the handle.
        let view = unsafe { Voxels::from_raw(from.data.cast(), from.sizes, number, strides) }?;
        let view = view.scaled(given(from.scale).unwrap_or(1.0), from.offset);
        let directions =
            given(from.directions).map_or(Placement::spaced([1.0; 3]).axes, bytemuck::cast);
        let spacing = scale_or_one(from.spacing);
        let axes = [0, 1, 2].map(|axis| directions[axis].map(|x| x * spacing[axis]));
        let volume = Volume::new(&home.context, view, &Placement { origin: from.origin, axes })?;
        scanfit_volume { home: home.clone(), volume }.give(out)
    })
}

/// Makes a volume from scattered samples, which must fill the part and some air round it. `values`
/// has one number for each of the positions. The voxels are cubes, about as many as the samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_from_samples(
    context: Option<&scanfit_context>,
    positions: Option<&scanfit_array>,
    values: *const f32,
    volume: Option<&mut MaybeUninit<*mut scanfit_volume>>,
) -> scanfit_status {
    call(context, |context| {
        let (out, home, positions) = (required(volume)?, context.home(), required(positions)?);
        // SAFETY: the header's contract.
        let (values, positions) = unsafe { (plain(values, positions.count)?, positions.view()?) };
        let volume = Volume::from_samples(&home.context, &positions, values)?;
        scanfit_volume { home: home.clone(), volume }.give(out)
    })
}

/// Frees a volume.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_free(volume: *mut scanfit_volume) {
    // SAFETY: the header's contract.
    unsafe { Handle::free(volume) }
}

/// Fills an initialised `info`. It looks at every voxel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_report(
    volume: Option<&scanfit_volume>,
    info: *mut scanfit_volume_info,
) -> scanfit_status {
    call(volume, |scanfit_volume { volume, .. }| {
        let (found, voxels, placement) = (volume.info()?, volume.voxels(), volume.placement());
        let spacing = placement.spacing();
        let own = scanfit_volume_info {
            size: 0,
            sizes: voxels.sizes(),
            element: ELEMENTS.iter().find(|it| it.1 == voxels.element()).map_or(0, |it| it.0),
            origin: placement.origin,
            spacing,
            directions: core::array::from_fn(|it| placement.axes[it / 3][it % 3] / spacing[it / 3]),
            lowest: found.lowest,
            highest: found.highest,
            not_finite: found.not_finite,
            noise: found.noise,
            threshold: found.threshold.unwrap_or(f64::NAN),
        };
        // SAFETY: the header's contract.
        unsafe { own.write(info) }
    })
}

/// Writes the value of every voxel, with i running fastest. `capacity` must be at least the product
/// of the sizes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_volume_values(
    volume: Option<&scanfit_volume>,
    capacity: usize,
    values: *mut f32,
) -> scanfit_status {
    call(volume, |handle| {
        let voxels = handle.volume.voxels();
        let [width, height, depth] = voxels.sizes();
        let index = |voxel: usize| [voxel % width, voxel / width % height, voxel / width / height];
        let own = (0..width * height * depth).map(|voxel| voxels.get(index(voxel)) as f32);
        // SAFETY: the header's contract.
        unsafe { fill_out(own, values, capacity) }
    })
}
