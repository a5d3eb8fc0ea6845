//! The files that a command reads.

use std::path::{Path, PathBuf};

use scanfit_io::{DecimalMark, ErrorKind, Loaded, ReadOptions};

use crate::failure::{Failure, Outcome};
use crate::session::Session;
use crate::units::{Length, count, diagonal, figure};

#[derive(clap::Args)]
pub struct Input {
    /// The scan: PLY, PCD, LAS, LAZ, E57, PTX, PTS, OBJ, OFF, STL or a text table, perhaps gzipped.
    /// Several files are taken as one, and - is standard input
    #[arg(required = true, value_name = "SCAN")]
    files: Vec<PathBuf>,
    /// What the columns of a text table are, such as id,x,y,z,_,r,g,b where _ skips one
    /// [default: told by the header or the values]
    #[arg(long, value_name = "NAMES", help_heading = "Reading", allow_hyphen_values = true)]
    columns: Option<String>,
    /// The decimal mark of a text table [default: told by the values]
    #[arg(long, value_name = "MARK", help_heading = "Reading")]
    decimal_mark: Option<Mark>,
    /// Merge the points of each voxel of this size while reading, so that a scan of any size fits
    #[arg(long, value_name = "LENGTH", help_heading = "Reading")]
    voxel: Option<Length>,
    /// Keep at most this many points, by doubling the voxel's size as often as that takes
    #[arg(long, value_name = "N", help_heading = "Reading", requires = "voxel")]
    max_points: Option<usize>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    Point,
    Comma,
}

impl Input {
    /// Reads the files; with `keep_all`, their faces and attributes too.
    pub fn read(&self, session: &Session, keep_all: bool) -> Outcome<Loaded> {
        let mut options = ReadOptions::default();
        options.keep_all = keep_all;
        options.columns.clone_from(&self.columns);
        options.decimal_mark = self.decimal_mark.map(|mark| match mark {
            Mark::Point => DecimalMark::Point,
            Mark::Comma => DecimalMark::Comma,
        });
        options.voxel =
            self.voxel.map(|voxel| self.voxel_size(voxel, session, &options)).transpose()?;
        options.max_points = self.max_points;

        let loaded =
            session.stage("reading", || scanfit_io::read(&session.context, &self.files, &options));
        let loaded = loaded.map_err(failure)?;
        session.warn(&loaded.warnings);
        if let Some(merged) = loaded.merged.filter(|merged| merged.coarsenings > 0) {
            let (voxel, most) = (figure(merged.voxel), count(self.max_points.unwrap_or(0)));
            session.warn(&[format!(
                "the voxel's size grew to {voxel}, to keep at most {most} points"
            )]);
        }
        Ok(loaded)
    }

    /// A share of the diagonal takes a pass of its own, which keeps no points.
    fn voxel_size(&self, voxel: Length, session: &Session, options: &ReadOptions) -> Outcome<f64> {
        if let Length::Absolute(size) = voxel {
            return Ok(size);
        }
        let is_stream =
            |file: &PathBuf| file == "-" || file.metadata().is_ok_and(|about| !about.is_file());
        if self.files.iter().any(is_stream) {
            return Err(Failure::usage(
                "a pipe cannot be read twice, so give --voxel a size without %",
            ));
        }
        let bounds = session.stage("finding the size", || {
            scanfit_io::bounds(&session.context, &self.files, options)
        });
        let diagonal = bounds.map_err(failure)?.map_or(0.0, |corners| diagonal(&corners));
        // Points that are all in one place fall into one voxel of any size.
        Ok(if diagonal > 0.0 { voxel.resolve(|| diagonal) } else { 1.0 })
    }

    /// The file, if there is just one and it is a saved surface.
    pub fn saved(&self) -> Option<&Path> {
        self.only().filter(|only| scanfit_io::is_saved(only))
    }

    /// The file, if there is just one.
    pub fn only(&self) -> Option<&Path> {
        self.files.first().filter(|_| self.files.len() == 1).map(PathBuf::as_path)
    }

    /// The first file's name without its folder and its ending, or its two if it is gzipped.
    pub fn stem(&self) -> Option<String> {
        let file = self.files.first().filter(|file| *file != "-")?;
        let is_packed = file.extension().is_some_and(|ending| ending == "gz");
        let name = if is_packed { Path::new(file.file_stem()?) } else { file };
        Some(name.file_stem()?.to_string_lossy().into())
    }

    /// The outcome of a job on these files, with their names on a failure.
    pub fn blame<T>(&self, outcome: scanfit::Result<T>) -> Outcome<T> {
        outcome.map_err(|error| self.about(error.into()))
    }

    /// A failure, with the names of these files.
    pub fn about(&self, failure: Failure) -> Failure {
        let names: Vec<_> = self.files.iter().map(|file| file.display().to_string()).collect();
        failure.about(names.join(", "))
    }
}

fn failure(error: scanfit_io::Error) -> Failure {
    match error.kind() {
        ErrorKind::Core(scanfit::Error::InvalidArgument(_)) => Failure::usage(error),
        _ => error.into(),
    }
}
