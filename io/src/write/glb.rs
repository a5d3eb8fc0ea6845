//! Binary glTF 2.0.

use std::io;

use super::Document;
use super::output::Output;
use super::precision::{difference, unit};
use crate::Geometry;
use crate::error::Error;

/// Where the mesh's own coordinates start. glTF has only floats, so a mesh that is far from the
/// origin is stored round its middle, and its node moves it back.
pub(super) fn origin(document: &Document) -> [f64; 3] {
    if !document.doubles {
        return [0.0; 3];
    }
    let [min, max] = bounds(document.geometry.positions.iter().copied());
    [0, 1, 2].map(|axis| min[axis] / 2.0 + max[axis] / 2.0)
}

fn bounds(points: impl Iterator<Item = [f64; 3]>) -> [[f64; 3]; 2] {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[min, max], point| {
        [[0, 1, 2].map(|i| min[i].min(point[i])), [0, 1, 2].map(|i| max[i].max(point[i]))]
    })
}

pub(super) fn write(document: &Document, out: &mut Output) -> io::Result<()> {
    let Geometry { positions, normals, colours, faces, .. } = document.geometry;
    let origin = origin(document);
    let local = |index: usize| difference(&positions[index], &origin).map(|x| x as f32);
    if !(0..positions.len()).flat_map(local).all(f32::is_finite) {
        Err(Error::unsupported("GLB cannot hold a vertex that is not a finite float"))?;
    }
    let extent = bounds((0..positions.len()).map(|index| local(index).map(f64::from)));
    let (json, data) = describe(document.geometry, origin, extent);
    let Ok(total) = u32::try_from(12 + 8 + json.len() as u64 + 8 + data) else {
        return Err(Error::unsupported("GLB holds at most 4 GB; PLY has no such limit").into());
    };
    out.put("glTF");
    out.put([2, total, json.len() as u32].map(u32::to_le_bytes).as_flattened());
    out.put("JSON");
    out.put(json);
    out.put((data as u32).to_le_bytes());
    out.put("BIN\0");

    out.each(positions.len(), |out, index| out.floats(local(index)))?;
    if let Some(normals) = normals {
        // Each must have unit length.
        let normal = |index: usize| unit(normals[index].map(f64::from)).unwrap_or([0.0, 0.0, 1.0]);
        out.each(normals.len(), |out, index| out.floats(normal(index)))?;
    }
    if let Some(colours) = colours {
        let linear: [f32; 256] = std::array::from_fn(|byte| linear(byte as u8));
        out.each(colours.len(), |out, index| {
            out.floats(colours[index].map(|x| linear[usize::from(x)]))
        })?;
    }
    out.each(faces.len(), |out, index| out.put(faces[index].map(u32::to_le_bytes).as_flattened()))
}

/// Scanners' colours are sRGB, and those of glTF's vertices are linear.
fn linear(byte: u8) -> f32 {
    let x = f64::from(byte) / 255.0;
    let light = if x <= 0.04045 { x / 12.92 } else { libm::pow((x + 0.055) / 1.055, 2.4) };
    light as f32
}

/// The JSON chunk, padded, and the size of the binary one.
fn describe(geometry: &Geometry, origin: [f64; 3], [min, max]: [[f64; 3]; 2]) -> (String, u64) {
    const VERTICES: u32 = 34962;
    const INDICES: u32 = 34963;
    const FLOATS: &str = r#""componentType":5126,"type":"VEC3""#;
    let (mut views, mut accessors, mut size) = (Vec::new(), Vec::new(), 0);
    let mut array = |count: usize, each: u64, target: u32, kind: &str| {
        let (index, len) = (views.len(), count as u64 * each);
        views.push(format!(
            r#"{{"buffer":0,"byteOffset":{size},"byteLength":{len},"target":{target}}}"#
        ));
        accessors.push(format!(r#"{{"bufferView":{index},"count":{count},{kind}}}"#));
        size += len;
        index
    };
    let count = geometry.positions.len();
    let position = array(count, 12, VERTICES, &format!(r#"{FLOATS},"min":{min:?},"max":{max:?}"#));
    let mut attributes = format!(r#""POSITION":{position}"#);
    if geometry.normals.is_some() {
        attributes += &format!(r#","NORMAL":{}"#, array(count, 12, VERTICES, FLOATS));
    }
    if geometry.colours.is_some() {
        attributes += &format!(r#","COLOR_0":{}"#, array(count, 12, VERTICES, FLOATS));
    }
    let indices =
        array(3 * geometry.faces.len(), 4, INDICES, r#""componentType":5125,"type":"SCALAR""#);
    let (views, accessors) = (views.join(","), accessors.join(","));
    // The default material is metal, and hides the back of an open surface.
    let mut json = format!(
        r#"{{"asset":{{"version":"2.0","generator":"scanfit"}},
"scene":0,"scenes":[{{"nodes":[0]}}],"nodes":[{{"mesh":0,"translation":{origin:?}}}],
"meshes":[{{"primitives":[{{"attributes":{{{attributes}}},"indices":{indices},"material":0}}]}}],
"materials":[{{"pbrMetallicRoughness":{{"metallicFactor":0}},"doubleSided":true}}],
"buffers":[{{"byteLength":{size}}}],"bufferViews":[{views}],"accessors":[{accessors}]}}"#
    );
    json += &" ".repeat(json.len().next_multiple_of(4) - json.len());
    (json, size)
}
