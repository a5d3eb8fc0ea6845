//! The terms of the energy that depend on the surface alone.
//!
//! Bending is the paper's thin-plate energy. It cannot cure a fold: as the feet may slide, a stiff
//! cell lowers its energy by shrinking to a point. So a second term draws each cell's derivatives to
//! those of an upright rectangle of its patch's mean size, as in Liu et al. 2008, and that is the
//! one to grow where a cell folds.

use super::control::Stencil;
use super::folds::Strain;
use super::peters::Weights;
use super::surface::Surface;
use crate::math::DVec3;
use crate::runtime::{Buffer, Job, Result};

/// The paper's λ, for a cell whose points weigh 1. More rounds off what the patches could follow;
/// less lets them ripple between sparse points.
const BENDING: f64 = 0.001;

/// The least and the most weight of evenness. With less at first, bending shrinks the cells at tips
/// and at odd corners; with more, cells cannot crowd where the detail is.
const EVENNESS: (f32, f32) = (0.0005, 20.0);

/// The most for a cell that is only tight, which the shape may well ask of it.
const TIGHT: f32 = 0.01;

/// What it is multiplied by after a step: in a cell that is folded, in a tight one, and away from
/// both. The cells round a strained one get the square root.
const RAISES: (f32, f32, f32) = (6.0, 2.5, 0.8);

/// The least weight of bending over that of evenness, which alone would let a cell crumple like paper;
/// and the same for what a fold has added to it. With less, a cell that is wound round a point stays so.
const SHELL: (f64, f64) = (0.5, 4.0);

/// The rectangle's sides over the mean distance between nodes. Any longer and cells would buckle.
const TAUT: f64 = 0.9;

/// A normal that has a lower cosine with the mean round its cell has been turned over.
const OVERTURNED: f64 = -0.1;

/// The weights of both terms.
pub(super) struct Fairness {
    bending: f64,
    /// For each cell.
    evenness: Buffer<f32>,
    /// For each patch, the sides of its cells' rectangle. They are held, or they would drift.
    sizes: Buffer<[f64; 2]>,
}

/// Both terms, about the surface as it is now.
pub(super) struct Model<'a> {
    weights: &'a Fairness,
    surface: &'a Surface,
    /// For each cell, its mean normal, as long as twice its area.
    areas: Buffer<DVec3>,
}

impl Fairness {
    /// `factor` multiplies the bending.
    pub fn new(job: &Job, surface: &Surface, factor: f64) -> Result<Self> {
        let cells = 16 * surface.patches();
        let sizes = job.collect(surface.nodes()[..cells].chunks(16).map(|nodes| {
            [(4, 1), (1, 4)].map(|(along, across)| {
                let starts = (0..12).map(|k| k / 4 * along + k % 4 * across);
                TAUT * starts.map(|at| (nodes[at + along] - nodes[at]).norm()).sum::<f64>() / 12.0
            })
        }))?;
        Ok(Self { bending: BENDING * factor, evenness: job.filled(cells, EVENNESS.0)?, sizes })
    }

    /// Raises the evenness round the cells that are strained.
    pub fn raise(&mut self, job: &Job, surface: &Surface, strains: &[Strain]) -> Result<()> {
        let mut factors = job.filled(surface.control.node_count(), RAISES.2)?;
        for (cell, &strain) in strains.iter().enumerate().filter(|it| *it.1 != Strain::Easy) {
            let raise = match strain {
                Strain::Folded => RAISES.0,
                _ => (TIGHT / self.evenness[cell]).clamp(1.0, RAISES.1),
            };
            for &node in &surface.control.stencils[cell].nodes {
                let own = if node as usize == cell { raise } else { libm::sqrtf(raise) };
                factors[node as usize] = factors[node as usize].max(own);
            }
        }
        for (evenness, factor) in self.evenness.iter_mut().zip(&factors) {
            *evenness = (*evenness * factor).clamp(EVENNESS.0, EVENNESS.1);
        }
        Ok(())
    }

    pub fn about<'a>(&'a self, job: &Job, surface: &'a Surface) -> Result<Model<'a>> {
        let areas = job.collect((0..self.evenness.len()).map(|cell| surface.area(cell)))?;
        Ok(Model { weights: self, surface, areas })
    }
}

impl Model<'_> {
    /// Tells `add` each row of a cell's quadratic form, and the force on that row's node.
    #[inline(always)]
    pub fn rows(&self, cell: usize, mut add: impl FnMut(usize, &Weights, DVec3)) {
        let stencil = &self.surface.control.stencils[cell];
        let piece = self.surface.control.piece(stencil);
        let mix = |weights: &Weights| stencil.mix(self.surface.nodes(), weights);
        let evenness = f64::from(self.weights.evenness[cell]);
        let bending = self
            .weights
            .bending
            .max(SHELL.0 * evenness)
            .max(SHELL.1 * (evenness - f64::from(TIGHT)));
        let upright = self.upright(cell, stencil);
        let targets = piece.slopes.each_ref().map(|slopes| upright(slopes.each_ref().map(mix)));
        for row in 0..stencil.nodes.len() {
            let form = piece.bending[row] * bending + piece.stretching[row] * evenness;
            let pulls = piece.slopes.as_flattened().iter().zip(targets.as_flattened());
            let pull: DVec3 = pulls.map(|(slope, target)| target * slope[row]).sum();
            add(row, &form, pull * (evenness / targets.len() as f64) - mix(&form));
        }
    }

    /// What takes a cell's two derivatives to the nearest sides of an upright rectangle.
    #[inline(always)]
    fn upright(&self, cell: usize, stencil: &Stencil) -> impl Fn([DVec3; 2]) -> [DVec3; 2] {
        let unit = |vector: DVec3| vector.try_normalize(0.0).unwrap_or_default();
        let round = stencil.nodes.iter().filter_map(|&node| self.areas.get(node as usize));
        let mean = unit(round.sum::<DVec3>() + self.areas[cell] * 2.0);
        let [wide, high] = stencil.turn_sizes(self.weights.sizes[cell / 16]);
        move |[by_x, by_y]| {
            let own = unit(by_x.cross(&by_y));
            let normal = if own.dot(&mean) > OVERTURNED { own } else { mean };
            let second = unit(normal.cross(&(by_x * wide + by_y.cross(&normal) * high)));
            [second.cross(&normal) * wide, second * high]
        }
    }
}
