//! The quadrics as one field.
//!
//! The quadrics round a place are sorted into sheets by their normals. Within a sheet they are
//! averaged. Two sheets that each lie behind the other bound a solid together, at a convex edge or a
//! thin wall, so the greater value holds; two that face each other, the lesser.

use super::Fits;
use super::quadric::Bend;
use crate::field::{Local, OrientedPoints, Pointwise, Reach};
use crate::math::{Vec3, smoothstep, square, symmetric_times};
use crate::runtime::sfit::{Reader, Writer};
use crate::runtime::{Buffer, Error, Job, Result};
use crate::spatial::PointTree;

/// Quadrics are blended from up to this many radii further than the nearest. Wider smooths detail.
pub(super) const BLEND: f32 = 0.9;

/// The cosine of the widest angle between a sheet's first normal and its others.
pub(super) const ALIKE: f32 = 0.8;

/// A quadric's curvature fades out at this many radii.
const TRUSTED: f32 = 1.5;

/// Two sheets meet in an edge if they lie behind or before each other by this share of how far one is
/// above the other. Otherwise they are a step, or one has a wrong normal.
const CREASE: f32 = 0.5;

/// A sheet with this share of the weight cuts another in full; one with less fades in.
const WHOLE_SHARE: f32 = 0.1;

/// A sheet is doubted between these distances beyond the mean of its sites, in radii. At an edge it is
/// about 0.35; further out, a sheet that nothing cuts would grow a fin.
const STRETCHED: (f32, f32) = (0.3, 0.6);

/// Sheets at one place: enough for a corner.
const SHEETS: usize = 4;

pub(crate) struct BlendedField {
    pub points: OrientedPoints,
    pub(super) bends: Buffer<Bend>,
    reach: Reach,
}

/// Weighted sums over the quadrics of one sheet.
#[derive(Clone, Copy, Default)]
pub(super) struct Sheet {
    pub first_normal: Vec3,
    pub weight: f32,
    pub value: f32,
    pub gradient: Vec3,
    /// From the origins to the place.
    pub offset: Vec3,
}

impl BlendedField {
    pub fn new(job: &Job, points: OrientedPoints, fits: &Fits, reach: Reach) -> Result<Self> {
        Ok(Self { points, bends: job.collect(fits.all.iter().map(|fit| fit.quadric.bend))?, reach })
    }

    pub fn save(&self, writer: &mut Writer) -> Result<()> {
        writer.put(self.reach)?;
        self.points.save(writer)?;
        writer.list(self.bends.iter().copied())
    }

    pub fn load(job: &Job, reader: &mut Reader) -> Result<Self> {
        let reach = reader.get()?;
        let (points, bends) = (OrientedPoints::load(job, reader)?, reader.list()?);
        if bends.len() != points.radii.len() {
            return Err(Error::BadFile("it does not hold one quadric for each point"));
        }
        Ok(Self { points, bends, reach })
    }

    /// One over the square of the distance at which a site's curvature has half faded.
    #[inline(always)]
    pub(super) fn per_trusted(&self, site: usize) -> f32 {
        1.0 / square(TRUSTED * self.points.radii[site])
    }

    /// The value and gradient from the quadrics alone.
    pub fn local(&self, point: &Vec3, nearest: usize) -> Local {
        let radius = self.points.radii[nearest];
        let (origins, normals) = (self.points.points(), &*self.points.normals);
        let (least, width) = ((point - origins[nearest]).norm_squared(), square(BLEND * radius));
        let per_width = 1.0 / width;
        let mut sheets = heapless::Vec::<Sheet, SHEETS>::new();
        sheets.extend([Sheet { first_normal: normals[nearest], ..Sheet::default() }]);

        self.points.tree.within(point, libm::sqrtf(least + width), |site, squared| {
            let (normal, offset) = (normals[site], point - origins[site]);
            let own = sheets
                .iter()
                .position(|sheet| sheet.first_normal.dot(&normal) > ALIKE)
                .unwrap_or(sheets.len());
            if own < sheets.len()
                || sheets.push(Sheet { first_normal: normal, ..Sheet::default() }).is_ok()
            {
                // Curvature is not trusted far from where it was measured.
                let trust = 1.0 / (square(squared * self.per_trusted(site)) + 1.0);
                let bent = symmetric_times(&self.bends[site], &offset) * trust;
                let fade = (1.0 - (squared - least) * per_width).max(0.0);
                let (sheet, weight) = (&mut sheets[own], fade * fade * fade);
                sheet.weight += weight;
                sheet.value += weight * offset.dot(&(normal - bent));
                sheet.gradient += (normal - bent * 2.0) * weight;
                sheet.offset += offset * weight;
            }
            true
        });
        let heaviest = (0..sheets.len()).fold(0, |best, sheet| {
            if sheets[sheet].weight > sheets[best].weight { sheet } else { best }
        });
        let main = sheets.swap_remove(heaviest);
        let mut result = main.mean(radius);
        for other in sheets.iter().filter(|sheet| sheet.weight > 0.0) {
            let (own, theirs) = (main.gradient / main.weight, other.mean(radius));
            let across = main.offset / main.weight - other.offset / other.weight;
            let (convexity, step) =
                (across.dot(&(theirs.gradient - own)), across.dot(&(theirs.gradient + own)));
            let share = other.weight / (main.weight + other.weight);
            let pull = if convexity.abs() > CREASE * step.abs() {
                let holds = (theirs.value > result.value) == (convexity > 0.0);
                if holds { smoothstep((0.0, WHOLE_SHARE), share) } else { 0.0 }
            } else if own.dot(&theirs.gradient) > 0.0 {
                share
            } else {
                0.0
            };
            result.value += pull * (theirs.value - result.value);
            result.gradient += (theirs.gradient - result.gradient) * pull;
            result.doubt += pull * (theirs.doubt - result.doubt);
        }
        result
    }
}

impl Sheet {
    #[inline]
    pub fn mean(&self, radius: f32) -> Local {
        let (gradient, offset) = (self.gradient / self.weight, self.offset / self.weight);
        let aside = offset.cross(&gradient).norm() / radius;
        Local { value: self.value / self.weight, gradient, doubt: smoothstep(STRETCHED, aside) }
    }
}

impl Pointwise for BlendedField {
    fn sites(&self) -> &PointTree {
        &self.points.tree
    }

    #[inline]
    fn at<const GRADIENT: bool>(&self, point: &Vec3, nearest: usize) -> (f32, Vec3) {
        self.points.extend::<GRADIENT>(point, nearest, self.reach, self.local(point, nearest))
    }

    #[inline]
    fn along<const GRADIENT: bool>(
        &self,
        points: &[Vec3],
        mut visit: impl FnMut(usize, (f32, Vec3)),
    ) {
        self.locals(points, |index, nearest, _, local| {
            visit(index, self.points.extend::<GRADIENT>(&points[index], nearest, self.reach, local))
        });
    }
}
