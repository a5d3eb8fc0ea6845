//! From the crossed cells of all the bricks to one indexed mesh.
//!
//! A grid edge that the surface crosses gives one vertex. It belongs to the brick of the first
//! crossed cell among the four round it, a rule that each of those bricks can apply on its own.

use super::brick::{Bits, Brick, Grid, NODE_STEP, NODES, SIDE, cell_number, corner_node, node_at};
use super::contour::Bricks;
use super::cube::{CASES, Case, edge_start};
use crate::math::Vec3;
use crate::mesh::Face;
use crate::runtime::{Buffer, Error, Job, Result};
use crate::spatial::{morton, set_bits};

/// The nearest that a vertex comes to a node, in cells. It keeps the vertices round a node apart,
/// also after rounding to a file's precision, and moves the surface by no more than this.
const MARGIN: f32 = 1.0 / 128.0;

const WORDS: usize = (3 * NODES).div_ceil(64);

/// What one brick adds to the mesh. Edges are numbered three times their node plus their axis.
#[derive(Clone)]
struct Share {
    edges: Bits<WORDS>,
    /// How many of `edges` come before each of its words.
    before: [u16; WORDS],
    first_vertex: usize,
    vertices: usize,
    faces: usize,
}

impl Default for Share {
    fn default() -> Self {
        Self { edges: Bits::default(), before: [0; WORDS], first_vertex: 0, vertices: 0, faces: 0 }
    }
}

impl Share {
    #[inline]
    fn vertex(&self, edge: usize) -> u32 {
        let lower = self.edges.0[edge / 64] & ((1 << (edge % 64)) - 1);
        self.first_vertex as u32 + u32::from(self.before[edge / 64]) + lower.count_ones()
    }
}

#[inline]
fn cases(brick: &Brick) -> impl Iterator<Item = (usize, &'static Case)> {
    brick.crossed.iter().map(|cell| (cell, &CASES[usize::from(brick.pattern(cell).unwrap_or(0))]))
}

#[inline]
fn grid_edge(cell: usize, cube_edge: usize) -> usize {
    let (corner, axis) = edge_start(cube_edge);
    3 * corner_node(cell, corner) + axis
}

/// The brick that owns a crossed edge of brick `number`, and the edge's number there.
fn owner(bricks: &Bricks, number: usize, edge: usize) -> (usize, usize) {
    let (at, axis) = (node_at(edge / 3), edge % 3);
    let across = [(axis + 1) % 3, (axis + 2) % 3];
    if across.iter().all(|&other| at[other] % SIDE != 0) {
        return (number, edge);
    }
    let mut round = (0..4).filter_map(|turn| {
        let mut cell = at.map(|index| index as i32);
        (0..2).for_each(|bit| cell[across[bit]] -= turn >> bit & 1);
        let shift = cell.map(|index| index.div_euclid(SIDE as i32));
        let key = [0, 1, 2].map(|axis| bricks.all[number].key[axis] + shift[axis]);
        let holder = if shift == [0; 3] { number } else { bricks.numbers.get(key)? as usize };
        let cell = cell_number(cell.map(|index| index.rem_euclid(SIDE as i32) as usize));
        bricks.all[holder]
            .crossed
            .contains(cell)
            .then(|| (holder, grid_edge(cell, 4 * axis + turn as usize)))
    });
    round.next().expect("the edge came from a crossed cell")
}

fn share(bricks: &Bricks, number: usize) -> Share {
    let (mut share, mut seen) = (Share::default(), Bits::<WORDS>::default());
    for (cell, case) in cases(&bricks.all[number]) {
        share.faces += case.triangles().len();
        for edge in set_bits(case.edges.into()).map(|edge| grid_edge(cell, edge)) {
            if seen.insert(edge) && owner(bricks, number, edge).0 == number {
                share.edges.insert(edge);
            }
        }
    }
    for (before, word) in share.before.iter_mut().zip(share.edges.0) {
        *before = share.vertices as u16;
        share.vertices += word.count_ones() as usize;
    }
    share
}

fn crossing(grid: Grid, brick: &Brick, edge: usize) -> Vec3 {
    let (node, axis) = (edge / 3, edge % 3);
    let ends = [node, node + NODE_STEP[axis]];
    let [from, to] = ends.map(|node| brick.values[node]);
    let [mut point, end] = ends.map(|node| grid.position(brick.key, node));
    let t =
        Some(from / (from - to)).filter(|t| !t.is_nan()).unwrap_or(0.5).clamp(MARGIN, 1.0 - MARGIN);
    let (low, high) = (point[axis], end[axis]);
    point[axis] = (low + t * (high - low)).max(low.next_up()).min(high.next_down());
    point
}

/// The vertices and faces, brick by brick along a space-filling curve.
pub(super) fn stitch(
    job: &Job,
    grid: Grid,
    bricks: &Bricks,
) -> Result<(Buffer<Vec3>, Buffer<Face>)> {
    let mut shares = job.map(bricks.all.len(), 32, |number| share(bricks, number))?;
    let mut order = job.collect(
        bricks.all.iter().enumerate().map(|(number, brick)| (morton(brick.key), number)),
    )?;
    job.sort(&mut order)?;
    let (mut vertex_count, mut face_count) = (0, 0);
    for &(_, number) in &order {
        shares[number].first_vertex = vertex_count;
        vertex_count += shares[number].vertices;
        face_count += shares[number].faces;
    }
    if face_count > u32::MAX as usize / 3 {
        return Err(Error::Overflow("too many faces; use a larger cell"));
    }

    let (mut points, mut faces) =
        (job.filled(vertex_count, Vec3::zeros())?, job.filled(face_count, [0; 3])?);
    let runs = order.chunks(32);
    let total = |run: &[(u64, usize)], count: fn(&Share) -> usize| {
        run.iter().map(|&(_, number)| count(&shares[number])).sum()
    };
    let mut point_runs =
        job.split(&mut points, runs.clone().map(|run| total(run, |share| share.vertices)))?;
    let mut face_runs =
        job.split(&mut faces, runs.clone().map(|run| total(run, |share| share.faces)))?;
    job.for_each(runs.zip(&mut point_runs).zip(&mut face_runs), |((run, points), faces)| {
        let (mut points, mut faces) = (points.iter_mut(), faces.iter_mut());
        for &(_, number) in run {
            let (brick, share) = (&bricks.all[number], &shares[number]);
            share
                .edges
                .iter()
                .zip(&mut points)
                .for_each(|(edge, point)| *point = crossing(grid, brick, edge));
            for (cell, case) in cases(brick) {
                let mut vertices = [0; 12];
                for cube_edge in set_bits(case.edges.into()) {
                    let edge = grid_edge(cell, cube_edge);
                    let (holder, edge) = if share.edges.contains(edge) {
                        (number, edge)
                    } else {
                        owner(bricks, number, edge)
                    };
                    vertices[cube_edge] = shares[holder].vertex(edge);
                }
                for (triangle, face) in case.triangles().iter().zip(&mut faces) {
                    *face = triangle.map(|cube_edge| vertices[usize::from(cube_edge)]);
                }
            }
        }
    })?;
    drop((point_runs, face_runs));
    Ok((points, faces))
}
