//! Binary STL.

use std::io;

use super::Document;
use super::output::Output;
use super::precision::{cross, difference, unit};
use crate::Geometry;

pub(super) fn write(document: &Document, out: &mut Output) -> io::Result<()> {
    let Geometry { positions, faces, .. } = document.geometry;
    out.put(format!("{:80}", "Binary STL, written by scanfit"));
    out.put(u32::try_from(faces.len()).map_err(io::Error::other)?.to_le_bytes());
    out.each(faces.len(), |out, index| {
        let corners @ [a, b, c] = faces[index].map(|vertex| positions[vertex as usize]);
        out.floats(unit(cross(&difference(&b, &a), &difference(&c, &a))).unwrap_or_default());
        corners.into_iter().for_each(|corner| out.position(corner, false));
        out.put([0; 2]);
    })
}
