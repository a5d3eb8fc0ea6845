//! `scanfit mesh`.

use std::path::PathBuf;

use clap::ValueEnum;
use scanfit::{Method, Options, Surface};
use scanfit_io::{Content, Geometry};

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::session::Session;
use crate::summary::Summary;
use crate::units::{Length, diagonal};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The mesh to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    fit: FitArgs,
    /// What to do about gaps in the scan
    #[arg(long, value_enum, default_value_t)]
    surface: SurfaceArg,
    /// How far the surface may be from the nearest point; wider gaps stay open [default: estimated]
    #[arg(long, value_name = "LENGTH")]
    reach: Option<Length>,
    /// The cell of the contouring grid, about the length of an edge [default: estimated]
    #[arg(long, value_name = "LENGTH")]
    cell: Option<Length>,
}

/// The options that bear on normals too.
#[derive(clap::Args)]
pub struct FitArgs {
    /// How to reconstruct
    #[arg(long, value_enum, default_value_t)]
    method: MethodArg,
    /// Points to fit each tangent plane to [default: estimated]
    #[arg(long, short = 'k', alias = "neighbors", value_name = "K")]
    neighbours: Option<usize>,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum MethodArg {
    /// The best that scanfit has
    #[default]
    Auto,
    /// Tangent planes (Hoppe et al. 1992)
    Hoppe,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum SurfaceArg {
    /// Fill the gaps that the sampling explains, and keep real boundaries
    #[default]
    Auto,
    /// Fill every gap
    Closed,
    /// Fill none
    Open,
}

impl FitArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.method = match self.method {
            MethodArg::Auto => Method::Auto,
            MethodArg::Hoppe => Method::Hoppe,
        };
        options.neighbours = self.neighbours;
        options
    }
}

impl Args {
    fn options(&self, diagonal: impl Fn() -> f64) -> Options {
        let mut options = self.fit.options();
        options.surface = match self.surface {
            SurfaceArg::Auto => Surface::Auto,
            SurfaceArg::Closed => Surface::Closed,
            SurfaceArg::Open => Surface::Open,
        };
        options.reach = self.reach.map(|length| length.resolve(&diagonal));
        options.cell = self.cell.map(|length| length.resolve(&diagonal));
        options
    }
}

pub fn run(session: &Session, args: &Args) -> Outcome {
    session.check_output(&args.output, Content::Mesh)?;
    args.options(|| 1.0).check().map_err(Failure::usage)?;

    let scan = args.input.read(session, false)?.geometry;
    let options = args.options(|| diagonal(&scan.positions));
    let cloud = args.input.blame(scan.to_cloud())?;
    drop(scan);
    let result = args.input.blame(cloud.reconstruct(&options))?;
    drop(cloud);
    session.note(&result.report.usage);
    session.write(&args.output, &args.input.blame(Geometry::from_mesh(&result.mesh))?)?;

    let mut summary = Summary::default();
    summary.reconstruction(&result);
    session.finish(summary)
}
