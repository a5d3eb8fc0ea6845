//! Parametrisations as texture coordinates (8).

use super::atlas::Atlas;
use super::net::Net;
use super::parametrisation::{Parametrisation, Region};
use super::space::DVec2;
use crate::mesh::Mesh;
use crate::runtime::{Error, Job, Result};

/// A face across the border of a region is split until it is this share of the region wide.
const RAGGED: f64 = 1.0 / 64.0;

/// The coordinates of a face's corners in a region of its body.
fn corners_in(region: &Region, net: &Net, face: usize) -> Option<[DVec2; 3]> {
    let [a, b, c] = net.corners(face).map(|it| region.coordinates(&net.vertices[it].place));
    Some([a?, b?, c?])
}

/// Whether a large face may lie partly in a region. A face that runs clockwise there is one on the
/// far side of a handle, whose corners have fallen in different copies.
fn straddles(region: &Region, corners: [DVec2; 3]) -> bool {
    let [a, b, c] = corners.map(|at| region.in_square(at));
    let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
    !corners.iter().all(|at| region.contains(at))
        && low.max() < 1.0
        && high.min() > 0.0
        && (high - low).max() > RAGGED
        && (b - a).perp(&(c - a)) > 0.0
}

impl Atlas {
    /// As [`tessellate`](Self::tessellate), with [texture coordinates](Mesh::texture_coordinates).
    ///
    /// The unit square is cut into k by k tiles, as few as give each of `regions` one, row by row
    /// from (0, 0). A face takes the coordinates of the region that it is deepest in, or NaN if none
    /// holds all of it. With no regions, every chart gets a tile, and that covers every face.
    ///
    /// # Errors
    ///
    /// Those of [`tessellate`](Self::tessellate) and [`map`](Self::map), and
    /// [`InvalidArgument`](Error::InvalidArgument) if a region is the whole domain.
    pub fn texture(&self, chord: f64, regions: &[Parametrisation]) -> Result<Mesh> {
        let job = Job::new(self.context());
        let count = if regions.is_empty() { self.chart_count() } else { regions.len() };
        let mut tiles = job.with_capacity(count)?;
        for index in 0..count {
            let region =
                self.region(regions.get(index).unwrap_or(&Parametrisation::Chart(index)))?;
            tiles.push_within(region.ok_or(Error::InvalidArgument(
                "a texture is made of charts and quads, and not of the domain",
            ))?);
        }
        let (mut mesh, nets) = self.cut(&job, chord, &|body, net, face| {
            let blend = &self.bodies[body].blend;
            if regions.is_empty() {
                return !blend.covers(&net.places(&blend.domain, net.corners(face)));
            }
            let long = net.length(net.longest(face)) > self.frame.length_to_local(chord);
            let own = tiles.iter().filter(|region| long && region.body == body);
            own.filter_map(|it| Some(straddles(it, corners_in(it, net, face)?))).any(|it| it)
        })?;

        job.stage(c"texturing")?;
        let (side, mut first) = ((count - 1).isqrt() + 1, 0);
        let mut coordinates = job.with_capacity(mesh.faces.len())?;
        for (body, net) in nets.iter().enumerate() {
            let blend = &self.bodies[body].blend;
            let own = job.map(net.states.len(), 256, |face| {
                let mut best = (f64::INFINITY, [[f32::NAN; 2]; 3]);
                let mut offer = |tile: usize| {
                    let region = &tiles[tile];
                    let corners = corners_in(region, net, face).filter(|all| {
                        region.body == body && all.iter().all(|at| region.contains(at))
                    });
                    let Some(all) = corners.map(|all| all.map(|at| region.in_square(at))) else {
                        return;
                    };
                    let depth = ((all[0] + all[1] + all[2]) / 3.0).add_scalar(-0.5).norm();
                    let origin = DVec2::new((tile % side) as f64, (tile / side) as f64);
                    if depth < best.0 {
                        best = (depth, all.map(|at| ((origin + at) / side as f64).cast().into()));
                    }
                };
                if regions.is_empty() {
                    let place = &net.vertices[net.from(3 * face)].place;
                    blend.charts_at(place, |image, _| offer(first + image.chart));
                } else {
                    (0..count).for_each(offer);
                }
                best.1
            })?;
            coordinates.extend(own.iter().copied())?;
            first += blend.discs.len();
        }
        mesh.texture = Some(coordinates);
        Ok(mesh)
    }
}
