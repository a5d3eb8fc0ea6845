//! Mid-surfaces and wall thickness from a volume (Nagai 2009, chapter 6), and its outer surface.
//!
//! The thesis makes a patch wherever an edge of its grid passes the test for a ridge, which leaves
//! pinholes, fragments and cracked junctions. Here the test only guides a collapse of the material's
//! own cubes, so the sheet has the material's topology, and thick walls, which have no ridge, have
//! a sheet too.

mod blur;
mod bulk;
mod chord;
mod collapse;
mod complex;
mod cover;
mod flood;
mod lattice;
mod material;
mod mend;
mod normals;
mod options;
mod prune;
mod regrow;
mod relax;
mod support;
mod surface;
mod thickness;
mod weave;
mod web;

use crate::math::quantile;
use crate::mesh::{Mesh, Topology};
use crate::runtime::{Buffer, Error, Job, Result, Usage};
use crate::volume::{Levels, Scan, Volume};
use complex::Complex;
use cover::Cover;
use flood::Flood;
use material::Material;
use thickness::Thickness;

pub use options::{Bulk, VolumeOptions, VolumeReport, Walls};
pub use surface::Isosurface;

/// The threshold's share of the way from air to material. It is below halfway because thin walls
/// never reach the material's value; much lower, neighbouring walls would run together.
const THRESHOLD: f64 = 0.35;

/// A support's error may be this many deviations of the noise, together with this share of the
/// contrast. With less, supports stay small in flat places; with more, they flatten thin walls.
const TOLERANCE: (f64, f64) = (1.1, 0.02);

/// Rounds of moving the vertices, before and after pinholes are closed. The first take the rims out
/// to the edges.
const ROUNDS: [usize; 2] = [9, 5];

const TOO_BULKY: Error = Error::NoSurface(
    "nothing in the volume is a wall, three times as wide as it is thick; \
     the part may be too bulky, or the threshold wrong",
);

/// The mid-surface of a volume's walls, and how it came about.
#[non_exhaustive]
pub struct Sheet {
    /// The mid-surface. Every face has area and no two cross. It is an oriented manifold except along
    /// [junctions](Walls::junctions), where three or more faces share each edge.
    pub mesh: Mesh,
    /// For each vertex, the wall's thickness.
    pub thickness: Buffer<f32>,
    /// For each vertex, whether it has no wall round it and only holds the sheet together through
    /// something bulky. Its thickness is then that of the largest ball that fits there.
    pub bulky: Buffer<bool>,
    /// The regions of the material that have no mid-surface, the largest first.
    pub bulks: Buffer<Bulk>,
    /// What was found of the walls.
    pub walls: Walls,
    /// What else was found and done.
    pub report: VolumeReport,
}

/// The first steps of both jobs.
struct Start<'a> {
    scan: Scan<'a>,
    cover: Cover,
    report: VolumeReport,
}

impl<'a> Start<'a> {
    /// Unless it is given, the threshold is a `share` of the way from air to material.
    fn new(job: &Job, volume: &'a Volume, options: &VolumeOptions, share: f64) -> Result<Self> {
        options.check()?;
        job.stage(c"measuring")?;
        let levels = Levels::measure(job, &volume.voxels(), options.threshold)?;
        let Levels { air, material, noise } = levels;
        // A threshold may be the air's own value, as 0 is for a mask.
        let given = options.threshold.map(|it| if it > air { it } else { levels.halfway() });
        let threshold = given.unwrap_or(levels.at(share));
        if !(threshold - air).is_normal() {
            return Err(Error::NoSurface("no value is above the threshold; lower it"));
        }
        let estimate = libm::hypot(TOLERANCE.0 * noise, TOLERANCE.1 * (material - air));
        let cover_tolerance = options.cover_tolerance.unwrap_or(estimate);
        let scan = Scan::new(volume, options.cell, air, threshold)?;

        job.stage(c"covering")?;
        let cover = Cover::new(job, &scan, scan.contrast(cover_tolerance))?;
        let report = VolumeReport {
            air,
            noise,
            threshold,
            cover_tolerance,
            cell: scan.cell,
            supports: cover.len(),
            topology: None,
            usage: Usage::default(),
        };
        Ok(Self { scan, cover, report })
    }
}

impl Volume<'_> {
    /// The mid-surface of the walls, with their thickness.
    ///
    /// # Errors
    ///
    /// [`NoSurface`](Error::NoSurface) if the values do not pass the threshold, or all the material
    /// is bulky, and [`InvalidArgument`](Error::InvalidArgument) if an option is out of range.
    pub fn sheet(&self, options: &VolumeOptions) -> Result<Sheet> {
        let job = Job::new(self.context());
        let Start { scan, cover, mut report } = Start::new(&job, self, options, THRESHOLD)?;
        let thickest = options.max_thickness.map_or(f32::INFINITY, |it| (it / scan.cell) as f32);
        let given = options.material.map(|value| scan.contrast(value - report.air));
        if given.is_some_and(|value| value <= 1.0) {
            return Err(Error::InvalidArgument("material must be above the threshold"));
        }

        job.stage(c"finding ridges")?;
        let material = Material::new(&job, &scan, &cover)?;

        job.stage(c"collapsing")?;
        let flood = Flood::new(&job, &material)?;
        let mut complex = Complex::new(&job, &flood)?;
        complex.collapse(&job, thickest)?;
        complex.regrow(&job, thickest)?;
        if complex.faces.is_empty() {
            return Err(TOO_BULKY);
        }
        let mut web = weave::weave(&job, &complex)?;
        drop(complex);

        job.stage(c"centring")?;
        web.unstair(&job)?;
        let first = job.collect(web.points.iter().copied())?;
        web.relax(&job, &scan, ROUNDS[0])?;
        let (mut web, pinholes) = web.close_pinholes(&job)?;
        let normals = web.relax(&job, &scan, ROUNDS[1])?;

        job.stage(c"measuring walls")?;
        let Thickness { values: mut thickness, mut bulky, blur } =
            Thickness::measure(&job, &scan, (&web, &normals), given, thickest)?;
        if !bulky.contains(&false) {
            return Err(TOO_BULKY);
        }
        thickness.iter_mut().for_each(|it| *it = (f64::from(*it) * scan.cell) as f32);
        let in_walls = (0..bulky.len()).filter(|&vertex| !bulky[vertex]);
        let places =
            job.collect(in_walls.clone().map(|it| (web.points[it], web.knots[it].depth)))?;
        let (bulks, bulky_share) = bulk::bulks(&job, &scan, &flood, &places)?;
        let mut sorted = job.collect(in_walls.map(|vertex| thickness[vertex]))?;

        job.stage(c"checking")?;
        let (mut mesh, dropped_faces) = mend::sound_mesh(&job, &scan, &mut web, &first)?;
        if mesh.faces.is_empty() {
            return Err(Error::Unsound("the walls are too tangled; try another threshold"));
        }
        let mut used = job.filled(mesh.points.len(), false)?;
        mesh.faces.as_flattened().iter().for_each(|&vertex| used[vertex as usize] = true);
        thickness.retain_flagged(&used);
        bulky.retain_flagged(&used);
        mesh.drop_unused_vertices(&job)?;

        let walls = Walls {
            components: mesh.components(&job)?.1,
            junctions: mend::junctions(&job, &mesh)?,
            thickness: [0.01, 0.5, 0.99].map(|share| quantile(&mut sorted, share).into()),
            material: options.material.or(blur.as_ref().map(|it| scan.original(it.material))),
            blur: blur.as_ref().map(|it| f64::from(it.sigma) * scan.cell),
            resolved: blur.is_some_and(|it| it.is_resolved),
            bulky_share,
            pores: material.pores,
            pinholes,
            dropped_faces,
        };
        report.topology = (walls.junctions == 0).then(|| Topology::of(&job, &mesh)).transpose()?;
        report.usage = job.finish();
        Ok(Sheet { mesh, thickness, bulky, bulks, walls, report })
    }
}
