//! What all the oriented points together say of a place, summed in a tree (Barnes and Hut 1986).
//!
//! Each point is a dipole: its area times its normal. Their 1/d³ sum is the winding number (Barill
//! et al. 2018). Their 1/d⁴ sum, normalised, is a smooth distance whose sign is right everywhere
//! for a closed surface, and which carries an open one on along its tangents (Shen et al. 2004).

use core::f32::consts::PI;

use fearless_simd::{Level, Simd, f32x16, prelude::*};

use crate::math::{Vec3, lane_sum, quantile};
use crate::runtime::{Buffer, Job, Result, dispatch, ranges};
use crate::spatial::{PointTree, WIDTH, set_bits};

/// A group counts as one dipole from this many of its radii away. Nearer, its error would pass a
/// few hundredths of a winding; further costs time with the square.
const FAR: f32 = 2.0;

/// Areas come from counting the points within this many neighbourhood radii.
const COUNTED: f32 = 1.5;

/// Levels enough for 2³² points.
const MOST_LEVELS: usize = 9;

/// A group of points as one.
#[derive(Clone, Copy, Default)]
struct Dipole {
    centre: Vec3,
    moment: Vec3,
    area: f32,
    radius: f32,
}

/// Sixteen dipoles, one row for each of their numbers. Spare lanes have no area.
#[derive(Clone, Copy, Default)]
struct Node([[f32; WIDTH]; 8]);

impl Node {
    #[inline(always)]
    fn of(dipoles: impl Iterator<Item = Dipole>) -> Self {
        let mut node = Self::default();
        for (lane, Dipole { centre: c, moment: m, area, radius }) in (0..WIDTH).zip(dipoles) {
            node.0
                .iter_mut()
                .zip([c.x, c.y, c.z, m.x, m.y, m.z, area, radius])
                .for_each(|(row, value)| row[lane] = value);
        }
        node
    }

    fn merged(&self) -> Dipole {
        let vector = |row: usize, lane: usize| Vec3::from_fn(|axis, _| self.0[row + axis][lane]);
        let [.., areas, radii] = &self.0;
        let area = lane_sum(*areas);
        let centre: Vec3 = (0..WIDTH)
            .map(|lane| vector(0, lane) * (areas[lane] / area.max(f32::MIN_POSITIVE)))
            .sum();
        let extents = (0..WIDTH)
            .filter(|&lane| areas[lane] > 0.0)
            .map(|lane| (vector(0, lane) - centre).norm() + radii[lane]);
        Dipole {
            centre,
            moment: (0..WIDTH).map(|lane| vector(3, lane)).sum(),
            area,
            radius: extents.fold(0.0, f32::max),
        }
    }
}

/// What the points say of one place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Influence {
    /// 1 inside a closed surface and 0 outside; near an open sheet, ±½.
    pub winding: f32,
    /// A weighted mean of the signed distances to all the tangent planes.
    pub distance: f32,
}

/// The tree over some oriented points.
pub(crate) struct Dipoles {
    /// Level after level, from the points themselves up to the root.
    nodes: Buffer<Node>,
    level_starts: heapless::Vec<usize, MOST_LEVELS>,
    level: Level,
}

impl Dipoles {
    pub fn new(job: &Job, tree: &PointTree, normals: &[Vec3], radii: &[f32]) -> Result<Self> {
        let points = tree.points();
        let leaves = points.len().div_ceil(WIDTH);
        let area_at = |index: usize| {
            let (radius, mut count) = (COUNTED * radii[index], 0.0);
            tree.within(&points[index], radius, |other, squared| {
                // The far side of a thin wall is another surface.
                let is_alike = normals[other].dot(&normals[index]) > -0.5;
                count += if is_alike { 2.0 * (1.0 - squared / (radius * radius)) } else { 0.0 };
                true
            });
            PI * radius * radius / count.max(1.0)
        };
        let mut nodes = job.with_capacity(leaves + leaves / (WIDTH - 1) + MOST_LEVELS)?;
        nodes.resize(leaves, Node::default())?;
        job.for_each(ranges(leaves, 256).zip(nodes.chunks_mut(256)), |(leaves, nodes)| {
            for (first, node) in leaves.map(|leaf| leaf * WIDTH).zip(nodes) {
                let mut some = [2, 7, 13].map(|lane| area_at((first + lane).min(points.len() - 1)));
                let area = quantile(&mut some, 0.5);
                let members = points[first..].iter().zip(&normals[first..]);
                *node = Node::of(members.map(|(&centre, normal)| Dipole {
                    centre,
                    moment: normal * area,
                    area,
                    radius: 0.0,
                }));
            }
        })?;
        let (mut level_starts, mut start) = (heapless::Vec::new(), 0);
        loop {
            level_starts.push(start).expect("points are counted in 32 bits");
            let below = &nodes[start..];
            if below.len() == 1 {
                return Ok(Self { nodes, level_starts, level: job.level() });
            }
            let parents = job.map(below.len().div_ceil(WIDTH), 64, |parent| {
                Node::of(below[parent * WIDTH..].iter().map(Node::merged))
            })?;
            start = nodes.len();
            nodes.extend(parents.iter().copied())?;
        }
    }

    pub fn area(&self) -> f32 {
        self.nodes[self.nodes.len() - 1].merged().area
    }

    /// The influence at `query`, blurred over `blur` so that no single point dominates.
    pub fn at(&self, query: &Vec3, blur: f32) -> Influence {
        let [winding, distance, weight] =
            dispatch!(self.level, simd => self.sum(simd, query, blur));
        Influence { winding: winding / (4.0 * PI), distance: -distance / weight }
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, query: &Vec3, blur: f32) -> [f32; 3] {
        let zero = f32x16::splat(simd, 0.0);
        let mut sums = [zero; 3];
        // Depth-first; level 0 is a leaf's own points.
        let mut stack = heapless::Vec::<(usize, usize), { WIDTH * MOST_LEVELS }>::new();
        stack.extend([(self.level_starts.len() - 1, 0)]);
        while let Some((level, index)) = stack.pop() {
            let node = &self.nodes[self.level_starts[level] + index];
            let row = |row: usize| f32x16::load_array_ref(simd, &node.0[row]);
            let (x, y, z) = (row(0) - query.x, row(1) - query.y, row(2) - query.z);
            let squared = x * x + y * y + z * z;
            let near = squared.simd_lt(row(7) * row(7) * (FAR * FAR));
            let inverse = near.select(zero, f32x16::splat(simd, 1.0) / (squared + blur * blur));
            // Scaled by the blur, the fourth powers stay within the range of `f32`.
            let (flux, falloff) =
                (x * row(3) + y * row(4) + z * row(5), inverse * (inverse * (blur * blur)));
            sums[0] += flux * inverse * inverse.sqrt();
            sums[1] += flux * falloff;
            sums[2] += row(6) * falloff;
            stack.extend(set_bits(near.to_bitmask()).map(|lane| (level - 1, index * WIDTH + lane)));
        }
        [lane_sum(sums[0].to_array()), lane_sum(sums[1].to_array()), lane_sum(sums[2].to_array())]
    }
}
