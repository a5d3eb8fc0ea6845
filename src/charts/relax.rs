//! Moving one vertex at a time in the domain, to lower the distortion without ever folding a face.
//!
//! A chart wants a map that is nearly affine across it. One that keeps areas fails that on a long
//! shaft, which it shears and bends; one that keeps angles is ideal, but shrinks a limb exponentially
//! along its length. So a face's energy is its area times the distortion of its angles (Hormann and
//! Greiner 2000), its square, and a term in one over its scale, which takes over only where the map
//! has shrunk a great deal. All are infinite on a flat face.

use super::domain::Domain;
use super::net::{Net, previous};
use super::space::{DVec2, Motion, Space, Square, spectral, turning};
use crate::math::DVec3;
use crate::runtime::{Buffer, Context, Result};

/// This share of a face's squared sides is added to each, so that a sliver has a shape to aim for.
const PLUMP: f64 = 0.004;

/// What the square of the distortion counts for. Without it, the distortion that a regular polygon
/// forces on a shape gathers in a few faces, over which charts fold.
const EVENNESS: f64 = 2.0;

/// Newton's step is taken this many times over, which speeds the sweeps. At 2 they would not settle.
const OVERSHOOT: f64 = 1.5;

/// The longest step, and how often it is halved before the vertex is left where it is.
const STEP: (f64, usize) = (0.4, 8);

/// A face round the vertex that moves, which is at the origin.
#[derive(Clone, Copy)]
struct Wedge {
    ends: [DVec3; 2],
    /// Their cross product: its product with the vertex is the face's determinant.
    across: DVec3,
    /// What the squared chords to the ends count for, and what the one between them adds.
    weights: [f64; 3],
    /// The term in the scale is this over the determinant's root.
    pressure: f64,
    /// The square of the term in the angles is added this many times.
    stiffening: f64,
}

pub(super) struct Relaxation {
    pub space: Space,
    /// The scale, in the domain's units for each of space, at which the two terms are equal.
    pub least_scale: f64,
    decks: Buffer<Motion>,
    /// What the torus's square has been stretched by, to suit the shape.
    stretch: Motion,
    star: Buffer<Wedge>,
}

/// For each corner, a quarter of the face's doubled area times the cotangent; and that doubled area.
fn rest_shape(net: &Net, corners: [usize; 3]) -> ([f64; 3], f64) {
    let [a, b, c] = corners.map(|vertex| net.point(vertex).cast::<f64>());
    let sides = [b - c, c - a, a - b].map(|side| side.norm_squared());
    let extra = (PLUMP * (sides[0] + sides[1] + sides[2])).max(1e-60);
    let [a, b, c] = sides.map(|side| side + extra);
    let [x, y, z] = [b + c - a, c + a - b, a + b - c];
    ([x / 8.0, y / 8.0, z / 8.0], libm::sqrt(x * y + y * z + z * x) / 2.0)
}

impl Relaxation {
    /// Places are round the point that the polygon's corners are glued into, until they are sent home.
    pub fn new(context: &Context, domain: &Domain) -> Result<Self> {
        let (space, corners, count) = (domain.space, &domain.corners, domain.corners.len());
        let deck = |pair: usize| space.inverse(&corners[pair / count]) * corners[pair % count];
        let decks = context.collect((0..count * count).map(deck))?;
        Ok(Self {
            space,
            least_scale: 0.0,
            decks,
            stretch: Motion::identity(),
            star: context.buffer(),
        })
    }

    /// The place of an edge's end, in the copy that the edge leads to.
    #[inline]
    pub fn far_end(&self, net: &Net, edge: usize) -> DVec3 {
        let place = net.vertices[net.to(edge)].place;
        match net.edges[edge].deck {
            0 => place,
            deck => self.decks[usize::from(deck)] * place,
        }
    }

    pub fn places(&self, net: &Net, face: usize) -> [DVec3; 3] {
        let edge = 3 * face;
        [
            net.vertices[net.from(edge)].place,
            self.far_end(net, edge),
            self.far_end(net, net.turn(edge)),
        ]
    }

    pub fn is_upright(&self, net: &Net, face: usize) -> bool {
        turning(&self.places(net, face)) > 0.0
    }

    /// Gives the torus the periods that distort least: a thin ring needs a long, narrow tile.
    pub fn fit_periods(&mut self, net: &mut Net) {
        let mut sum = Square::zeros();
        for face in net.faces() {
            let (places, (weights, _)) =
                (self.places(net, face), rest_shape(net, net.corners(face)));
            for corner in 0..3 {
                let side = (places[(corner + 1) % 3] - places[(corner + 2) % 3]).xy();
                sum += side * side.transpose() * (weights[corner] / turning(&places));
            }
        }
        let size = libm::sqrt(sum.m11 * sum.m22 - sum.m12 * sum.m21);
        if size.is_normal() {
            self.transform(net, spectral(&sum, |value| libm::sqrt(size / value)).to_homogeneous());
        }
    }

    /// Makes the torus's tile a square again. Charts take the stretch up in their own maps.
    pub fn square_periods(&mut self, net: &mut Net) {
        self.transform(net, self.stretch.try_inverse().unwrap_or(Motion::identity()));
    }

    fn transform(&mut self, net: &mut Net, map: Motion) {
        let back = map.try_inverse().unwrap_or(Motion::identity());
        net.vertices.iter_mut().for_each(|vertex| vertex.place = map * vertex.place);
        self.decks.iter_mut().for_each(|deck| *deck = map * *deck * back);
        self.stretch = map * self.stretch;
    }

    /// Lays out the faces round a vertex, and returns its frame.
    fn gather(&mut self, net: &Net, vertex: usize) -> Result<Motion> {
        let frame = self.space.frame(&net.vertices[vertex].place);
        let back = self.space.inverse(&frame);
        self.star.clear();
        let mut start = back * self.far_end(net, net.vertices[vertex].out as usize);
        for edge in net.spokes(vertex) {
            let end = back * self.far_end(net, net.turn(edge));
            let (weights, area) = rest_shape(net, [vertex, net.to(edge), net.from(previous(edge))]);
            self.star.push(Wedge {
                ends: [start, end],
                across: start.cross(&end),
                weights: [weights[2], weights[1], weights[0] * self.space.gap(&start, &end)],
                pressure: self.least_scale * area * libm::sqrt(area) / 2.0,
                stiffening: EVENNESS / area,
            })?;
            start = end;
        }
        Ok(frame)
    }

    #[inline]
    fn spread(&self, wedge: &Wedge, at: &DVec3) -> f64 {
        let gaps = wedge.ends.each_ref().map(|end| self.space.gap(at, end));
        wedge.weights[0] * gaps[0] + wedge.weights[1] * gaps[1] + wedge.weights[2]
    }

    /// The energy of the gathered faces with their vertex `at` a place.
    fn energy(&self, at: &DVec3) -> f64 {
        let each = |wedge: &Wedge| match wedge.across.dot(at) {
            size if size > 0.0 => {
                let (over, root) = (1.0 / size, libm::sqrt(size));
                let angles = self.spread(wedge, at) * over;
                angles * (1.0 + wedge.stiffening * angles) + wedge.pressure * root * over
            }
            _ => f64::INFINITY,
        };
        self.star.iter().map(each).sum()
    }

    /// One step of Newton's method. Returns the worst distortion of the faces before it, from 1 up.
    pub fn relax(&mut self, net: &mut Net, vertex: usize) -> Result<f64> {
        let mut worst = 0f64;
        let frame = self.gather(net, vertex)?;
        let (mut energy, mut slope, mut bend) = (0.0, DVec2::zeros(), Square::zeros());
        for wedge in &self.star {
            let (over, [one, other, _]) = (1.0 / wedge.across.z, wedge.weights);
            let angles = self.spread(wedge, &DVec3::z()) * over;
            let scale = wedge.pressure * libm::sqrt(over);
            let pull = (wedge.ends[0].xy() * one + wedge.ends[1].xy() * other) * (-2.0 * over);
            let growth = wedge.across.xy() * over;
            let (own, gain) = (pull - growth * angles, 1.0 + 2.0 * wedge.stiffening * angles);
            energy += angles * (1.0 + wedge.stiffening * angles) + scale;
            worst = worst.max(angles * wedge.stiffening / EVENNESS);
            slope += own * gain - growth * (scale / 2.0);
            let mixed = (growth * (0.375 * scale) - own * gain) * growth.transpose()
                + own * own.transpose() * wedge.stiffening;
            bend += mixed
                + mixed.transpose()
                + Square::identity() * (2.0 * gain * (one + other) * over);
        }
        let is_convex = bend.m11 > 0.0 && bend.m11 * bend.m22 > bend.m12 * bend.m21;
        let step = match bend.try_inverse().filter(|_| is_convex) {
            Some(inverse) => inverse * slope,
            None => slope / bend.amax(),
        };
        let mut step = step * -OVERSHOOT.min(STEP.0 / step.norm());
        for _ in 0..STEP.1 {
            let at = self.space.normalised(step.push(1.0));
            if self.energy(&at) < energy {
                net.vertices[vertex].place = self.space.normalised(frame * at);
                break;
            }
            step /= 2.0;
        }
        Ok(worst)
    }

    /// Undoes the collapse of an edge, and finds its start a place where no face is folded.
    pub fn restore(&mut self, net: &mut Net, edge: usize) -> Result<()> {
        net.restore(edge);
        let vertex = net.from(edge);
        net.vertices[vertex].place = net.vertices[net.to(edge)].place;
        let frame = self.gather(net, vertex)?;
        // The first and the last face are flat, and open along this way. The rest allow some of it.
        let (last, reach) = (self.star.len() - 1, |wedge: &Wedge| wedge.ends[1].xy().norm());
        let way = self.star[0].across.xy().normalize() + self.star[last].across.xy().normalize();
        let way = way.normalize();
        let room = self.star[1..last].iter().map(|wedge| match -wedge.across.xy().dot(&way) {
            closing if closing > 0.0 => (wedge.across.z / closing).min(reach(wedge)),
            _ => reach(wedge),
        });
        let step = way * (room.fold(STEP.0, f64::min) / 2.0);
        net.vertices[vertex].place = self.space.normalised(frame * step.push(1.0));
        Ok(())
    }
}
