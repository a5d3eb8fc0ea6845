//! `scanfit mesh`.

use std::path::PathBuf;

use clap::ValueEnum;
use scanfit::{Method, Options, Surface};
use scanfit_io::{Content, Geometry};

use crate::charts::ChartArgs;
use crate::cover::CoverArgs;
use crate::failure::{Failure, Outcome};
use crate::field;
use crate::input::Input;
use crate::levelset::LevelSetArgs;
use crate::session::Session;
use crate::summary::Summary;
use crate::units::{Length, diagonal};
use crate::volume::{self, VolumeArgs};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The mesh to write, or with .sfit the field or atlas that it would be made from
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
    /// Simplify to at most this many triangles, keeping the topology
    #[arg(long, value_name = "N")]
    triangles: Option<usize>,
    /// Simplify for as long as the mesh moves by less than this, keeping the topology
    #[arg(long, value_name = "LENGTH")]
    tolerance: Option<Length>,
    #[command(flatten)]
    level_set: LevelSetArgs,
    #[command(flatten)]
    cover: CoverArgs,
    #[command(flatten)]
    charts: ChartArgs,
    /// For a volume: values above this are material [default: from the histogram]
    #[arg(
        long,
        value_name = "VALUE",
        allow_negative_numbers = true,
        help_heading = "Reading a volume"
    )]
    threshold: Option<f64>,
    #[command(flatten)]
    volume: VolumeArgs,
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
    /// A weighted minimal surface: needs no normals, always closed (Zhao and Osher 2002)
    Levelset,
    /// The exterior contour of the distance to the data: a quick look, or an offset surface
    Offset,
    /// Spherical covers (Nagai 2009), for scans with noise, outliers and gaps
    Cover,
    /// A closed, smooth surface of a known genus (WUCSE-2006-29), for anatomy and contours
    Charts,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum SurfaceArg {
    /// Fill the gaps that the sampling explains, and keep real boundaries
    #[default]
    Auto,
    /// Fill every gap
    Closed,
    /// Fill none
    Open,
}

impl From<SurfaceArg> for Surface {
    fn from(surface: SurfaceArg) -> Self {
        match surface {
            SurfaceArg::Auto => Self::Auto,
            SurfaceArg::Closed => Self::Closed,
            SurfaceArg::Open => Self::Open,
        }
    }
}

impl FitArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.method = match self.method {
            MethodArg::Auto => Method::Auto,
            MethodArg::Hoppe => Method::Hoppe,
            MethodArg::Levelset => Method::LevelSet,
            MethodArg::Offset => Method::Offset,
            MethodArg::Cover => Method::Cover,
            MethodArg::Charts => Method::Charts,
        };
        options.neighbours = self.neighbours;
        options
    }
}

impl Args {
    fn options(&self, diagonal: impl Fn() -> f64) -> Outcome<Options> {
        let mut options = self.fit.options();
        options.surface = self.surface.into();
        options.reach = self.reach.map(|length| length.resolve(&diagonal));
        options.cell = self.cell.map(|length| length.resolve(&diagonal));
        options.triangles = self.triangles;
        options.tolerance = self.tolerance.map(|length| length.resolve(&diagonal));
        options.level_set = self.level_set.options(&diagonal)?;
        options.cover = self.cover.options(&diagonal);
        options.charts = self.charts.options();
        Ok(options)
    }
}

pub fn run(session: &Session, args: &Args) -> Outcome {
    args.charts.check(&args.options(|| 1.0)?, &args.output)?;
    let is_volume = |path: &&_| args.threshold.is_some() || args.volume.takes(session, path);
    if let Some(path) = args.input.only().filter(is_volume) {
        session.check_output(&args.output, Content::Mesh)?;
        let options = |diagonal| args.options(|| diagonal);
        return volume::mesh(session, (&args.volume, path), args.threshold, options, &args.output);
    }
    if !field::is_field(&args.output) {
        session.check_output(&args.output, Content::Mesh)?;
    }
    args.options(|| 1.0)?.check().map_err(Failure::usage)?;
    args.cover.check(session, &args.options(|| 1.0)?)?;

    let is_level_set = matches!(args.fit.method, MethodArg::Levelset | MethodArg::Offset);
    if !is_level_set && args.level_set.data.joins() {
        return Err(Failure::usage("--join needs --method levelset or offset"));
    }
    let data = is_level_set.then_some(&args.level_set.data);
    let scan = args.input.read(session, data.is_some_and(|data| data.takes_faces()))?.geometry;
    let options = args.options(|| diagonal(&scan.positions))?;
    let cloud = args.input.blame(data.map_or_else(|| scan.to_cloud(), |data| data.cloud(&scan)))?;
    drop(scan);
    args.cover.write_confidence(session, &args.input, &cloud, &options)?;
    if options.method == Method::Charts {
        return args.charts.run(session, &args.input, &args.output, &cloud, &options);
    }
    if field::is_field(&args.output) {
        let field = args.input.blame(session.stage("reconstructing", || cloud.field(&options)))?;
        let mut summary = Summary::default();
        summary.cloud(&cloud.info());
        return field::save(session, &args.output, &field, summary);
    }
    let result = args.input.blame(cloud.reconstruct(&options))?;
    drop(cloud);
    session.note(&result.report.usage);
    if args.triangles.is_some_and(|most| result.mesh.faces().len() > most) {
        session.warn(&["the topology or the tolerance did not allow so few triangles".into()]);
    }
    session.write(&args.output, &args.input.blame(Geometry::from_mesh(&result.mesh))?)?;

    let mut summary = Summary::default();
    summary.reconstruction(&result.mesh, &result.report);
    session.finish(summary)
}
