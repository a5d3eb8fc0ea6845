//! Patches in fixed point.

use scanfit::FixedPatch;

use crate::array::{plain, plain_if_given};
use crate::handle::{call_alone, required};
use crate::status::scanfit_status;

/// Evaluates one patch in Q16.16, with no floating-point arithmetic, no context and no allocation.
///
/// `points` holds its 432 coordinates, as scanfit_spline_control_points writes them with SCANFIT_I32
/// and a scale of 1/65536; that call refuses any that would overflow, and nothing can here.
/// `parameters` holds `count` pairs u, v from 0 to 65536. `positions` and `normals` get 3 numbers
/// for each; either may be NULL, and no two arrays may overlap.
///
/// A position is within 1.001 steps of the exact one on each axis. A normal is within
/// 3 + 22 (|du| + |dv|) / |du x dv| steps, with the derivatives in the unit of the points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_patch_evaluate_fixed(
    points: *const i32,
    count: usize,
    parameters: *const i32,
    positions: *mut i32,
    normals: *mut i32,
) -> scanfit_status {
    call_alone(|| {
        // SAFETY: the header's contract.
        let (points, parameters, mut outputs) = unsafe {
            (
                plain(points.cast(), 1)?,
                plain(parameters.cast::<[i32; 2]>(), count)?,
                [plain_if_given(positions.cast(), count)?, plain_if_given(normals.cast(), count)?],
            )
        };
        let patch = FixedPatch::new(required(points.first())?);
        // The worst parameter goes first, so that a failure writes nothing.
        let worst = parameters.as_flattened().iter().copied().max_by_key(|&t| t as u32);
        patch.evaluate([worst.unwrap_or(0), 0])?;
        for (index, &at) in parameters.iter().enumerate() {
            for (output, vector) in outputs.iter_mut().zip(patch.evaluate(at)?) {
                output.iter_mut().for_each(|all| all[index] = vector);
            }
        }
        Ok(())
    })
}
