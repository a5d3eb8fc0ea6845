//! One spherical support: a quadratic, and the largest radius at which it fits (Nagai 2009, 3.4.2).
//!
//! Centres are nodes of the lattice, so every support of one radius sees the same offsets. By their
//! symmetry the normal equations fall apart, and a fit is eleven weighted sums.

use crate::math::{Symmetric, Vec3, square};
use crate::runtime::{Buffer, Context, Result};
use crate::spatial::{NODES, SIDE, node_at};
use crate::volume::Scan;

/// The radii that a support may have, in cells. The least holds 27 nodes for its 10 unknowns; the
/// greatest holds 251, which leave a tenth of the noise.
pub(super) const RADII: [f32; 5] = [2.0, 2.5, 3.0, 3.5, 4.0];

/// The furthest that a support looks along an axis.
const MARGIN: usize = 3;

/// Nodes along the edge of a brick with that margin round it.
const WIDE: usize = SIDE + 2 * MARGIN;

/// A support covers points within this share of its radius. Further out its weight is too slight.
const COVERING: f32 = 0.75;

/// g_i of (3.8), round its centre.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Support {
    pub centre: Vec3,
    pub radius: f32,
    pub value: f32,
    pub gradient: Vec3,
    pub hessian: Symmetric,
}

/// The nodes within one radius.
struct Stencil {
    /// Each one's offset, the same as a step through [`Surroundings`], and its weight.
    nodes: Buffer<(Vec3, isize, f32)>,
    /// The weighted sums of 1, x², x⁴ and x²y².
    moments: [f32; 4],
}

/// The values in and round one brick.
pub(super) struct Surroundings {
    values: Buffer<f32>,
    corner: Vec3,
}

impl Surroundings {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self { values: context.filled(WIDE.pow(3), 0.0)?, corner: Vec3::zeros() })
    }

    /// Reads the brick whose first node is at `corner`.
    pub fn load(&mut self, scan: &Scan, corner: Vec3) {
        self.corner = corner;
        for (slot, value) in self.values.iter_mut().enumerate() {
            let at = [slot % WIDE, slot / WIDE % WIDE, slot / (WIDE * WIDE)];
            *value = scan.value(&(corner + Vec3::from(at.map(|it| it as f32 - MARGIN as f32))));
        }
    }

    fn slot(node: usize) -> usize {
        let [x, y, z] = node_at(node).map(|index| index + MARGIN);
        x + WIDE * (y + WIDE * z)
    }

    /// Whether a node is one of the object points (3.7).
    pub fn is_object(&self, node: usize) -> bool {
        self.values[Self::slot(node)] > 1.0
    }

    /// Whether a node is midway between two object points, and so no corner of their convex hull.
    fn is_between(&self, node: usize) -> bool {
        const ROW: usize = WIDE;
        const LAYER: usize = WIDE * WIDE;
        const STEPS: [usize; 9] =
            [1, ROW, LAYER, ROW - 1, ROW + 1, LAYER - 1, LAYER + 1, LAYER - ROW, LAYER + ROW];
        let slot = Self::slot(node);
        STEPS.iter().any(|step| self.values[slot - step].min(self.values[slot + step]) > 1.0)
    }
}

/// Fits supports of any of the [`RADII`].
pub(super) struct Fitter(Buffer<Stencil>);

impl Fitter {
    pub fn new(context: &Context) -> Result<Self> {
        let mut stencils = context.with_capacity(RADII.len())?;
        for radius in RADII {
            let side = 2 * MARGIN as isize + 1;
            let nodes = (0..side.pow(3)).filter_map(|number| {
                let at = [1, side, side * side].map(|step| number / step % side - side / 2);
                let offset = Vec3::from(at.map(|index| index as f32));
                let room = 1.0 - offset.norm_squared() / square(radius);
                let step = at[0] + WIDE as isize * (at[1] + WIDE as isize * at[2]);
                (room > 0.0).then_some((offset, step, square(room)))
            });
            let nodes = context.collect(nodes)?;
            let sum = |term: fn(&Vec3) -> f32| nodes.iter().map(|it| it.2 * term(&it.0)).sum();
            let terms: [fn(&Vec3) -> f32; 4] =
                [|_| 1.0, |d| d.x * d.x, |d| square(d.x * d.x), |d| square(d.x * d.y)];
            stencils.push_within(Stencil { moments: terms.map(sum), nodes });
        }
        Ok(Self(stencils))
    }

    /// The support at a node with radius number `size`, and its error E of (3.12), squared.
    pub fn fit(&self, around: &Surroundings, node: usize, size: usize) -> (Support, f32) {
        let Stencil { nodes, moments: [m0, m2, m4, m22] } = &self.0[size];
        let slot = Surroundings::slot(node);
        let (base, mut sum, mut squares) = (around.values[slot], 0.0, 0.0);
        let [mut linear, mut pure, mut mixed] = [Vec3::zeros(); 3];
        for &(offset, step, weight) in nodes {
            let value = around.values[slot.wrapping_add_signed(step)] - base;
            let moment = offset * (weight * value);
            sum += weight * value;
            squares += weight * value * value;
            linear += moment;
            pure += moment.component_mul(&offset);
            mixed += moment.component_mul(&offset.yzx());
        }
        // The constant and the sum of the three pure squares' coefficients are tied to each other.
        let trace = (pure.sum() - 3.0 * m2 * sum / m0) / (m4 + 2.0 * m22 - 3.0 * m2 * m2 / m0);
        let constant = (sum - m2 * trace) / m0;
        let diagonal = pure.add_scalar(-m2 * constant - m22 * trace) / (m4 - m22);
        let (gradient, off) = (linear / *m2, mixed / *m22);
        let explained =
            constant * sum + gradient.dot(&linear) + diagonal.dot(&pure) + off.dot(&mixed);
        let support = Support {
            centre: around.corner + Vec3::from(node_at(node).map(|index| index as f32)),
            radius: RADII[size],
            value: base + constant,
            gradient,
            hessian: [diagonal * 2.0, off],
        };
        (support, (squares - explained) / m0)
    }

    /// The number of the largest radius up to which the error stays within `tolerance` (3.11).
    pub fn size(&self, around: &Surroundings, node: usize, tolerance: f32) -> usize {
        let fits = |&size: &usize| self.fit(around, node, size).1 <= square(tolerance);
        (1..RADII.len()).take_while(fits).count()
    }

    /// The covering test: marks the brick's nodes that are well inside the support, except corners
    /// of the convex hull of the object points, which get supports of their own.
    pub fn mark(
        &self,
        around: &Surroundings,
        node: usize,
        size: usize,
        covered: &mut [bool; NODES],
    ) {
        let centre = Vec3::from(node_at(node).map(|index| index as f32));
        for (offset, ..) in &self.0[size].nodes {
            let at = centre + offset;
            if offset.norm() <= COVERING * RADII[size] && at.min() >= 0.0 && at.max() < SIDE as f32
            {
                let other = at.x as usize + SIDE * (at.y as usize + SIDE * at.z as usize);
                covered[other] = covered[other] || around.is_between(other);
            }
        }
    }
}
