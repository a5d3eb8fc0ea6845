//! OBJ, OFF and tables of points.

use std::io;

use super::Document;
use super::output::Output;
use super::records::attribute_names;
use crate::{Geometry, Number};

pub(super) fn obj(document: &Document, out: &mut Output) -> io::Result<()> {
    let Geometry { positions, normals, colours, faces, .. } = document.geometry;
    out.put("# written by scanfit\n");
    out.each(positions.len(), |out, index| {
        out.put("v ");
        out.coordinates(positions[index], document.doubles);
        if let Some(colours) = colours {
            // Rounded up, so that readers that truncate get the same byte back too.
            out.decimals(colours[index].map(|x| (f32::from(x) / 255.0 * 1e4).ceil() / 1e4));
        }
        out.end_line();
    })?;
    if let Some(normals) = normals {
        out.each(normals.len(), |out, index| {
            out.put("vn ");
            out.decimals(normals[index]);
            out.end_line();
        })?;
    }
    let texture = |face: usize| {
        let corners = document.geometry.texture_coordinates.as_ref()?[face];
        corners.as_flattened().iter().all(|x| x.is_finite()).then_some(corners)
    };
    out.each(faces.len(), |out, index| {
        for corner in texture(index).into_iter().flatten() {
            out.put("vt ");
            out.decimals(corner);
            out.end_line();
        }
    })?;
    let mut corners = 0u64;
    out.each(faces.len(), |out, index| {
        out.put("f ");
        for vertex in faces[index].map(|vertex| u64::from(vertex) + 1) {
            out.put(itoa::Buffer::new().format(vertex));
            if texture(index).is_some() {
                corners += 1;
                out.put("/");
                out.put(itoa::Buffer::new().format(corners));
            }
            if normals.is_some() {
                out.put(if texture(index).is_some() { "/" } else { "//" });
                out.put(itoa::Buffer::new().format(vertex));
            }
            out.put(" ");
        }
        out.end_line();
    })
}

pub(super) fn off(document: &Document, out: &mut Output) -> io::Result<()> {
    let Geometry { positions, normals, colours, faces, .. } = document.geometry;
    out.put(if colours.is_some() { "C" } else { "" });
    out.put(if normals.is_some() { "N" } else { "" });
    out.put(format!("OFF\n{} {} 0\n", positions.len(), faces.len()));
    out.each(positions.len(), |out, index| {
        out.coordinates(positions[index], document.doubles);
        out.decimals(normals.iter().flat_map(|normals| normals[index]));
        out.integers(colours.iter().flat_map(|colours| colours[index].into_iter().chain([255])));
        out.end_line();
    })?;
    out.each(faces.len(), |out, index| {
        out.put("3 ");
        out.integers(faces[index]);
        out.end_line();
    })
}

pub(super) fn xyz(document: &Document, out: &mut Output) -> io::Result<()> {
    let geometry @ Geometry { positions, normals, colours, attributes, weights, .. } =
        document.geometry;
    // Positions, with or without normals, are what every reader expects. More needs naming.
    if colours.is_some() || weights.is_some() || !attributes.is_empty() {
        out.put("# x y z ");
        out.put(if normals.is_some() { "nx ny nz " } else { "" });
        out.put(if colours.is_some() { "red green blue " } else { "" });
        attribute_names(geometry).into_iter().for_each(|name| out.put(name + " "));
        out.put(if weights.is_some() { "voxel_weight" } else { "" });
        out.end_line();
    }
    out.each(positions.len(), |out, index| {
        out.coordinates(positions[index], document.doubles);
        out.decimals(normals.iter().flat_map(|normals| normals[index]));
        out.integers(colours.iter().flat_map(|colours| colours[index]));
        for attribute in attributes {
            match (attribute.number(), attribute.value(index)) {
                (Number::F64, value) => out.decimals([value]),
                (Number::F32, value) => out.decimals([value as f32]),
                (_, value) => out.integers([value as i128]),
            }
        }
        out.decimals(weights.iter().map(|weights| weights[index]));
        out.end_line();
    })
}
