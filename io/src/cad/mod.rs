//! From a spline to a file: STEP, IGES, `.sfit` or a mesh.

mod faces;
mod iges;
mod part21;
mod step;

use std::io;
use std::path::Path;

use scanfit::Spline;

use crate::error::{Error, Result};
use crate::write::Output;
use crate::{Content, Geometry, write_atomically};

/// The default chord tolerance, as a share of the diagonal. More would show facets beside the noise
/// of a good scan, and the triangles grow in number as it shrinks.
pub(crate) const CHORD: f64 = 1e-4;

/// The longest name. Any file's stem fits, and some CAD systems take no more.
const LONGEST_NAME: usize = 255;

/// The distance below which two points are to count as one, as a share of the diagonal. Edges
/// lie exactly on their faces, so it only has to cover a reader's rounding.
const RESOLUTION: f64 = 1e-9;

/// What a scan's numbers are counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Unit {
    Millimetre,
    Centimetre,
    Metre,
    Inch,
}

/// How a spline is written. A format ignores what it has no use for.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The unit that STEP and IGES declare; no number is scaled. Without one, millimetres are
    /// declared, with a warning.
    pub unit: Option<Unit>,
    /// The part's name in STEP and IGES: any text of up to 255 characters. By default, the stem
    /// of the file's name.
    pub name: Option<String>,
    /// Splits each patch at its triple knots into nine faces, whose parameters are C1. Some
    /// kernels offset only those.
    pub smooth_faces: bool,
    /// How far a mesh may be from the spline. By default, 0.01% of the diagonal of its bounds.
    pub chord: Option<f64>,
}

/// The kinds of file that hold a spline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SplineFormat {
    /// STEP AP214.
    Step,
    /// IGES 5.3.
    Iges,
    /// `.sfit`.
    Saved,
    /// Any format of meshes, which holds a tessellation.
    Mesh,
}

/// The formats that hold the patches themselves, by extension.
pub(crate) const EXACT_FORMATS: [(&str, SplineFormat); 5] = [
    ("step", SplineFormat::Step),
    ("stp", SplineFormat::Step),
    ("iges", SplineFormat::Iges),
    ("igs", SplineFormat::Iges),
    ("sfit", SplineFormat::Saved),
];

impl SplineFormat {
    /// The format that the extension of `path` names.
    pub fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default();
        match EXACT_FORMATS.iter().find(|(name, _)| extension.eq_ignore_ascii_case(name)) {
            Some(&(_, format)) => Ok(format),
            None => crate::write::check_format(path, Content::Spline).map(|()| Self::Mesh),
        }
    }
}

impl ExportOptions {
    /// Fails if an option is out of range. Writing begins with this.
    pub fn check(&self) -> scanfit::Result<()> {
        let why = if self.name.as_ref().is_some_and(|name| name.chars().count() > LONGEST_NAME) {
            "a part's name has at most 255 characters"
        } else if self.chord.is_some_and(|chord| !(chord > 0.0 && chord.is_finite())) {
            "a chord tolerance must be positive and finite"
        } else {
            return Ok(());
        };
        Err(scanfit::Error::InvalidArgument(why))
    }
}

/// A spline, and how it goes to a CAD system.
struct Part<'a> {
    spline: &'a Spline,
    name: &'a str,
    unit: Unit,
    smooth_faces: bool,
}

pub(crate) fn diagonal([min, max]: [[f64; 3]; 2]) -> f64 {
    (0..3).fold(0.0, |sum, axis| libm::hypot(max[axis] - min[axis], sum))
}

impl Part<'_> {
    /// The largest coordinate, without its sign.
    fn reach(&self) -> f64 {
        self.spline.bounds().as_flattened().iter().fold(0.0, |most, x| x.abs().max(most))
    }

    /// [`RESOLUTION`], or what doubles resolve this far from the origin, up to a power of ten.
    fn resolution(&self) -> f64 {
        let least =
            (RESOLUTION * diagonal(self.spline.bounds())).max(16.0 * f64::EPSILON * self.reach());
        format!("1e{}", libm::ceil(libm::log10(least))).parse().unwrap_or(least)
    }
}

/// The shortest text that reads back as `value`, with the point and the capital E that both
/// formats ask for.
fn real(value: f64, text: &mut String) {
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format(value);
    let (digits, exponent) = shortest.split_once('e').unwrap_or((shortest, ""));
    text.push_str(digits);
    text.push_str(if digits.contains('.') { "" } else { "." });
    text.push_str(if exponent.is_empty() { "" } else { "E" });
    text.push_str(exponent);
}

/// Writes a spline in the format that the extension of `path` names: `.step` or `.stp`, `.iges`
/// or `.igs`, `.sfit`, or any format of meshes. Returns warnings.
///
/// The same spline and options give the same bytes. See also [`write_atomically`].
pub fn write_spline(path: &Path, spline: &Spline, options: &ExportOptions) -> Result<Vec<String>> {
    let blame = |error: scanfit::Error| Error::from(error).in_file(path);
    options.check().map_err(blame)?;
    let write: fn(&Part, &mut Output) -> io::Result<()> = match SplineFormat::of(path)? {
        SplineFormat::Step => step::write,
        SplineFormat::Iges => iges::write,
        SplineFormat::Saved => {
            let bytes = spline.to_bytes().map_err(blame)?;
            return write_atomically(path, |out| out.write_all(&bytes)).map(|()| Vec::new());
        }
        SplineFormat::Mesh => {
            let mesh =
                spline.tessellate(options.chord.unwrap_or(CHORD * diagonal(spline.bounds())));
            let geometry = mesh.and_then(|mesh| Geometry::from_mesh(&mesh)).map_err(blame)?;
            return crate::write(path, &geometry);
        }
    };
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let part = Part {
        spline,
        name: options.name.as_deref().unwrap_or(&stem),
        unit: options.unit.unwrap_or(Unit::Millimetre),
        smooth_faces: options.smooth_faces,
    };
    write_atomically(path, |file| {
        let mut out = Output::new(file, spline.context());
        write(&part, &mut out)?;
        out.flush()
    })?;
    let assumed = || format!("{}: no unit was given, so millimetres were assumed", path.display());
    Ok(options.unit.is_none().then(assumed).into_iter().collect())
}
