//! The blend at sixteen nearby places at once, which share one walk of the tree.
//!
//! Each lane does what [`BlendedField::local`] does, in the same order, so the two give the same bits.
//! A place that more than one sheet reaches, or that is far from the rest, is left to that function.

use fearless_simd::{Simd, f32x16, prelude::*, u32x16};

use super::field::{ALIKE, BLEND, BlendedField, Sheet};
use crate::field::Local;
use crate::math::{Bounds, Vec3, square};
use crate::runtime::dispatch;
use crate::spatial::WIDTH;

/// Fewer places than this are quicker one by one.
const FEWEST: usize = 3;

/// So are places that are spread over more radii than this, or have more sites round them.
const WIDEST: f32 = 12.0;
const MOST_SITES: usize = 320;

/// Sites are gathered out to this many times the squared distance that the first place needs. With
/// less, more places are left over; with more, each site is tried on places that it cannot reach.
const SLACK: f32 = 1.8;

type Lanes<S> = [f32x16<S>; 3];

/// What the sites say of one place.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The nearest site, if `least` is known to be the least, or else one that is near.
    nearest: usize,
    least: Option<f32>,
    /// The one sheet that reaches it.
    sheet: Option<Sheet>,
}

impl BlendedField {
    /// Visits the index of each of `points` that is finite, its nearest site, the squared distance to
    /// that, and the blend there.
    #[inline]
    pub fn locals(&self, points: &[Vec3], mut visit: impl FnMut(usize, usize, f32, Local)) {
        let (tree, mut hint) = (&self.points.tree, 0);
        for (start, group) in (0..).step_by(WIDTH).zip(points.chunks(WIDTH)) {
            let first = tree.nearest(&group[0], hint);
            hint = first.0;
            let mut places = [Place { nearest: hint, ..Place::default() }; WIDTH];
            self.together(group, first, &mut places);
            for (index, (point, place)) in (start..).zip(group.iter().zip(&places)) {
                let (nearest, least) = place
                    .least
                    .map_or_else(|| tree.nearest(point, place.nearest), |it| (place.nearest, it));
                if least.is_finite() {
                    let local = match place.sheet {
                        Some(sheet) => sheet.mean(self.points.radii[nearest]),
                        None => self.local(point, nearest),
                    };
                    visit(index, nearest, least, local);
                }
            }
        }
    }

    /// Fills in what it can of `places`, given the first one's nearest site and its squared distance.
    fn together(&self, group: &[Vec3], (site, least): (usize, f32), places: &mut [Place; WIDTH]) {
        let (tree, radius) = (&self.points.tree, self.points.radii[site]);
        let bounds = Bounds::of(group.iter().copied());
        let is_finite = group.iter().all(|point| point.sum().is_finite());
        if group.len() < FEWEST || !is_finite || bounds.size().max() > WIDEST * radius {
            return;
        }
        let reach = SLACK * (least + square(BLEND * radius));
        let mut sites = heapless::Vec::<u32, MOST_SITES>::new();
        if tree.near_box(&bounds, reach, |site| sites.push(site as u32).is_ok()) {
            dispatch!(tree.level(), simd => self.blend(simd, group, &sites, reach, places));
        }
    }

    /// `sites` are all those within squared distance `reach` of any place, in ascending order.
    #[inline(always)]
    fn blend<S: Simd>(
        &self,
        simd: S,
        group: &[Vec3],
        sites: &[u32],
        reach: f32,
        places: &mut [Place; WIDTH],
    ) {
        let (origins, normals) = (self.points.points(), &*self.points.normals);
        let (zero, one) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1.0));
        let at = lanes(simd, |lane| group[lane.min(group.len() - 1)]);

        let (mut least, mut nearest) = (f32x16::splat(simd, f32::MAX), u32x16::splat(simd, 0));
        for &site in sites {
            let offset = less(&at, &origins[site as usize]);
            let squared = dot(&offset, &offset);
            nearest = squared.simd_lt(least).select(u32x16::splat(simd, site), nearest);
            least = least.min(squared);
        }
        let nearest = nearest.to_array().map(|site| site as usize);
        let radii = f32x16::load_array(simd, nearest.map(|site| self.points.radii[site]));
        let width = (radii * BLEND) * (radii * BLEND);
        let (limit, per_width) = ((least + width).sqrt() * (least + width).sqrt(), one / width);
        let first_normal = lanes(simd, |lane| normals[nearest[lane]]);

        let (mut weight, mut value, mut gradient, mut aside) = (zero, zero, [zero; 3], [zero; 3]);
        let mut likeness = one;
        for site in sites.iter().map(|&site| site as usize) {
            let d = less(&at, &origins[site]);
            let squared = dot(&d, &d);
            let is_near = squared.simd_le(limit);
            if !is_near.any_true() {
                continue;
            }
            let (n, [b, c]) = (&normals[site], &self.bends[site]);
            let cosine = first_normal[0] * n.x + first_normal[1] * n.y + first_normal[2] * n.z;
            likeness = likeness.min(is_near.select(cosine, one));
            let far = squared * self.per_trusted(site);
            let trust = one / (far * far + 1.0);
            let bent = [
                (d[0] * b.x + d[1] * c.x + d[2] * c.z) * trust,
                (d[1] * b.y + d[2] * c.y + d[0] * c.x) * trust,
                (d[2] * b.z + d[0] * c.z + d[1] * c.y) * trust,
            ];
            let fade = is_near.select((one - (squared - least) * per_width).max(zero), zero);
            let share = fade * fade * fade;
            let mut slope = [zero; 3];
            for axis in 0..3 {
                let along = f32x16::splat(simd, n[axis]);
                slope[axis] = along - bent[axis];
                gradient[axis] += (along - bent[axis] * 2.0) * share;
                aside[axis] += d[axis] * share;
            }
            weight += share;
            value += share * dot(&d, &slope);
        }

        let [least, limit, likeness, weight, value] =
            [least, limit, likeness, weight, value].map(|lanes| lanes.to_array());
        let [gradient, aside] = [gradient, aside].map(|all| all.map(|lanes| lanes.to_array()));
        for (lane, place) in places.iter_mut().enumerate().take(group.len()) {
            let vector =
                |all: &[[f32; WIDTH]; 3]| Vec3::new(all[0][lane], all[1][lane], all[2][lane]);
            let is_plain =
                limit[lane] <= reach && likeness[lane] > ALIKE && value[lane].is_finite();
            *place = Place {
                nearest: nearest[lane],
                least: Some(least[lane]).filter(|&least| least <= reach),
                sheet: is_plain.then(|| Sheet {
                    first_normal: Vec3::zeros(),
                    weight: weight[lane],
                    value: value[lane],
                    gradient: vector(&gradient),
                    offset: vector(&aside),
                }),
            };
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "an adapter may not be inlined into a vector kernel")]
fn lanes<S: Simd>(simd: S, vector: impl Fn(usize) -> Vec3) -> Lanes<S> {
    let mut rows = [[0.0; WIDTH]; 3];
    for lane in 0..WIDTH {
        let vector = vector(lane);
        [rows[0][lane], rows[1][lane], rows[2][lane]] = [vector.x, vector.y, vector.z];
    }
    let [x, y, z] = rows;
    [f32x16::load_array(simd, x), f32x16::load_array(simd, y), f32x16::load_array(simd, z)]
}

#[inline(always)]
fn less<S: Simd>([x, y, z]: &Lanes<S>, point: &Vec3) -> Lanes<S> {
    [*x - point.x, *y - point.y, *z - point.z]
}

#[inline(always)]
fn dot<S: Simd>(a: &Lanes<S>, b: &Lanes<S>) -> f32x16<S> {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}
