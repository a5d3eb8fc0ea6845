//! One finished body: its blend, and a coarse net on it from which searches and meshes start.

use super::blend::Blend;
use super::faces::Faces;
use super::net::Net;
use super::space::turning;
use crate::math::{Bounds, DVec3, Vec3};
use crate::runtime::{Job, Result};

/// The bulge of a face, as multiples of the largest that is sampled and of its longest edge.
const BULGE: (f32, f32) = (1.5, 0.01);

/// Newton's method needs about three steps; the rest are for points near a centre of curvature.
const MOST_STEPS: usize = 24;

/// After a step of this share of an edge, the next would be lost in rounding.
const SETTLED: f64 = 1e-6;

/// Points further off than this, in a frame's unit, look for their face from this far along the
/// same line: beyond it, `f32` could no longer tell the faces apart.
const FAR: f64 = 1e4;

pub(super) struct Body {
    pub blend: Blend,
    /// Its vertices are on the surface, and each face is well inside some chart.
    pub net: Net,
    pub faces: Faces,
}

/// The closest point of a body to some other.
#[derive(Clone, Copy, Default)]
pub(super) struct Closest {
    pub place: DVec3,
    pub distance: f64,
    /// A face of the net near it.
    pub face: usize,
}

/// A box that holds some bodies.
pub(super) fn bounds(bodies: &[Body]) -> Bounds {
    bodies.iter().fold(Bounds::default(), |all, body| all.union(&body.faces.bounds()))
}

/// Puts the vertices of a net on the surface.
pub(super) fn settle(job: &Job, blend: &Blend, net: &mut Net) -> Result<()> {
    job.for_each(net.vertices.chunks_mut(512), |vertices| {
        for vertex in vertices {
            let jet = blend.jet_at(&vertex.place);
            (vertex.point, vertex.normal) = (jet.position.cast(), jet.normal().cast());
        }
    })
}

/// Whether the charts cover the whole domain (7.3). They do if the faces of a closed net all run
/// one way round, and so leave no place out, and a chart holds each.
pub(super) fn is_covered(job: &Job, blend: &Blend, net: &Net) -> Result<bool> {
    let covered = job.map(net.states.len(), 1024, |face| {
        let corners = net.places(&blend.domain, net.corners(face));
        turning(&corners) > 0.0 && blend.covers(&corners)
    })?;
    Ok(covered.iter().all(|&is_covered| is_covered))
}

/// How far the surface is from a face, at its centre and the middles of its edges in turn.
pub(super) fn gaps(blend: &Blend, net: &Net, face: usize) -> impl Iterator<Item = f32> {
    let (domain, corners) = (&blend.domain, net.corners(face));
    let ([a, b, c], triangle) = (net.places(domain, corners), net.triangle(corners));
    [a + b + c, a + b, b + c, c + a].into_iter().map(move |sum| {
        let point: Vec3 = blend.position(&domain.home(&domain.space.normalised(sum))).cast();
        (triangle.closest(&point) - point).norm()
    })
}

impl Body {
    /// `net` must be compact and [settled](settle).
    pub fn new(job: &Job, blend: Blend, net: Net) -> Result<Self> {
        let faces = Faces::new(job, &net, &|face| {
            BULGE.0 * gaps(&blend, &net, face).fold(0.0, f32::max)
                + BULGE.1 * net.length(net.longest(face))
        })?;
        Ok(Self { blend, net, faces })
    }

    /// The closest point to `target`, if one is nearer than `limit`. Newton's method runs from
    /// every face whose bulge is nearer than the best point so far.
    pub fn closest(&self, target: &DVec3, limit: f64) -> Option<Closest> {
        let shrink = (FAR / target.amax()).min(1.0);
        let (target, mut best) = (target * shrink, None::<Closest>);
        self.faces.search(&self.net, &target.cast(), limit as f32, &mut |landing| {
            let start = landing.place(&self.net, &self.blend.domain);
            let edge = f64::from(self.net.length(self.net.longest(landing.face)));
            let place = self.blend.descend(start, &target, (edge, SETTLED * edge), MOST_STEPS);
            let distance = (self.blend.position(&place) - target).norm();
            if distance < best.map_or(limit, |best| best.distance) {
                best = Some(Closest { place, distance, face: landing.face });
            }
            best.map_or(limit, |best| best.distance) as f32
        });
        best
    }
}
