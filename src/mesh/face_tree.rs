//! A mesh's faces under a tree of boxes: which of them cross, and which is closest to a point.

use core::sync::atomic::{AtomicBool, Ordering};

use fearless_simd::{Level, Simd};

use super::{CHUNK, Face, Mesh};
use crate::math::predicates::{is_flat, triangles_cross};
use crate::math::{Bounds, Vec3};
use crate::runtime::{Buffer, Job, Result, dispatch, ranges};
use crate::spatial::{BoxTree, Boxes, Item, WIDTH, kd_order, set_bits};

/// The search structure of one mesh, valid until that mesh changes.
pub(crate) struct FaceTree {
    /// The faces in k-d order.
    faces: Buffer<Face>,
    boxes: BoxTree,
    faults: Buffer<Face>,
    level: Level,
}

impl FaceTree {
    /// Builds the tree and finds the faulty faces.
    pub fn new(job: &Job, mesh: &Mesh) -> Result<Self> {
        let item = |index: usize| Item {
            position: mesh.triangle(&mesh.faces[index]).centroid(),
            id: index as u32,
        };
        let mut items = job.map(mesh.faces.len(), CHUNK, item)?;
        kd_order(job, &mut items)?;
        let faces = job.map(items.len(), CHUNK, |index| mesh.faces[items[index].id as usize])?;
        drop(items);

        let leaves = faces.len().div_ceil(WIDTH);
        let each = job.map(leaves, CHUNK / WIDTH, |leaf| {
            Boxes::of(faces[leaf * WIDTH..].iter().map(|face| mesh.triangle(face).bounds()))
        })?;
        let boxes = BoxTree::new(job, leaves, |leaf| each[leaf].union())?;
        let mut tree = Self { faces, boxes, faults: job.buffer(), level: job.level() };

        let faulty = job.collect(tree.faces.iter().map(|_| AtomicBool::new(false)))?;
        job.for_each(ranges(leaves, 128), |leaves| {
            for leaf in leaves {
                dispatch!(tree.level, simd => tree.check_leaf(simd, mesh, &each, leaf, &faulty));
            }
        })?;
        let flagged =
            tree.faces.iter().zip(&faulty).filter(|(_, faulty)| faulty.load(Ordering::Relaxed));
        tree.faults = job.collect(flagged.map(|(face, _)| *face))?;
        Ok(tree)
    }

    /// The faces that have no area, or meet another anywhere but in shared vertices and edges.
    /// The tests are exact.
    pub fn faults(&self) -> &[Face] {
        &self.faults
    }

    /// All the faces, in an order in which any run of them is close together.
    pub fn into_faces(self) -> Buffer<Face> {
        self.faces
    }

    /// The distance from `point` to the mesh.
    pub fn distance(&self, mesh: &Mesh, point: &Vec3) -> f32 {
        let (query, mut best) = (Bounds::point(*point), f32::INFINITY);
        let mut visit = |leaf: usize| {
            for triangle in
                self.faces[leaf * WIDTH..].iter().take(WIDTH).map(|face| mesh.triangle(face))
            {
                if triangle.bounds().gap_squared(&query) < best {
                    best = best.min((triangle.closest(point) - point).norm_squared());
                }
            }
            best
        };
        dispatch!(self.level, simd => self.boxes.nearest_first(simd, &query, f32::MAX, &mut visit));
        libm::sqrtf(best)
    }

    /// Tests a leaf's faces against all that come before them.
    #[inline(always)]
    fn check_leaf<S: Simd>(
        &self,
        simd: S,
        mesh: &Mesh,
        each: &[Boxes],
        leaf: usize,
        faulty: &[AtomicBool],
    ) {
        let flag = |face: usize| faulty[face].store(true, Ordering::Relaxed);
        for face in leaf * WIDTH..self.faces.len().min((leaf + 1) * WIDTH) {
            if is_flat(&mesh.triangle(&self.faces[face])) {
                flag(face);
            }
        }
        self.boxes.within(
            simd,
            &self.boxes.leaf_bounds(leaf),
            0.0,
            #[inline(always)]
            |other| {
                for lane in set_bits(each[leaf].within(simd, &self.boxes.leaf_bounds(other), 0.0)) {
                    let earlier = if other == leaf { (1 << lane) - 1 } else { u64::MAX };
                    for other_lane in
                        set_bits(each[other].within(simd, &each[leaf].get(lane), 0.0) & earlier)
                    {
                        let pair = [leaf * WIDTH + lane, other * WIDTH + other_lane];
                        // Where a mesh is crumpled, each face meets thousands.
                        let is_news = !pair.iter().all(|&it| faulty[it].load(Ordering::Relaxed));
                        if is_news && faces_cross(mesh, self.faces[pair[0]], self.faces[pair[1]]) {
                            pair.into_iter().for_each(flag);
                        }
                    }
                }
                other < leaf
            },
        );
    }
}

fn faces_cross(mesh: &Mesh, mut a: Face, mut b: Face) -> bool {
    let mut shared = 0;
    for place in 0..3 {
        if let Some(other) = (shared..3).find(|&other| b[other] == a[place]) {
            a.swap(shared, place);
            b.swap(shared, other);
            shared += 1;
        }
    }
    triangles_cross(&mesh.triangle(&a), &mesh.triangle(&b), shared)
}
