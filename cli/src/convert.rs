//! `scanfit convert`.

use std::path::PathBuf;

use scanfit_io::{Content, ErrorKind, Geometry};

use crate::failure::{Failure, Outcome};
use crate::info::{describe, is_finite};
use crate::input::Input;
use crate::session::Session;
use crate::summary::Summary;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The file to write: a cloud as .ply, .pcd or .xyz; a mesh as .ply, .stl, .obj, .off or .glb
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(session: &Session, args: &Args) -> Outcome {
    let holds = |content| {
        let check = scanfit_io::check_output(&args.output, content);
        !check.is_err_and(|error| error.kind() == ErrorKind::Unsupported)
    };
    let (holds_cloud, holds_mesh) = (holds(Content::Cloud), holds(Content::Mesh));
    if !holds_cloud && !holds_mesh {
        let endings = "the name must end in .ply, .pcd or .xyz for a cloud, or .ply, .stl, .obj, .off or .glb for a mesh";
        return Err(Failure::usage(endings).about(args.output.display()));
    }
    session.check_output(&args.output, if holds_cloud { Content::Cloud } else { Content::Mesh })?;

    let loaded = args.input.read(session, true)?;
    let mut summary = Summary::default();
    describe(&loaded, &mut summary);
    let mut geometry = loaded.geometry;
    if geometry.faces.is_empty() && !holds_cloud {
        let why = format!(
            "there are no faces for {} to hold; `scanfit mesh` makes them from points",
            args.output.display()
        );
        return Err(args.input.about(Failure::new(why)));
    }
    if !geometry.faces.is_empty() && !holds_mesh {
        session.warn(&[format!(
            "{}: this format holds the vertices, and not the faces",
            args.output.display()
        )]);
        geometry.faces.clear();
    }
    if geometry.faces.is_empty() && !geometry.positions.iter().all(is_finite) {
        geometry = args.input.blame(finite_points(&geometry))?;
    }
    session.write(&args.output, &geometry)?;
    session.finish(summary)
}

/// The empty cells of a range image mean nothing once its grid is gone.
fn finite_points(cloud: &Geometry) -> scanfit::Result<Geometry> {
    let finite = (0..).zip(&cloud.positions).filter(|(_, point)| is_finite(point));
    let indices = cloud.context().collect(finite.map(|(index, _)| index))?;
    if indices.is_empty() {
        return Err(scanfit::Error::TooFewPoints { found: 0, needed: 1 });
    }
    cloud.select(&indices)
}
