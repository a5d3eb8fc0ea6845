//! Reading `.sfit` files.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use scanfit::{Atlas, Context, Field, Model, Spline};

use crate::error::{Error, Result};

/// Bytes read between two progress calls.
const BLOCK: usize = 1 << 20;

/// How every `.sfit` file begins.
const START: &[u8] = b"\x89SFIT";

/// What a `.sfit` file holds.
#[non_exhaustive]
#[allow(missing_docs, clippy::large_enum_variant)]
pub enum Saved {
    Field(Field),
    Spline(Spline),
    Atlas(Atlas),
}

impl Saved {
    /// The surface, as something to compare points with.
    pub fn model(&self) -> Model<'_> {
        match self {
            Self::Field(field) => Model::Field(field),
            Self::Spline(spline) => Model::Spline(spline),
            Self::Atlas(atlas) => Model::Atlas(atlas),
        }
    }
}

/// Whether `path` is a `.sfit` file, by its name or else by its first bytes. A pipe is left unread.
pub fn is_saved(path: &Path) -> bool {
    let mut start = [0; START.len()];
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("sfit"))
        || path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
            && start == START
}

/// Reads a `.sfit` file of any kind. Its bytes, too, are in the context's memory meanwhile.
pub fn read_saved(context: &Context, path: &Path) -> Result<Saved> {
    let read = || {
        let mut file = File::open(path)?;
        let size = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
        let (mut bytes, mut block) =
            (context.with_capacity(size)?, context.filled(BLOCK.min(size).max(4096), 0)?);
        while let count @ 1.. = file.read(&mut block)? {
            bytes.extend(block[..count].iter().copied())?;
            context.report(c"reading", bytes.len() as f32 / size.max(1) as f32)?;
        }
        Ok(if Spline::is_in(&bytes) {
            Saved::Spline(Spline::from_bytes(context, &bytes)?)
        } else if Atlas::is_in(&bytes) {
            Saved::Atlas(Atlas::from_bytes(context, &bytes)?)
        } else {
            Saved::Field(Field::from_bytes(context, &bytes)?)
        })
    };
    read().map_err(|error: Error| error.in_file(path))
}
