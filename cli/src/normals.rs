//! `scanfit normals`.

use std::path::PathBuf;

use scanfit::{Cloud, Options};
use scanfit_io::{Content, Geometry};

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::mesh::FitArgs;
use crate::session::Session;
use crate::summary::Summary;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The cloud to write: the distinct, finite points in their order, with all that they carry
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    fit: FitArgs,
}

pub fn run(session: &Session, args: &Args) -> Outcome {
    session.check_output(&args.output, Content::Cloud)?;
    let options = args.fit.options();
    options.check().map_err(Failure::usage)?;

    let scan = args.input.read(session, true)?.geometry;
    let cloud = args.input.blame(session.stage("sorting points", || scan.to_cloud()))?;
    let oriented = session.stage("estimating normals", || with_normals(&scan, &cloud, &options));
    session.write(&args.output, &args.input.blame(oriented)?)?;

    let mut summary = Summary::default();
    summary.cloud(&cloud.info());
    session.finish(summary)
}

fn with_normals(scan: &Geometry, cloud: &Cloud, options: &Options) -> scanfit::Result<Geometry> {
    let context = cloud.context();
    let mut found = context
        .collect(cloud.sources().iter().copied().zip(cloud.normals(options)?.iter().copied()))?;
    found.sort_unstable_by_key(|&(source, _)| source);
    let mut oriented = scan.select(&context.collect(found.iter().map(|&(source, _)| source))?)?;
    oriented.normals = Some(context.collect(found.iter().map(|&(_, normal)| normal))?);
    Ok(oriented)
}
