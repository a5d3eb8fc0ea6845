//! Removing faces while the mesh stays a manifold.

use super::stars::Fan;
use super::{Mesh, Stars};
use crate::math::{Triangle, Vec3};
use crate::runtime::{Job, Result};

impl Mesh {
    /// Eats the mesh back from its boundaries through the faces that are `unwanted`. Those that
    /// wanted faces enclose stay, so no hole is opened.
    ///
    /// Where two strips of faces touch in one vertex, before or afterwards, the shorter goes
    /// too. Edges must be manifold and consistently oriented; vertices then are as well.
    pub(crate) fn trim(&mut self, job: &Job, unwanted: impl Fn(&Triangle) -> bool) -> Result<()> {
        let stars = Stars::new(job, self.points.len(), &self.faces)?;
        let fans = stars.fans(job)?;
        let on_rim = |vertex: &u32| !matches!(fans[*vertex as usize], Fan::Closed | Fan::Empty);
        let mut rim = job.collect((0..fans.len() as u32).filter(on_rim))?;
        drop(fans);
        let mut removed = job.filled(self.faces.len(), false)?;
        let mut doomed = job.buffer();

        // Pinches are mended only when nothing unwanted is left, as most vanish before then.
        let (mut eaten, mut mended) = (0, 0);
        while mended < rim.len() {
            let eating = eaten < rim.len();
            let next = if eating { &mut eaten } else { &mut mended };
            let wedges = stars.wedges(rim[*next] as usize).filter(|wedge| !removed[wedge.face]);
            *next += 1;
            if eating {
                doomed.extend(
                    wedges.filter(|wedge| unwanted(&self.triangle(&self.faces[wedge.face]))),
                )?;
            } else if Fan::of(wedges.clone()) == Fan::Broken {
                let strip = |start| Fan::strip(wedges.clone(), start).take(wedges.clone().count());
                let starts = Fan::openings(wedges.clone()).map(|wedge| wedge.from);
                let longest = starts.max_by_key(|&start| strip(start).count());
                let stays = |face| {
                    longest.is_some_and(|start| strip(start).any(|wedge| wedge.face == face))
                };
                doomed.extend(wedges.clone().filter(|wedge| !stays(wedge.face)))?;
            }
            while let Some(wedge) = doomed.pop() {
                removed[wedge.face] = true;
                rim.extend(self.faces[wedge.face])?;
            }
            job.pulse(8 * (eaten + mended) + 7, 16 * rim.len())?;
        }
        drop(stars);
        let mut removed = removed.iter();
        self.faces.retain(|_| removed.next() == Some(&false));
        Ok(())
    }

    /// Removes each component with less area than `least_area` asks at one of its vertices. The
    /// largest always stays.
    pub(crate) fn drop_specks(
        &mut self,
        job: &Job,
        least_area: impl Fn(&Vec3) -> f32 + Sync,
    ) -> Result<()> {
        let (labels, count) = self.components(job)?;
        if count == 1 {
            return Ok(());
        }
        let mut parts = job.filled(count, (0.0, 0))?;
        for face in &self.faces {
            let part = &mut parts[labels[face[0] as usize] as usize];
            *part = (part.0 + f64::from(self.triangle(face).area_vector().norm()) / 2.0, face[0]);
        }
        let largest = parts.iter().fold(0.0, |largest, part| part.0.max(largest));
        let stays = job.map(count, 256, |part| {
            let (area, vertex) = parts[part];
            area > 0.0
                && (area == largest || area as f32 >= least_area(&self.points[vertex as usize]))
        })?;
        self.faces.retain(|face| stays[labels[face[0] as usize] as usize]);
        Ok(())
    }
}
