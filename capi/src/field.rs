//! The field handle.

use core::mem::MaybeUninit;

use scanfit::Field;
use scanfit::runtime::Shared;

use crate::array::{plain_mut, scanfit_array};
use crate::cloud::scanfit_cloud;
use crate::handle::{Handle, Home, call, required};
use crate::options::{read_options, scanfit_options};
use crate::status::scanfit_status;

/// An estimate of the signed distance to a surface: negative inside, positive outside, and NaN
/// where the scan says nothing.
pub struct scanfit_field {
    pub(crate) home: Shared<Home>,
    pub(crate) field: Field,
}

impl Handle for scanfit_field {
    fn home(&self) -> &Shared<Home> {
        &self.home
    }
}

/// Reconstructs the scanned surface as the field that scanfit_mesh_reconstruct would contour.
/// `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_reconstruct(
    cloud: Option<&scanfit_cloud>,
    options: *const scanfit_options,
    field: Option<&mut MaybeUninit<*mut scanfit_field>>,
) -> scanfit_status {
    call(cloud, |handle| {
        // SAFETY: the header's contract.
        let (out, options) = (required(field)?, unsafe { read_options(options) }?);
        scanfit_field { home: handle.home.clone(), field: handle.cloud.field(&options)? }.give(out)
    })
}

/// Frees a field.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_free(field: *mut scanfit_field) {
    // SAFETY: the header's contract.
    unsafe { Handle::free(field) }
}

/// Writes one value for each of `points`, and 3 numbers for each to `gradients` unless that is
/// NULL. The three arrays must not overlap. It allocates nothing, runs on the calling thread, and
/// is fastest when points that follow each other are close.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_field_evaluate(
    field: Option<&scanfit_field>,
    points: Option<&scanfit_array>,
    values: *mut f64,
    gradients: *mut f64,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(field, |handle| unsafe {
        let points = required(points)?.view()?;
        if points.is_empty() {
            return Ok(());
        }
        let gradients = (!gradients.is_null())
            .then(|| plain_mut(gradients.cast(), points.len()))
            .transpose()?;
        handle.field.evaluate(&points, plain_mut(values, points.len())?, gradients)
    })
}
