//! From a volume to a NRRD file.

use std::path::Path;

use scanfit::Volume;

use super::write_atomically;
use crate::error::{Error, Result};

/// Writes a volume's values as floats in one `.nrrd` file. See also [`write_atomically`].
pub fn write_volume(path: &Path, volume: &Volume) -> Result<()> {
    if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("nrrd")) {
        return Err(
            Error::unsupported("to hold a volume, the name must end in .nrrd").in_file(path)
        );
    }
    let (voxels, placement) = (volume.voxels(), volume.placement());
    let [width, height, depth] = voxels.sizes();
    let vector = |[x, y, z]: [f64; 3]| format!("({x},{y},{z})");
    let (axes, origin) = (placement.axes.map(vector).join(" "), vector(placement.origin));
    write_atomically(path, |out| {
        write!(
            out,
            "NRRD0004\ntype: float\ndimension: 3\nspace dimension: 3\n\
             sizes: {width} {height} {depth}\nspace directions: {axes}\nspace origin: {origin}\n\
             endian: little\nencoding: raw\n\n"
        )?;
        for row in 0..height * depth {
            let values = (0..width).map(|i| voxels.get([i, row % height, row / height]) as f32);
            out.write_all(&values.flat_map(f32::to_le_bytes).collect::<Vec<_>>())?;
            if row % height == 0 {
                let done =
                    volume.context().report(c"writing", (row / height) as f32 / depth as f32);
                done.map_err(Error::from)?;
            }
        }
        Ok(())
    })
}
