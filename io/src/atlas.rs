//! From an atlas to a file: `.sfit` or a mesh.

use std::path::Path;

use scanfit::Atlas;

use crate::cad::{CHORD, diagonal};
use crate::error::{Error, Result};
use crate::{ExportOptions, Geometry, SplineFormat, write_atomically};

/// Writes an atlas as `.sfit`, or its tessellation in any format of meshes, by the extension of
/// `path`. Of the options it uses the chord tolerance. Returns warnings.
pub fn write_atlas(path: &Path, atlas: &Atlas, options: &ExportOptions) -> Result<Vec<String>> {
    let blame = |error: scanfit::Error| Error::from(error).in_file(path);
    options.check().map_err(blame)?;
    if matches!(SplineFormat::of(path), Ok(SplineFormat::Saved)) {
        let bytes = atlas.to_bytes().map_err(blame)?;
        return write_atomically(path, |out| out.write_all(&bytes)).map(|()| Vec::new());
    }
    crate::write::check_format(path, crate::Content::Mesh)?;
    let mesh = atlas.tessellate(options.chord.unwrap_or(CHORD * diagonal(atlas.bounds())));
    crate::write(path, &mesh.and_then(|mesh| Geometry::from_mesh(&mesh)).map_err(blame)?)
}
