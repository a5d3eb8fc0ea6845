//! The options of the level-set methods, and the curves and triangles that they can take.

use scanfit::{Cloud, LevelSetOptions, Points, Vectors};
use scanfit_io::Geometry;

use crate::failure::{Failure, Outcome};
use crate::units::{Length, diagonal};

#[derive(clap::Args)]
#[command(next_help_heading = "Level sets")]
pub struct LevelSetArgs {
    /// The exponent of the weighted area: 1 is smoothest, more sags less [default: 2, or 8 for curves]
    #[arg(long, value_name = "P")]
    power: Option<u32>,
    /// The most steps of the minimal-surface flow on each grid; 0 for convection alone [default: 100]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// A place that is outside; may be given up to 16 times
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true)]
    exterior_seed: Vec<[f64; 3]>,
    /// How far the surface of --method offset is from the data [default: follows the sampling]
    #[arg(long, value_name = "LENGTH")]
    offset: Option<Length>,
    /// Use every point, outliers too
    #[arg(long)]
    keep_outliers: bool,
    #[command(flatten)]
    pub data: DataArgs,
}

/// What counts as data besides the points.
#[derive(clap::Args)]
pub struct DataArgs {
    /// Join points that follow each other in the file into polylines, where they are this close
    #[arg(long, value_name = "LENGTH")]
    join: Option<Length>,
    /// Take the vertices of a mesh alone, without its triangles
    #[arg(long)]
    points_only: bool,
}

impl LevelSetArgs {
    pub fn options(&self, diagonal: impl Fn() -> f64) -> Outcome<LevelSetOptions> {
        let mut options = LevelSetOptions::default();
        (options.power, options.steps) = (self.power, self.steps);
        options.offset = self.offset.map(|length| length.resolve(diagonal));
        options.keep_outliers = self.keep_outliers;
        for &seed in &self.exterior_seed {
            options.add_exterior_seed(seed).map_err(Failure::usage)?;
        }
        Ok(options)
    }
}

impl DataArgs {
    pub fn joins(&self) -> bool {
        self.join.is_some()
    }

    /// Whether the file's faces are wanted.
    pub fn takes_faces(&self) -> bool {
        !self.points_only
    }

    /// The scan as a cloud with its triangles and polylines. Level sets use no normals.
    pub fn cloud(&self, scan: &Geometry) -> scanfit::Result<Cloud> {
        let points = &scan.positions;
        let mut segments = scan.context().buffer();
        if let Some(longest) = self.join.map(|length| length.resolve(|| diagonal(points))) {
            let close = points.windows(2).zip(0..).filter(|(pair, _)| {
                (0..3).fold(0.0, |sum, i| (pair[1][i] - pair[0][i]).hypot(sum)) <= longest
            });
            segments.extend(close.map(|(_, first)| [first, first + 1]))?;
        }
        let mut samples = Points::new(Vectors::new(points));
        samples.colours = scan.colours.as_deref().map(Vectors::new);
        samples.weights = scan.weights.as_deref();
        samples.segments = &segments;
        samples.triangles = if self.takes_faces() { &scan.faces } else { &[] };
        Cloud::new(scan.context(), &samples)
    }
}

pub fn point(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|x| x.trim().parse().ok()).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).ok_or("expected a point such as 1,0,-2.5")
}
