//! The mesh through the points themselves (6): their triangulation in the domain.
//!
//! The points are put into a body's net at their closest places, edges are flipped as Delaunay's
//! rule says, and the net's own vertices are taken out again wherever the shape allows.

use super::atlas::Atlas;
use super::body::{Body, Closest};
use super::net::{NONE, Net, State, Vertex, next, previous};
use super::seed::furthest_inlier;
use super::tessellate::{Outcome, flips, until_sound};
use crate::cloud::Cloud;
use crate::math::{DVec3, Vec3};
use crate::mesh::Mesh;
use crate::runtime::{Buffer, Error, Job, Result};

/// The chord tolerance of the net that the points are put in, in spacings.
const CHORD: f64 = 0.25;

/// Rounds in which the net's own vertices are taken out.
const ROUNDS: usize = 6;

/// The least cosine between a face that such a removal makes and the normals at its corners.
const AGREEMENT: f32 = 0.5;

/// Flips after one insertion. It takes about three.
const MOST_FLIPS: usize = 256;

/// Times that the corners of crossing faces are put back on the smooth surface.
const RETRIES: usize = 12;

impl Atlas {
    /// A mesh of the same topology whose vertices are the points of `cloud`, joined as they lie in
    /// the domain. Outliers are left out. Points of the smooth surface stand in across wide gaps,
    /// and for a point that would make faces cross.
    ///
    /// # Errors
    ///
    /// [`Unsound`](Error::Unsound) if faces cross even so.
    pub fn interpolate(&self, cloud: &Cloud) -> Result<Mesh> {
        let job = Job::new(self.context());
        job.stage(c"projecting")?;
        let point =
            |index: usize| self.frame.to_local(cloud.frame.to_world(&cloud.points()[index]));
        let feet = job.map(cloud.points().len(), 64, |index| {
            self.nearest(&point(index).cast(), f64::INFINITY).unwrap_or_default()
        })?;
        let ratio = self.frame.scale / cloud.frame.scale;
        let mut distances = job.collect(feet.iter().map(|it| (it.1.distance * ratio) as f32))?;
        let furthest = f64::from(furthest_inlier(cloud, &mut distances)) / ratio;

        let size = DVec3::from(self.bounds()[1]) - DVec3::from(self.bounds()[0]);
        let chord = (CHORD * cloud.info().spacing).max(1e-4 * size.amax());
        let mut nets = self.cut(&job, chord, &|_, _, _| false)?.1;
        job.stage(c"triangulating")?;
        let mut smooth = job.with_capacity(nets.len())?;
        for (index, (body, net)) in self.bodies.iter().zip(&mut nets).enumerate() {
            let own = feet
                .iter()
                .enumerate()
                .filter(|(_, it)| it.0 == index && it.1.distance <= furthest);
            let own = job.collect(own.map(|(index, it)| (point(index), it.1)))?;
            let points = triangulate(&job, body, net, &own)?;
            smooth.push_within(job.collect(net.vertices.iter().map(|vertex| vertex.point))?);
            net.vertices.iter_mut().zip(&points).for_each(|(vertex, point)| vertex.point = *point);
        }
        let retreat = |index: usize, net: &mut Net| {
            let smooth: &Buffer<Vec3> = &smooth[index];
            let mut has_moved = false;
            for (vertex, point) in net.vertices.iter_mut().zip(smooth).filter(|it| it.0.is_wary) {
                has_moved |= core::mem::replace(&mut vertex.point, *point) != *point;
            }
            if has_moved { Ok(()) } else { self.bodies[index].split_marked(&job, net) }
        };
        match until_sound(&job, self.frame, nets, RETRIES, &retreat)? {
            Outcome::Sound(mesh, ..) => Ok(mesh),
            Outcome::Crossing(_) => {
                Err(Error::Unsound("the points are too noisy for a mesh to pass through them"))
            }
        }
    }
}

/// Makes `net` a triangulation of the feet of some points. Returns the point of each vertex.
fn triangulate(
    job: &Job,
    body: &Body,
    net: &mut Net,
    feet: &[(Vec3, Closest)],
) -> Result<Buffer<Vec3>> {
    let (blend, helpers) = (&body.blend, net.vertices.len());
    let mut points = job.with_capacity(helpers + feet.len())?;
    points.extend(net.vertices.iter().map(|vertex| vertex.point))?;
    let mut pending = job.buffer();
    for (step, (point, Closest { place, face, .. })) in feet.iter().enumerate() {
        let jet = blend.jet_at(place);
        let (foot, normal) = (jet.position.cast(), jet.normal().cast());
        let vertex = Vertex { place: *place, point: foot, normal, ..Vertex::default() };
        if insert(body, net, vertex, body.net.from(3 * face))? {
            points.push_within(*point);
            pending.clear();
            pending.extend(net.spokes(points.len() - 1).map(next))?;
            for _ in 0..MOST_FLIPS {
                let Some(edge) = pending.pop() else { break };
                if net.improve(edge, flips(blend)) {
                    let twin = net.twin(edge);
                    pending.extend([next(edge), previous(edge), next(twin), previous(twin)])?;
                }
            }
        }
        job.pulse(16 * step + 15, 16 * feet.len())?;
    }
    for _ in 0..ROUNDS {
        for vertex in 0..helpers {
            remove(body, net, vertex);
            job.pulse(16 * vertex + 15, 16 * helpers)?;
        }
        net.flip_fresh(job, flips(blend))?;
        net.states.iter_mut().filter(|it| **it == State::Fresh).for_each(|it| *it = State::Settled);
    }
    let mut vertices = net.vertices.iter();
    points.retain(|_| vertices.next().is_some_and(|vertex| vertex.out != NONE));
    net.compact(job).map(|()| points)
}

/// Adds a vertex in the face that its place is in, unless it is too near to another.
fn insert(body: &Body, net: &mut Net, vertex: Vertex, near: usize) -> Result<bool> {
    let domain = &body.blend.domain;
    let Some((face, shares)) = net.locate(domain, &vertex.place, near) else { return Ok(false) };
    let edge = 3 * face + (DVec3::from(shares).imin() + 1) % 3;
    let ([start, right, end, left], new) = (net.quad(edge), net.vertices.len());
    net.vertices.push(vertex)?;
    let is_upright = |a, b| net.is_upright(domain, [new, a, b]);
    let (fits, is_inside) =
        (is_upright(end, left) && is_upright(left, start), is_upright(start, end));
    let fits = fits && (is_inside || is_upright(start, right) && is_upright(right, end));
    net.vertices.pop();
    if fits {
        net.split(edge, vertex)?;
        // Flipping the spoke to the far apex brings the old edge back.
        let spoke = net.spokes(new).find(|&spoke| is_inside && net.to(spoke) == right);
        spoke.into_iter().for_each(|spoke| net.flip(spoke));
    }
    Ok(fits)
}

/// Collapses a vertex into the neighbour that leaves the best faces, if any leaves sound ones.
fn remove(body: &Body, net: &mut Net, vertex: usize) {
    if net.vertices[vertex].out == NONE {
        return;
    }
    let is_sound = |[old, new]: [[usize; 3]; 2]| {
        let area = net.triangle(new).area_vector();
        let agrees = |&it: &usize| net.vertices[it].normal.dot(&area) > AGREEMENT * area.norm();
        old.iter().chain(&new[..1]).all(agrees) && net.is_upright(&body.blend.domain, new)
    };
    let ways =
        net.spokes(vertex).filter(|&it| net.can_collapse(it) && net.changes(it).all(is_sound));
    let best = ways.max_by(|&a, &b| net.quality_without(a).total_cmp(&net.quality_without(b)));
    best.into_iter().for_each(|edge| net.collapse(edge));
}
