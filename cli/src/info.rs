//! `scanfit info`.

use serde_json::json;

use crate::failure::Outcome;
use crate::input::Input;
use crate::session::Session;
use crate::summary::Summary;
use crate::units::{bounds, count, figure};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(session: &Session, args: &Args) -> Outcome {
    let loaded = args.input.read(session, true)?;
    let geometry = &loaded.geometry;
    let points =
        geometry.positions.iter().filter(|point| point.iter().all(|x| x.is_finite())).count();
    let (bounds, faces) = (bounds(&geometry.positions), geometry.faces.len());
    let (normals, colours) = (geometry.normals.is_some(), geometry.colours.is_some());
    let sampling = match geometry.to_cloud() {
        Err(scanfit::Error::TooFewPoints { .. }) => None,
        cloud => Some(args.input.blame(cloud)?.info()),
    };

    let mut summary = Summary::default();
    loaded.how.iter().for_each(|how| summary.row("read", how));
    let with = [(normals, ", normals"), (colours, ", colours")]
        .map(|(has, name)| if has { name } else { "" });
    summary.row("points", count(points) + &with.concat());
    if faces > 0 {
        summary.row("triangles", count(faces));
    }
    for (label, [x, y, z]) in ["min", "max"].into_iter().zip(bounds.into_iter().flatten()) {
        summary.row(label, format!("{x} {y} {z}"));
    }
    if let Some(info) = sampling {
        summary.row(
            "sampling",
            format!(
                "{} distinct, spacing {}, noise {}",
                count(info.points),
                figure(info.spacing),
                figure(info.noise)
            ),
        );
    }
    summary.facts(json!({
        "read": loaded.how,
        "points": points,
        "not_finite": geometry.positions.len() - points,
        "triangles": faces,
        "normals": normals,
        "colours": colours,
        "min": bounds.map(|[min, _]| min),
        "max": bounds.map(|[_, max]| max),
        "distinct": sampling.map(|info| info.points),
        "spacing": sampling.map(|info| info.spacing),
        "noise": sampling.map(|info| info.noise),
    }));
    session.preview(geometry)?;
    session.report(&summary)?;
    session.print(&if args.json { summary.json() } else { summary.text() })
}
