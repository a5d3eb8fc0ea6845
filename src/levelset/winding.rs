//! How many times oriented patches of surface wind round a point (Barill et al. 2018): 1 inside,
//! 0 outside, and passing through ½ across a gap however wide it is.

use core::f32::consts::PI;

use crate::math::Vec3;
use crate::runtime::{Buffer, Job, Result};

/// A group of patches counts as one from this many of its radii away. The error is about
/// a hundredth; at 3 it is several, which moves a wide lid by cells. Time grows with the square.
const APART: f32 = 5.0;

/// The same for a first estimate, which is taken if it is at least this far from ½.
const ROUGH: (f32, f32) = (2.0, 0.25);

/// One patch, or several as they look from afar.
#[derive(Clone, Copy, Default)]
struct Group {
    centre: Vec3,
    /// The sum of area times outward normal.
    moment: Vec3,
    area: f32,
    radius: f32,
}

/// A complete binary tree: the root is at 1, and the patches are its second half.
pub(super) struct Winding(Buffer<Group>);

impl Winding {
    /// `patches` are centres, in k-d order, and their outward normals times their areas.
    pub fn new(job: &Job, patches: impl ExactSizeIterator<Item = (Vec3, Vec3)>) -> Result<Self> {
        let half = patches.len().next_power_of_two();
        let mut groups = job.filled(2 * half, Group::default())?;
        for (group, (centre, moment)) in groups[half..].iter_mut().zip(patches) {
            *group = Group { centre, moment, area: moment.norm(), radius: 0.0 };
        }
        for parent in (1..half).rev() {
            let (a, b) = (groups[2 * parent], groups[2 * parent + 1]);
            groups[parent] = if a.area == 0.0 || b.area == 0.0 {
                if a.area == 0.0 { b } else { a }
            } else {
                let area = a.area + b.area;
                let centre = a.centre + (b.centre - a.centre) * (b.area / area);
                let [p, q] = [a, b].map(|child| (child.centre - centre).norm() + child.radius);
                Group { centre, moment: a.moment + b.moment, area, radius: p.max(q) }
            };
            job.pulse(half - parent, half)?;
        }
        Ok(Self(groups))
    }

    /// The winding number: accurate near ½, and good to about a tenth elsewhere.
    pub fn at(&self, point: &Vec3) -> f32 {
        let rough = self.sum(point, ROUGH.0);
        if (rough - 0.5).abs() < ROUGH.1 { self.sum(point, APART) } else { rough }
    }

    fn sum(&self, point: &Vec3, apart: f32) -> f32 {
        let (mut index, mut sum) = (1usize, 0.0);
        loop {
            let group = &self.0[index];
            let towards = group.centre - point;
            let squared = towards.norm_squared();
            if squared < apart * apart * group.radius * group.radius {
                index *= 2;
                continue;
            }
            // Softened, so that on its axis a patch subtends no more than a disc of its area.
            let softened = squared + group.area * (group.area / (group.area + 4.0 * squared)) / 4.0;
            if group.area > 0.0 {
                sum += group.moment.dot(&towards) / softened / libm::sqrtf(softened);
            }
            // On to the next group that is not part of one that has been counted.
            index += 1;
            index >>= index.trailing_zeros();
            if index == 1 {
                return sum / (4.0 * PI);
            }
        }
    }
}
