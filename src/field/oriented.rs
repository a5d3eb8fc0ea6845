//! Points on a surface with their normals: where they support a field, and what lies beyond.
//!
//! A local fit is good only near its point. Further out, the field is handed over to the
//! [dipoles](super::dipoles), which span gaps smoothly and which no single wrong normal can turn.

use super::Reach;
use super::dipoles::Dipoles;
use crate::math::{Bounds, Triangle, Vec3, quantile, smoothstep, square};
use crate::runtime::sfit::{Reader, Writer};
use crate::runtime::{Buffer, Error, Job, Result};
use crate::spatial::PointTree;

/// The hand-over runs between these distances from the nearest point, in its radii. Random samples
/// seldom leave more than the first; beyond the second, an edge's two planes have grown a fin.
const HAND_OVER: (f32, f32) = (0.6, 1.1);

/// Half-way through the hand-over, a local value may differ from the dipoles' by this many radii.
const SLACK: f32 = 0.2;

/// How far a cap may reach beyond the box round the points, in radii: half a spacing or less.
const BULGE: f32 = 0.2;

/// How much distance along the normal counts towards that, beyond the first radius: the nodes of a
/// grid lie up to that far off, and the dipoles cost several times what a local fit does.
const ALONG_NORMAL: f32 = 0.7;

/// Out of reach, a value smaller than this share of the distance to the points is undefined: a
/// surface would pass there that nothing supports.
const PLAUSIBLE: f32 = 0.6;

/// Where the points are far sparser than the grid, no gap wider than this many of the least radii is
/// filled. Else most of the work on a room would go into overhangs that are then trimmed off.
const WIDEST_FILL: f32 = 12.0;

/// A surface is taken as closed but for gaps if this share of it has a winding number that is
/// nearer to a closed surface's than to a flat sheet's.
const MOSTLY: f32 = 0.8;

/// The winding number caps a gap where it is within the first of these of a closed surface's, as at
/// the end of a tube. From the second on it would wrap a loose sheet in a cushion.
const CLOSED: (f32, f32) = (0.36, 0.46);

/// Where an opening biases the winding number by this much, it takes over only between these distances
/// from the nearest point, in its radii. Nearer, it would curl rims and put pits in the holes of
/// random sampling.
const BIASED: (f32, f32) = (0.15, 0.25);
const CAPPING: (f32, f32) = (0.6, 1.2);

/// Points that share one winding number.
const RUN: usize = 32;

/// The rim is judged from the points within this many radii.
const RIM_RADII: f32 = 1.5;

/// A place is beyond the rim if the weighted centroid of those points is off to one side by this
/// share of their radius. On a straight rim it is 0.29; well inside, chance gives about 0.1.
const RIM_OFFSET: f32 = 0.31;

/// A face of a flap is this many radii off the nearest point's plane, and has less than this cosine
/// with it. A face that cuts across a sharp edge turns as far, but stays nearer.
const FLAP: (f32, f32) = (0.15, 0.7);

/// What the fits near a place say of it.
#[derive(Clone, Copy)]
pub(crate) struct Local {
    pub value: f32,
    pub gradient: Vec3,
    /// From 0 to 1: how far they have been stretched beyond their points.
    pub doubt: f32,
}

pub(crate) struct OrientedPoints {
    pub tree: PointTree,
    /// Outward, of unit length.
    pub normals: Buffer<Vec3>,
    /// The radius of each point's neighbourhood, which holds a dozen or so of the others.
    pub radii: Buffer<f32>,
    /// Gaps and rims are judged at no finer a radius than this, which a contouring grid can follow.
    pub least_radius: f32,
    bounds: Bounds,
    dipoles: Dipoles,
    windings: Buffer<f32>,
    /// The winding number on the surface if it were closed: ½, or -½ for a room seen from within.
    level: f32,
    is_mostly_closed: bool,
}

impl OrientedPoints {
    /// There must be at least one point.
    pub fn new(
        job: &Job,
        tree: PointTree,
        normals: Buffer<Vec3>,
        radii: Buffer<f32>,
    ) -> Result<Self> {
        let dipoles = Dipoles::new(job, &tree, &normals, &radii)?;
        let (windings, bounds) = (job.buffer(), tree.bounds());
        let mut points = Self {
            tree,
            normals,
            radii,
            least_radius: 0.0,
            bounds,
            dipoles,
            windings,
            level: 0.5,
            is_mostly_closed: false,
        };
        let len = points.radii.len();
        points.windings = job.map(len.div_ceil(RUN), 256, |run| {
            // One point may be on an edge, where a closed surface has another number.
            let at = |place: usize| points.winding_at((run * RUN + place).min(len - 1));
            quantile(&mut [RUN / 6, RUN / 2, 5 * RUN / 6].map(at), 0.5)
        })?;
        let is_mostly = |level: f32| {
            let near =
                points.windings.iter().filter(|winding| (**winding - level).abs() < CLOSED.0);
            near.count() as f32 >= MOSTLY * points.windings.len() as f32
        };
        let level = if is_mostly(-0.5) { -0.5 } else { 0.5 };
        (points.level, points.is_mostly_closed) = (level, is_mostly(level));
        Ok(points)
    }

    #[inline]
    pub fn points(&self) -> &[Vec3] {
        self.tree.points()
    }

    #[inline]
    pub fn radius(&self, index: usize) -> f32 {
        self.radii[index].max(self.least_radius)
    }

    /// An estimate of the surface's area.
    pub fn area(&self) -> f32 {
        self.dipoles.area()
    }

    /// The winding number at a point of the surface: the mean of its two sides.
    pub fn winding_at(&self, index: usize) -> f32 {
        self.dipoles.at(&self.points()[index], self.radii[index] / 2.0).winding
    }

    /// A field's value and gradient at `point`, given its `nearest` point and the `local` estimate.
    /// Gaps that go beyond `reach` stay undefined.
    #[inline]
    pub fn extend<const GRADIENT: bool>(
        &self,
        point: &Vec3,
        nearest: usize,
        reach: Reach,
        local: Local,
    ) -> (f32, Vec3) {
        let (offset, radius) = (point - self.points()[nearest], self.radius(nearest));
        let reach = match reach {
            Reach::Radii(radii) if self.least_radius > 0.0 => Some(
                (radii * radius).min((WIDEST_FILL * self.least_radius).max(HAND_OVER.1 * radius)),
            ),
            _ => reach.length(radius),
        };
        let (gap, height) = (offset.norm(), offset.dot(&self.normals[nearest]));
        let aloft = ALONG_NORMAL * (height.abs() - radius).max(0.0);
        let away = libm::sqrtf((gap * gap - height * height).max(0.0) + aloft * aloft);
        let share = smoothstep(HAND_OVER, away / radius).max(local.doubt);
        let Local { mut value, mut gradient, .. } = local;
        if share > 0.0 {
            let openness = match reach {
                None => 0.0,
                Some(_) if self.is_mostly_closed => {
                    let bias = (self.windings[nearest / RUN] - self.level).abs();
                    let nearness = 1.0 - smoothstep(CAPPING, gap / radius);
                    smoothstep(CLOSED, bias).max(nearness * smoothstep(BIASED, bias))
                }
                Some(_) => 1.0,
            };
            let global = |at: Vec3| {
                let influence = self.dipoles.at(&at, radius / 2.0);
                let closed = 2.0 * gap * (self.level - influence.winding).clamp(-0.5, 0.5);
                // A cap does not bulge out of the box round the points.
                let closed = if reach.is_none() && self.level > 0.0 {
                    let beyond = self.bounds.excess(&at) - BULGE * radius;
                    if beyond > 0.0 { closed.max(beyond) } else { closed }
                } else {
                    closed
                };
                closed + openness * (influence.distance - closed)
            };
            let here = global(*point);
            if !here.is_finite() {
                return super::UNDEFINED;
            }
            // The dipoles are too rough to improve on a local value that they bear out.
            let slack = SLACK * radius * (1.0 - share) / share;
            let held = value.clamp(here - slack, here + slack);
            let is_overruled = held != value;
            value = held;
            if GRADIENT && is_overruled {
                let step = gap / 4.0;
                let slope = Vec3::from_fn(|axis, _| {
                    global(point + Vec3::ith(axis, step)) - global(point - Vec3::ith(axis, step))
                });
                gradient += (slope / (2.0 * step) - gradient) * share;
            }
        }
        let is_invented = reach.is_some_and(|reach| gap > reach && value.abs() < PLAUSIBLE * gap);
        if is_invented || !value.is_finite() { super::UNDEFINED } else { (value, gradient) }
    }

    /// The radius of the neighbourhood nearest to `point`.
    pub fn radius_near(&self, point: &Vec3) -> f32 {
        self.radius(self.tree.nearest(point, 0).0)
    }

    /// Whether `point` lies beyond the rim of the points (Adamson and Alexa 2006).
    pub fn overhangs(&self, point: &Vec3) -> bool {
        let nearest = self.tree.nearest(point, 0).0;
        let (normal, radius) = (self.normals[nearest], RIM_RADII * self.radius(nearest));
        let (mut total, mut sum) = (0.0, Vec3::zeros());
        self.tree.within(point, radius, |index, squared| {
            let weight = square(1.0 - squared / (radius * radius));
            total += weight;
            sum += (self.points()[index] - point) * weight;
            true
        });
        let offset = sum / total;
        total == 0.0 || offset.cross(&normal).norm().max(offset.norm() / 2.0) > RIM_OFFSET * radius
    }

    /// Whether `face` is part of a flap: the start of a cap over an opening, which stands off the
    /// points and across their surface.
    pub fn is_flap(&self, face: &Triangle) -> bool {
        let (centre, area) = (face.centroid(), face.area_vector());
        let nearest = self.tree.nearest(&centre, 0).0;
        let (offset, normal) = (centre - self.points()[nearest], self.normals[nearest]);
        offset.dot(&normal).abs() > FLAP.0 * self.radius(nearest)
            && area.dot(&normal) < FLAP.1 * area.norm()
    }

    pub fn save(&self, writer: &mut Writer) -> Result<()> {
        writer.list(self.points().iter().copied())?;
        writer.list(self.normals.iter().copied())?;
        writer.list(self.radii.iter().copied())
    }

    pub fn load(job: &Job, reader: &mut Reader) -> Result<Self> {
        let (points, normals, radii) = (reader.list()?, reader.list()?, reader.list::<f32>()?);
        if points.is_empty()
            || [normals.len(), radii.len()] != [points.len(); 2]
            || radii.iter().any(|&radius| radius <= 0.0)
        {
            return Err(Error::BadFile("it does not hold a normal and a radius for each point"));
        }
        Self::new(job, PointTree::new(job, points)?, normals, radii)
    }
}
