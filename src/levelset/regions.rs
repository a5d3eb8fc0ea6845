//! Exterior, neighbouring and interior nodes (2.2), what they say of a component, and the
//! exterior distance contour (2.3).

use super::data::Data;
use super::dissect::{Dissection, OUTLIER, root_mean_square};
use super::field::ShellField;
use super::lattice;
use super::levels::Level;
use super::tag::{INSIDE, OUTSIDE, tag};
use crate::math::{Bounds, Vec3, survey};
use crate::runtime::{Buffer, Job, Result};
use crate::spatial::{BRICKS, Block, Mask, NODES, SIDE, SparseGrid, node_below};

/// ε is at least this many cells. With under one, the exterior could slip between the nodes of a
/// sheet; the paper takes one or two.
pub(crate) const CELLS_TO_SCALE: f32 = 1.5;

/// A grid is made coarser where ε is more than this many cells, or its band would fill a volume.
pub(crate) const MOST_CELLS_TO_SCALE: f32 = 12.0;

/// The band goes on for this many cells beyond ε, so that the exterior is connected all round it.
const MARGIN: f32 = 2.5;

/// A component is closed if this share of its points have an interior on one side. With less,
/// one that is partly open would give part of its volume; with more, a thin fin would open a body.
const ENCLOSING: f32 = 0.75;

/// On a sheet with the exterior on both sides, a point's side is above this.
const MOSTLY_OUTSIDE: f32 = 0.8;

/// The three sets of nodes. A node that is in neither of these is interior.
pub(crate) struct Regions {
    grid: SparseGrid,
    exterior: Buffer<Mask>,
    neighbouring: Buffer<Mask>,
}

/// What the regions say of a component, in local units.
pub(crate) struct Measures {
    pub bounds: Bounds,
    pub area: f64,
    /// `None` if it is open.
    pub volume: Option<f64>,
}

impl Regions {
    /// The regions round balls with the data's radii, and the distance to them in cells.
    fn new(job: &Job, data: &Data, cell: f32) -> Result<(Self, Buffer<Block>)> {
        let grid = data.band(job, lattice(cell), MARGIN)?.finish(lattice(cell))?;
        let distance = data.distance(job, &grid, MARGIN)?;
        Ok((Self::of(job, grid, &distance)?, distance))
    }

    fn of(job: &Job, grid: SparseGrid, beyond_scale: &[Block]) -> Result<Self> {
        let neighbouring = Mask::all_of(job, beyond_scale, |distance| distance < 0.0)?;
        let exterior = grid.flood(job, |brick| !neighbouring[brick], |b| grid.row_ends(b))?;
        Ok(Self { grid, exterior, neighbouring })
    }

    /// Hands over the regions and measures of each component in turn, from a grid that suits its sampling.
    pub fn of_components(
        job: &Job,
        dissection: &Dissection,
        mut take: impl FnMut(Self, Measures),
    ) -> Result<()> {
        job.stage(c"measuring components")?;
        let labels = &dissection.labels;
        let mut sites = job.map(labels.len(), 1 << 14, |site| (labels[site], site as u32))?;
        job.sort(&mut sites)?;
        for sites in sites.chunk_by(|a, b| a.0 == b.0).filter(|sites| sites[0].0 != OUTLIER) {
            let (points, mut radii) = dissection.select(job, sites.iter().map(|s| s.1 as usize))?;
            let cell = fit_cell(&mut radii);
            let data = Data { radii: Some(&radii), ..Data::of(&points) };
            let (regions, distance) = Self::new(job, &data, cell)?;
            let area = regions.area(job, &data, &radii, &distance)?;
            let volume = regions.volume(job, &data, &distance)?;
            take(regions, Measures { bounds: points.bounds(), area, volume });
        }
        Ok(())
    }

    /// Whether the node nearest to `point` is exterior, and whether it is neighbouring.
    pub fn at(&self, point: &Vec3) -> (bool, bool) {
        let node = self.grid.stand_in(node_below(&self.grid.lattice.place(point).add_scalar(0.5)));
        node.map_or((true, false), |(brick, node)| {
            (self.exterior[brick].contains(node), self.neighbouring[brick].contains(node))
        })
    }

    /// The volume of the neighbouring set over its thickness.
    fn area(&self, job: &Job, data: &Data, radii: &[f32], distance: &[Block]) -> Result<f64> {
        let cell = self.grid.lattice.cell;
        let areas = job.map(self.grid.len(), 8 * BRICKS, |brick| {
            // A node on the set's border counts in part, or a flat side would show the grid.
            let nodes: f32 = distance[brick].iter().map(|d| (0.5 - d).clamp(0.0, 1.0)).sum();
            let centre = (self.grid.point(brick, 0) + self.grid.point(brick, NODES - 1)) / 2.0;
            f64::from(nodes * cell / (2.0 * radii[data.points.nearest(&centre, 0).0]))
        })?;
        Ok(areas.iter().sum::<f64>() * f64::from(cell) * f64::from(cell))
    }

    /// The interior's volume, with that of the neighbouring nodes on its side of the data.
    fn volume(&self, job: &Job, data: &Data, distance: &[Block]) -> Result<Option<f64>> {
        let grid = &self.grid;
        let interior = |brick: usize| !(self.exterior[brick] | self.neighbouring[brick]);
        if (0..grid.len()).all(|brick| interior(brick).is_empty()) {
            return Ok(None);
        }
        let mut sides = grid.blocks(job, OUTSIDE)?;
        for (brick, block) in sides.iter_mut().enumerate() {
            interior(brick).iter().for_each(|node| block[node] = INSIDE);
            job.pulse(16 * brick + 15, 16 * grid.len())?;
        }
        tag(job, grid, distance, &self.neighbouring, &mut sides, |_| INSIDE)?;

        let points = data.points.points();
        let sample = survey(points.len(), 1000);
        let side = |index: usize| grid.sample(&sides, &grid.lattice.place(&points[index]));
        let enclosing =
            sample.clone().filter_map(side).filter(|(side, _)| *side < MOSTLY_OUTSIDE).count();
        let nodes = job.map(grid.len(), 8 * BRICKS, |brick| {
            let own: f32 = sides[brick].iter().map(|side| (OUTSIDE - side) / 2.0).sum();
            let gap =
                grid.facing(brick, 1).map_or(0, |b| grid.keys()[b][0] - grid.keys()[brick][0] - 1);
            let rows = (interior(brick) & Mask::side(1)).count();
            f64::from(own) + f64::from(gap) * (rows * SIDE) as f64
        })?;
        let cell = f64::from(grid.lattice.cell);
        let is_closed = enclosing as f32 >= ENCLOSING * sample.len() as f32;
        Ok(is_closed.then(|| nodes.iter().sum::<f64>() * cell * cell * cell))
    }

    /// The signed distance to the exterior contour, given the distance beyond ε.
    fn contour(self, job: &Job, mut values: Buffer<Block>) -> Result<ShellField> {
        job.for_each(values.chunks_mut(256).zip(self.exterior.chunks(256)), |(blocks, masks)| {
            for (block, &exterior) in blocks.iter_mut().zip(masks) {
                (!exterior)
                    .iter()
                    .for_each(|node| block[node] = -block[node].abs().max(f32::EPSILON));
            }
        })?;
        ShellField::new(job, Level { grid: self.grid, values })
    }
}

/// A cell that just resolves the typical radius. Radii that it does not resolve are raised.
fn fit_cell(radii: &mut [f32]) -> f32 {
    let widest = radii.iter().fold(0.0, |widest, radius| radius.max(widest));
    let typical = root_mean_square(radii.iter().copied());
    let cell = (typical / CELLS_TO_SCALE).max(widest / MOST_CELLS_TO_SCALE);
    radii.iter_mut().for_each(|radius| *radius = radius.max(CELLS_TO_SCALE * cell));
    cell
}

/// The exterior contour at the scale that the sampling gives each point. With a `cell`, no
/// scale is less than it resolves.
pub(crate) fn adaptive_offset(
    job: &Job,
    dissection: &Dissection,
    cell: Option<f32>,
) -> Result<ShellField> {
    job.stage(c"measuring distance")?;
    let (points, mut radii) = dissection.select(job, dissection.kept())?;
    let cell = cell.unwrap_or_else(|| fit_cell(&mut radii));
    radii.iter_mut().for_each(|radius| *radius = radius.max(CELLS_TO_SCALE * cell));
    let (regions, distance) =
        Regions::new(job, &Data { radii: Some(&radii), ..Data::of(&points) }, cell)?;
    regions.contour(job, distance)
}

/// The exterior contour at the distance `offset` from `data`, exact at the nodes next to it.
pub(super) fn exact_offset(job: &Job, data: &Data, offset: f32, cell: f32) -> Result<ShellField> {
    let cells = offset / cell;
    // Sweeping errs by less than this many cells at that distance.
    let doubt = 1.5 + 0.4 * libm::logf(cells.max(1.0));
    let reach = cells + doubt.max(MARGIN) + 1.0;
    let grid = data.band(job, lattice(cell), reach)?.finish(lattice(cell))?;
    let mut values = data.distance(job, &grid, reach)?;
    job.for_each(values.chunks_mut(2).enumerate(), |(item, blocks)| {
        let mut hint = 0;
        for (brick, block) in (2 * item..).zip(blocks) {
            for (node, value) in block.iter_mut().enumerate() {
                if (*value - cells).abs() < doubt {
                    *value = data.exact(&grid.point(brick, node), &mut hint) / cell;
                }
                *value -= cells;
            }
        }
    })?;
    Regions::of(job, grid, &values)?.contour(job, values)
}
