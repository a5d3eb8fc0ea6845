//! From files to one geometry.

#![allow(dead_code)] // The other readers, which use the rest, are on their way.

mod hoppe;
mod layout;
mod ply;
mod sink;
mod source;
mod table;
mod text;

use std::cell::Cell;
use std::fs::File;
use std::path::Path;

use scanfit::Context;

use crate::Geometry;
use crate::error::{Result, refuse};
use sink::Sink;
use source::{Meter, Source};

/// How to read. The default keeps what meshing needs and no more.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Keep faces and attributes too.
    pub keep_all: bool,
}

/// What was read, and how.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The points of all the files, in order.
    pub geometry: Geometry,
    /// For each file, a line that says how it was read.
    pub how: Vec<String>,
    /// What the user should know, each with the name of its file.
    pub warnings: Vec<String>,
}

/// Reads files as one scan.
pub fn read(
    context: &Context,
    paths: &[impl AsRef<Path>],
    options: &ReadOptions,
) -> Result<Loaded> {
    let mut sink = Sink::new(context, options)?;
    let (mut how, mut warnings) = (Vec::new(), Vec::new());
    for path in paths.iter().map(AsRef::as_ref) {
        how.push(read_file(context, path, &mut sink).map_err(|error| error.in_file(path))?);
        warnings.extend(sink.warnings.drain(..).map(|text| format!("{}: {text}", path.display())));
    }
    Ok(Loaded { geometry: sink.finish()?, how, warnings })
}

fn read_file(context: &Context, path: &Path, sink: &mut Sink) -> Result<String> {
    let file = File::open(path)?;
    let size = Some(file.metadata()?).filter(|about| about.is_file()).map(|about| about.len());
    let meter = Meter { context, size, done: Cell::new(0) };
    let source = &mut Source::new(file, &meter);
    let (start, before) = (source.peek(source::BLOCK)?, sink.count);
    let how = if start.starts_with(b"ply") {
        ply::read(source, sink)?
    } else if start.split(|&byte| byte == b'\n').any(|line| line.starts_with(b"p ")) {
        hoppe::read(source, sink)?
    } else {
        table::read(source, sink)?
    };
    sink.end()?;
    if sink.count == before {
        refuse!("the file holds no points");
    }
    Ok(how)
}
