//! Local edits of the sheet. Each keeps its topology, and is written into its history.

use core::f32::consts::{PI, TAU};

use super::history::holder;
use super::list::{NONE, least};
use super::sheet::{Bend, Face, Sheet, Vertex, edges_of, face_of, place_of};
use super::sizing::{SIZE_SLOPE, SPACING_SLOPE};
use super::{Vec2, cross, direction};
use crate::math::{Vec3, square, tangents, unit_or_zero};
use crate::runtime::Result;

/// The most neighbours of a vertex that can be removed or moved.
const MOST_RING: usize = 20;

/// An edit may move the surface by this share of the spacing. More wears down corners and thin
/// walls; less leaves a rough mesh denser than was asked.
const SLACK: f32 = 0.15;

/// The cosine of the most that a face may lean, for its star to be laid flat by projection.
const LEAN: f32 = 0.8;

/// An edit makes no face of a lower quality than this, unless it replaces one nearly as thin.
const THINNEST: f32 = 0.1;

/// An edge is flipped when its cotangents sum to less than this. At zero, rounding would flip the
/// diagonals of a square for ever.
const FLIP_BELOW: f32 = -0.02;

type Few<T> = heapless::Vec<T, { MOST_RING + 1 }>;

/// The faces round a vertex, laid flat with the vertex at the origin. The rim is made straight.
struct Star {
    faces: Few<u32>,
    /// The neighbours in order, and then the vertex itself.
    drawn: Few<(u32, Vec2)>,
}

impl Star {
    fn ring(&self) -> usize {
        self.drawn.len() - 1
    }

    /// The faces from one of the drawn points to all the sides of the ring that do not end in it.
    fn fan(&self, hub: usize) -> impl Iterator<Item = [u8; 3]> + Clone {
        let ring = self.ring();
        (0..self.faces.len())
            .map(move |side| [hub, side, if side + 1 == ring { 0 } else { side + 1 }])
            .filter(|face| face[0] != face[1] && face[0] != face[2])
            .map(|face| face.map(|corner| corner as u8))
    }

    fn flat(&self, face: [u8; 3]) -> [Vec2; 3] {
        face.map(|corner| self.drawn[usize::from(corner)].1)
    }

    /// The least quality in a fan: 1 for equilateral faces, and negative if one is folded.
    fn quality(&self, hub: usize) -> f32 {
        self.fan(hub).map(|face| quality(self.flat(face))).fold(1.0, f32::min)
    }

    /// The point of a fan that is drawn at `place`.
    fn lift(&self, sheet: &Sheet, hub: usize, place: Vec2) -> Vec3 {
        let (index, weights) = holder(self.fan(hub).map(|face| self.flat(face)), place);
        let corners = self.fan(hub).nth(index).unwrap_or_default();
        (0..3).map(|i| sheet.point(self.drawn[usize::from(corners[i])].0) * weights[i]).sum()
    }
}

fn quality([a, b, c]: [Vec2; 3]) -> f32 {
    let sides = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
    2.0 * libm::sqrtf(3.0) * cross(b - a, c - a) / sides.max(f32::MIN_POSITIVE)
}

/// The value halfway along an edge, in a field that rises from its lows at `slope`.
fn halfway(a: f32, b: f32, rise: f32) -> f32 {
    if (a - b).abs() > rise { a.min(b) + rise } else { (a + b) / 2.0 }.max((a + b) / 2.0)
}

impl Sheet<'_> {
    /// Splits an edge that is no wall in the middle, and returns the new vertex.
    pub fn split(&mut self, edge: u32) -> Result<u32> {
        let ([a, b], twin) = (self.ends(edge), self.twin(edge));
        let (one, other, half) = (self.vertices[a], self.vertices[b], self.distance(a, b) / 2.0);
        let middle = self.vertices.add(Vertex {
            point: (one.point + other.point) / 2.0,
            out: NONE,
            spacing: halfway(one.spacing, other.spacing, SPACING_SLOPE * half),
            size: halfway(one.size, other.size, SIZE_SLOPE * half),
            room: (one.room + other.room) / 2.0,
            uv: (one.uv + other.uv) / 2.0,
            tile: one.tile,
            normal: one.normal,
            grain: one.grain,
            ..Vertex::default()
        })?;
        let drawn = [
            (a, -Vec2::x()),
            (b, Vec2::x()),
            (middle, Vec2::zeros()),
            (self.apex(edge), Vec2::y()),
            (twin.map_or(NONE, |twin| self.apex(twin)), -Vec2::y()),
        ];
        let (sides, old) = (1 + usize::from(twin.is_some()), [edge, twin.unwrap_or(edge)]);
        let cells = old.map(|edge| self.cell(edge));
        let new = [[0, 2, 3], [2, 1, 3], [1, 2, 4], [2, 0, 4]];
        let made =
            self.replace(&old.map(face_of)[..sides], &drawn[..3 + sides], &new[..2 * sides])?;
        made.iter().enumerate().for_each(|(index, &face)| self.faces[face].cell = cells[index / 2]);
        self.remeasure(&made)?;
        Ok(middle)
    }

    /// Flips an edge if that makes the sheet more nearly Delaunay and keeps its shape.
    pub fn flip(&mut self, edge: u32) -> Result<bool> {
        let Some(twin) = self.twin(edge) else { return Ok(false) };
        let ([a, b], c, d) = (self.ends(edge), self.apex(edge), self.apex(twin));
        let [pa, pb, pc, pd] = [a, b, c, d].map(|vertex| self.point(vertex));
        let has_obtuse_apex = (pa - pc).dot(&(pb - pc)).min((pa - pd).dot(&(pb - pd))) < 0.0;
        if !has_obtuse_apex || self.cotangent(edge) + self.cotangent(twin) >= FLIP_BELOW {
            return Ok(false);
        }
        let along = pb - pa;
        let unfold =
            |p: Vec3| Vec2::new(along.dot(&p), along.cross(&p).norm()) / along.norm_squared();
        let (above, mut below) = (unfold(pc - pa), unfold(pd - pa));
        below.y = -below.y;
        let share = above.y / (above.y - below.y);
        let crossing = above.x + share * (below.x - above.x);
        let gap = (pa + along * crossing - pc.lerp(&pd, share)).norm();
        let is_safe = crossing > 0.0 && crossing < 1.0 && gap <= SLACK * self.vertices[a].spacing;
        if !is_safe || c == d || self.are_joined(c, d) {
            return Ok(false);
        }
        let drawn = [(a, Vec2::zeros()), (b, Vec2::x()), (c, above), (d, below)];
        self.replace(&[edge, twin].map(face_of), &drawn, &[[0, 3, 2], [1, 2, 3]])?;
        Ok(true)
    }

    /// Merges a vertex into the neighbour that leaves the best faces, if any keeps the shape.
    /// Returns the vertices that were its neighbours.
    pub fn remove(&mut self, vertex: u32) -> Result<Option<Few<u32>>> {
        let Vertex { point, spacing, bend, .. } = self.vertices[vertex];
        let Some(star) = self.star(vertex).filter(|_| bend == Bend::Smooth) else {
            return Ok(None);
        };
        let (ring, is_open) = (star.ring(), self.is_on_rim(vertex));
        let edge = super::sheet::next(self.vertices[vertex].out);
        if !is_open && ring == 3 && self.twin(edge).is_some_and(|e| self.apex(e) == star.drawn[2].0)
        {
            // A tetrahedron would become two faces back to back.
            return Ok(None);
        }
        let floor = THINNEST.min(star.quality(ring) / 2.0).max(f32::EPSILON);
        let mut hubs: Few<_> = (0..ring)
            .filter(|&hub| !is_open || hub == 0 || hub == ring - 1)
            .map(|hub| (hub, star.quality(hub)))
            .filter(|&(_, quality)| quality > floor)
            .collect();
        while let Some(best) = least(0..hubs.len(), |&index| -hubs[index].1) {
            let hub = hubs.swap_remove(best).0;
            let is_new = |other: &usize| match is_open {
                true => other.abs_diff(hub) > 1,
                false => (2..ring - 1).contains(&other.abs_diff(hub)),
            };
            let is_taken = |other: usize| self.are_joined(star.drawn[hub].0, star.drawn[other].0);
            let gap = (star.lift(self, hub, Vec2::zeros()) - point).norm_squared();
            if gap <= square(SLACK * spacing) && !(0..ring).filter(is_new).any(is_taken) {
                self.replace(&star.faces, &star.drawn, &star.fan(hub).collect::<Few<_>>())?;
                return Ok(Some(star.drawn[..ring].iter().map(|drawn| drawn.0).collect()));
            }
        }
        Ok(None)
    }

    /// Slides an inner vertex over the sheet, a `share` of the way to the middle of the neighbours
    /// that `pulls` accepts, or less far if a face would get thin.
    pub fn slide(&mut self, vertex: u32, share: f32, pulls: impl Fn(u32) -> bool) -> Result<()> {
        let Some(star) = self.star(vertex) else { return Ok(()) };
        let ring = star.ring();
        let pulling = star.drawn[..ring].iter().filter(|drawn| pulls(drawn.0));
        let goal = pulling.clone().map(|drawn| drawn.1).sum::<Vec2>() / pulling.count() as f32;
        let floor = (2.0 * THINNEST).min(star.quality(ring)).max(f32::EPSILON);
        let is_safe = |place: &Vec2| {
            let moved = |[_, b, c]: [Vec2; 3]| quality([*place, b, c]);
            star.fan(ring).all(|face| moved(star.flat(face)) >= floor)
        };
        let Some(place) = [share, share / 2.0].map(|share| goal * share).into_iter().find(is_safe)
        else {
            return Ok(());
        };
        self.vertices[vertex].point = star.lift(self, ring, place);
        self.history.begin(star.drawn.iter().map(|drawn| drawn.1).chain([place]))?;
        for &face in &star.faces {
            let old = numbers(&star.drawn, self.faces[face].corners);
            self.history.retire(self.faces[face].piece, old);
            let new = old.map(|corner| corner + u8::from(usize::from(corner) == ring));
            self.faces[face].piece = self.history.create(new)?;
        }
        self.remeasure(&star.faces)
    }

    fn star(&self, vertex: u32) -> Option<Star> {
        let faces: Few<_> = self.spokes(vertex).take(MOST_RING).map(face_of).collect();
        if faces.len() < 2 || faces.len() == MOST_RING {
            return None;
        }
        let ring: Few<_> = self.neighbours(vertex).collect();
        let arms: Few<_> = ring.iter().map(|&end| self.point(end) - self.point(vertex)).collect();
        let after = |side: usize| &arms[if side + 1 == arms.len() { 0 } else { side + 1 }];
        let areas: Few<_> = (0..faces.len()).map(|side| arms[side].cross(after(side))).collect();
        let (normal, is_open) = (unit_or_zero(areas.iter().sum()), ring.len() > faces.len());

        let mut drawn: Few<_> = ring.iter().map(|&end| (end, Vec2::zeros())).collect();
        let is_level = !is_open && areas.iter().all(|area| area.dot(&normal) > LEAN * area.norm());
        if is_level {
            let [x, y] = tangents(&normal);
            drawn.iter_mut().zip(&arms).for_each(|(to, a)| to.1 = Vec2::new(a.dot(&x), a.dot(&y)));
        }
        // A projection that went round twice would cross the x axis upward twice.
        let rises =
            |side: &usize| drawn[*side].1.y < 0.0 && drawn[(side + 1) % ring.len()].1.y >= 0.0;
        if !is_level || (0..ring.len()).filter(rises).count() != 1 {
            let angle = |side: usize| libm::atan2f(areas[side].norm(), arms[side].dot(after(side)));
            let angles: Few<_> = (0..faces.len()).map(angle).collect();
            let scale = if is_open { PI } else { TAU } / angles.iter().sum::<f32>();
            if !angles.iter().all(|angle| angle * scale < PI) {
                return None;
            }
            let mut turn = 0.0;
            for (side, arm) in arms.iter().enumerate() {
                let is_last = side == faces.len();
                drawn[side].1 = if is_last { -Vec2::x() } else { direction(turn) } * arm.norm();
                turn += angles.get(side).map_or(0.0, |angle| angle * scale);
            }
        }
        drawn.push((vertex, Vec2::zeros())).ok()?;
        Some(Star { faces, drawn })
    }

    /// Replaces the `old` faces, a disc, with `new` ones over the same `drawn` vertices.
    fn replace(&mut self, old: &[u32], drawn: &[(u32, Vec2)], new: &[[u8; 3]]) -> Result<Few<u32>> {
        self.history.begin(drawn.iter().map(|drawn| drawn.1))?;
        // For each vertex, where the outline goes from it, the edge outside, and if that is a wall.
        let mut outline = [(u8::MAX, NONE, false); MOST_RING + 1];
        for &face in old {
            let Face { corners, twins, walls, piece, .. } = self.faces[face];
            let local = numbers(drawn, corners);
            self.history.retire(piece, local);
            self.faces[face].piece = NONE;
            for (place, edge) in edges_of(face).into_iter().enumerate() {
                if !old.contains(&face_of(twins[place])) {
                    outline[usize::from(local[place])] =
                        (local[(place + 1) % 3], twins[place], walls[place]);
                }
                let out = &mut self.vertices[corners[place]].out;
                *out = if *out == edge { NONE } else { *out };
            }
        }
        let mut made: Few<_> = old.iter().copied().take(new.len()).collect();
        while made.len() < new.len() {
            made.extend([self.faces.add(Face::default())?]);
        }
        // The new edge between each two vertices, by its face's place in `new` and its own.
        let mut inner = [[u8::MAX; MOST_RING + 1]; MOST_RING + 1];
        for (index, (&face, local)) in made.iter().zip(new).enumerate() {
            let corners = local.map(|corner| drawn[usize::from(corner)].0);
            let piece = self.history.create(*local)?;
            self.faces[face] =
                Face { corners, twins: [NONE; 3], walls: [false; 3], cell: NONE, piece };
            for (place, edge) in edges_of(face).into_iter().enumerate() {
                let [from, to] = [local[place], local[(place + 1) % 3]].map(usize::from);
                inner[from][to] = (4 * index + place) as u8;
                let (twin, is_wall) = match (outline[from], u32::from(inner[to][from])) {
                    ((end, twin, is_wall), _) if usize::from(end) == to => (twin, is_wall),
                    (_, 255) => (NONE, false),
                    (_, back) => (4 * made[face_of(back) as usize] + (back & 3), false),
                };
                (self.faces[face].twins[place], self.faces[face].walls[place]) = (twin, is_wall);
                if twin != NONE {
                    self.faces[face_of(twin)].twins[place_of(twin)] = edge;
                }
            }
        }
        made.iter().for_each(|&face| self.offer_edges(face));
        self.spend(16)?;
        Ok(made)
    }
}

/// Where each of a face's corners is among the drawn vertices.
#[inline]
fn numbers(drawn: &[(u32, Vec2)], corners: [u32; 3]) -> [u8; 3] {
    corners.map(|corner| drawn.iter().position(|drawn| drawn.0 == corner).unwrap_or(0) as u8)
}
