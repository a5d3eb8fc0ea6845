//! The fitting step: linear least squares for the nodes, with the samples' feet held.
//!
//! The energy is the paper's (1), except that a sample's offset along the surface counts for little:
//! the next correction of its foot takes that away anyhow (Wang, Pottmann and Liu 2006). The minimum
//! is the same, and is reached in a few steps rather than in hundreds.

use fearless_simd::Simd;

use super::control::Stencil;
use super::fairness::{Fairness, Model};
use super::rim::outward;
use super::samples::{Role, Sample};
use super::surface::Surface;
use crate::math::DVec3;
use crate::math::sparse::{Block, BlockMatrix, block, block_times};
use crate::runtime::{Buffer, Job, Result, dispatch, ranges};

/// Patches whose cells' equations are formed at once, and to a work item.
const BATCH: usize = 64;
const CHUNK: usize = 2;

/// What an offset along the surface counts, for a sample on the surface and for each cell's width
/// that it is away. With less, steps overshoot round sharp edges; with more, they creep.
const SLIDING: (f64, f64) = (0.02, 2.0);

/// Anchors weigh this many times less in a cell with its full share of points, so that the error of
/// the dense mesh stays out of the surface.
const FADING: f32 = 20.0;

/// The cost of moving a node at all, which settles those beyond the boundary that hardly bear on
/// the surface. A cell's points weigh 1.
const INERTIA: f64 = 2e-4;

/// The share of its residual that a solve may leave, and its most steps. The next solve goes on
/// from there.
const ACCURACY: (f64, usize) = (0.02, 60);

/// How a sample's offset from its foot is measured.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Metric {
    /// As the paper does: the feet hold whatever shape the surface has now.
    Point,
    /// From the tangent plane, which must be near its final place.
    Tangent,
}

/// The normal equations of one network.
pub(super) struct System {
    matrix: BlockMatrix,
    /// For each cell, and each pair of its nodes, their block in the matrix.
    slots: Buffer<u32>,
}

/// What a cell's equations are formed from.
struct Terms<'a> {
    surface: &'a Surface,
    samples: &'a [Sample],
    /// The samples that take part, by cell, and where each cell's start.
    order: Buffer<u32>,
    starts: Buffer<u32>,
    fairness: Model<'a>,
    metric: Metric,
}

/// The room for a cell's equations: a triangle of blocks, and the right-hand side.
fn room(stencil: &Stencil) -> usize {
    stencil.nodes.len() * (stencil.nodes.len() + 3) / 2
}

impl System {
    pub fn new(job: &Job, surface: &Surface) -> Result<Self> {
        let stencils = &surface.control.stencils;
        let groups = stencils.iter().map(|stencil| &stencil.nodes[..]);
        let matrix = BlockMatrix::new(job, surface.control.node_count(), groups.clone())?;
        let mut slots = job.with_capacity(groups.clone().map(|nodes| nodes.len().pow(2)).sum())?;
        for (cell, nodes) in groups.enumerate() {
            for &row in nodes {
                slots
                    .extend(nodes.iter().map(|&column| matrix.slot(row as usize, column) as u32))?;
            }
            job.pulse(16 * cell + 15, 16 * stencils.len())?;
        }
        Ok(Self { matrix, slots })
    }

    /// The shifts that take the nodes to the least energy.
    pub fn solve(
        &mut self,
        job: &Job,
        surface: &Surface,
        samples: &[Sample],
        fairness: &Fairness,
        metric: Metric,
    ) -> Result<Buffer<DVec3>> {
        let (order, starts) = by_cell(job, samples, 16 * surface.patches())?;
        let fairness = fairness.about(job, surface)?;
        let right =
            self.assemble(job, &Terms { surface, samples, order, starts, fairness, metric })?;
        let constrain = |shifts: &mut [DVec3]| surface.control.constrain(shifts);
        self.matrix.minimise(job, right, constrain, ACCURACY)
    }

    /// Fills the matrix, and returns the right-hand side for the shifts of the nodes.
    fn assemble(&mut self, job: &Job, terms: &Terms) -> Result<Buffer<DVec3>> {
        let (control, level) = (&terms.surface.control, job.level());
        let mut right = job.filled(control.node_count(), DVec3::zeros())?;
        self.matrix.reset(INERTIA);
        let (mut slots, mut sums) = (&self.slots[..], job.buffer());
        for batch in ranges(control.stencils.len(), 16 * BATCH) {
            let stencils = &control.stencils[batch.clone()];
            let lengths = stencils.chunks(16 * CHUNK).map(|cells| cells.iter().map(room).sum());
            sums.resize(lengths.clone().sum(), Block::zeros())?;
            let mut pieces = job.split(&mut sums, lengths)?;
            job.for_each(
                ranges(batch.len(), 16 * CHUNK).zip(pieces.iter_mut()),
                |(cells, sums)| {
                    sums.fill(Block::zeros());
                    for cell in cells.map(|cell| batch.start + cell) {
                        if let Some(sums) = sums.split_off_mut(..room(&control.stencils[cell])) {
                            dispatch!(level, simd => terms.add_cell(simd, cell, sums));
                        }
                    }
                },
            )?;
            drop(pieces);

            let mut sums = sums.iter();
            for Stencil { nodes, .. } in stencils {
                let size = nodes.len();
                for (&node, sum) in nodes.iter().zip(&mut sums) {
                    right[node as usize] += sum.xyz();
                }
                for row in 0..size {
                    for (column, sum) in (0..=row).zip(&mut sums) {
                        self.matrix.blocks[slots[row * size + column] as usize] += sum;
                        if column < row {
                            self.matrix.blocks[slots[column * size + row] as usize] += sum;
                        }
                    }
                }
                slots = &slots[size * size..];
            }
        }
        Ok(right)
    }
}

/// A counting sort of the samples that take part.
fn by_cell(job: &Job, samples: &[Sample], cells: usize) -> Result<(Buffer<u32>, Buffer<u32>)> {
    let (mut starts, mut taking_part) = (job.filled(cells + 1, 0u32)?, job.buffer());
    for (index, sample) in samples.iter().enumerate() {
        if sample.weight() > 0.0 {
            let cell = sample.foot.cell().0;
            starts[cell] += 1;
            taking_part.push((cell as u32, index as u32))?;
        }
        job.pulse(index, samples.len())?;
    }
    (0..cells).for_each(|cell| starts[cell + 1] += starts[cell]);
    let mut order = job.filled(taking_part.len(), 0)?;
    for &(cell, index) in taking_part.iter().rev() {
        starts[cell as usize] -= 1;
        order[starts[cell as usize] as usize] = index;
    }
    Ok((order, starts))
}

impl Terms<'_> {
    #[inline(always)]
    fn add_cell<S: Simd>(&self, simd: S, cell: usize, sums: &mut [Block]) {
        let stencil = &self.surface.control.stencils[cell];
        let (piece, size) = (self.surface.control.piece(stencil), stencil.nodes.len());
        let (right, triangle) = sums.split_at_mut(size);
        let add = |sum: &mut Block, force: DVec3| (0..3).for_each(|axis| sum[axis] += force[axis]);

        self.fairness.rows(cell, |row, form, force| {
            add(&mut right[row], force);
            for (sum, &by) in
                triangle[row * (row + 1) / 2..][..=row].iter_mut().zip(form.as_slice())
            {
                add(sum, DVec3::repeat(by));
            }
        });

        let order = &self.order[self.starts[cell] as usize..self.starts[cell + 1] as usize];
        let samples = order.iter().map(|&index| &self.samples[index as usize]);
        let points: f32 =
            samples.clone().filter(|it| it.role == Role::Point).map(Sample::weight).sum();
        for sample in samples {
            let fading = if sample.role == Role::Anchor { 1.0 + FADING * points } else { 1.0 };
            let (form, offset) =
                self.measure(simd, sample, f64::from(sample.share / fading + sample.pull));
            let force = block_times(&form, &offset);
            let weights = piece.weights(stencil.turn(sample.foot.cell().1));
            let weights = &weights.as_slice()[..size];
            for (row, &weight) in weights.iter().enumerate() {
                add(&mut right[row], force * weight);
                let form = form * weight;
                for (sum, &by) in triangle[row * (row + 1) / 2..][..=row].iter_mut().zip(weights) {
                    *sum += form * by;
                }
            }
        }
    }

    /// The quadratic form that weighs a sample's offset from its foot, and that offset.
    #[inline(always)]
    fn measure<S: Simd>(&self, simd: S, sample: &Sample, weight: f64) -> (Block, DVec3) {
        let jet = self.surface.jet(simd, &sample.foot);
        let offset = sample.target() - jet.position;
        let cell = jet.du.norm_squared().min(jet.dv.norm_squared()) / 16.0;
        let sliding = SLIDING.0 + SLIDING.1 * libm::sqrt(offset.norm_squared() / cell);
        let sliding = weight * sliding.min(1.0);
        let (lift, normal) = (f64::from(sample.lift), jet.normal());
        let sides = sample.foot.rim_sides(&self.surface.network);
        let form = match (sample.role, sides.clone().next()) {
            _ if self.metric == Metric::Point => block(weight, 0.0, &normal),
            (Role::Corner, _) => block(weight, sliding - weight, &normal),
            (Role::Rim, Some(side)) => block(sliding, weight - sliding, &outward(&jet, side)),
            (_, Some(side)) => block(weight, sliding - weight, &normal.cross(&outward(&jet, side))),
            (_, None) => block(sliding, weight - sliding, &normal),
        };
        let offset = match sample.role {
            Role::Point | Role::Anchor => offset + sample.normal() * lift,
            _ if self.metric == Metric::Point => offset,
            // The rim says where the surface ends. Its height there is the points' to say.
            Role::Rim | Role::Corner => {
                let outwards: DVec3 = sides.map(|side| outward(&jet, side)).sum();
                offset - normal * normal.dot(&offset) + outwards * lift
            }
        };
        (form, offset)
    }
}
