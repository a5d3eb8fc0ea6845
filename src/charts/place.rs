//! Where the charts go, and how large they are (7.1 to 7.3).
//!
//! A chart grows until it has its share of the points or of the curvature. Centres are put on an
//! advancing front, each near as many earlier ones as it can be. What is then poorly covered gets
//! charts of its own, until every face of the net, and so every place, is well inside one.

use super::build::Plan;
use super::chart::Disc;
use super::domain::Domain;
use super::net::Net;
use super::paths::Paths;
use super::space::{DVec2, Square, flatten, spectral};
use crate::math::{DVec3, Vec3, ordered};
use crate::runtime::{Buffer, Heap, Job, Result};

/// A chart is fitted to what lies within this radius of it (7.4).
pub(super) const FITTED: f64 = 1.2;

/// The longest stereographic radius that a chart is given. Much more would wrap round a handle.
const WIDEST: f64 = 0.28;

/// The smallest chart has its centre's neighbours within this radius.
const RING: f64 = 0.72;

/// Every vertex ends up within this share of the spacing from a centre. More leaves places where
/// only rims overlap, and the blend turns abruptly.
const GAP: f32 = 0.88;

/// How far a chart may reach in any direction, in radii of the geodesic disc that it stands for.
const OVERREACH: f32 = 1.3;

/// The charts of a net, each with the vertices under it and next to those.
pub(super) struct Layout {
    pub discs: Buffer<Disc>,
    members: Buffer<u32>,
    ends: Buffer<usize>,
}

impl Layout {
    pub fn members(&self, chart: usize) -> &[u32] {
        &self.members[chart.checked_sub(1).map_or(0, |last| self.ends[last])..self.ends[chart]]
    }
}

/// What a growing chart has taken in.
#[derive(Default)]
struct Tally {
    points: usize,
    area: f32,
    normal: Vec3,
}

struct Placer<'a> {
    net: &'a Net,
    domain: &'a Domain,
    plan: &'a Plan,
    areas: &'a [f32],
    /// The points that belong to each vertex.
    counts: &'a [u32],
    paths: Paths,
    /// The vertices that the last flood reached, and their places with its centre at the origin.
    reached: Buffer<(u32, DVec3)>,
    /// For each vertex, its index among those, if it is one.
    slots: Buffer<u32>,
    queue: Heap<(u32, u32)>,
    /// For each vertex, its least radius in any chart, and how much it is hemmed in by charts.
    radii: Buffer<(f32, f32)>,
    is_held: Buffer<bool>,
    front: Heap<(u32, u32)>,
    layout: Layout,
}

/// Covers the domain, beginning with the `kept` charts.
pub(super) fn place(
    job: &Job,
    (net, domain): (&Net, &Domain),
    (areas, counts): (&[f32], &[u32]),
    plan: &Plan,
    kept: &[Disc],
    kept_starts: &[u32],
) -> Result<Layout> {
    let total = net.vertices.len();
    let mut placer = Placer {
        net,
        domain,
        plan,
        areas,
        counts,
        paths: Paths::new(job, net)?,
        reached: job.with_capacity(total)?,
        slots: job.filled(total, 0)?,
        queue: Heap::with_capacity(job, total)?,
        radii: job.filled(total, (f32::INFINITY, 0.0))?,
        is_held: job.filled(net.states.len(), false)?,
        front: Heap::with_capacity(job, total)?,
        layout: Layout { discs: job.buffer(), members: job.buffer(), ends: job.buffer() },
    };
    for (disc, &start) in kept.iter().zip(kept_starts) {
        placer.add(job, *disc, start as usize)?;
    }
    // The front starts where the surface bends most.
    let flatness = |vertex: usize| {
        let cosine = |other: usize| net.vertices[other].normal.dot(&net.vertices[vertex].normal);
        ordered(net.neighbours(vertex).map(cosine).fold(1.0, f32::min))
    };
    let mut order = job.collect((0..total).map(|vertex| (flatness(vertex), vertex as u32)))?;
    job.sort(&mut order)?;
    for &(_, seed) in &order {
        let mut next = Some(seed);
        while let Some(vertex) = next.map(|vertex| vertex as usize) {
            if placer.radii[vertex].0 > plan.spacing {
                placer.add_at(job, vertex)?;
            }
            next = placer.front.pop().map(|entry| entry.1);
        }
    }
    for vertex in order.iter().map(|entry| entry.1 as usize) {
        if placer.radii[vertex].0 > GAP * plan.spacing {
            placer.add_at(job, vertex)?;
        }
    }
    for face in net.faces() {
        if !placer.is_held[face] {
            placer.add_at(job, net.from(3 * face))?;
        }
    }
    Ok(placer.layout)
}

impl Placer<'_> {
    /// Takes a vertex into a growing chart, and says whether the chart is then full.
    fn fills(&self, tally: &mut Tally, vertex: usize) -> bool {
        let own = &self.net.vertices[vertex];
        tally.points += self.counts[vertex] as usize;
        tally.area += self.areas[vertex];
        tally.normal += own.normal * self.areas[vertex];
        // On a cap of a sphere, the mean normal is halfway between 1 and the cosine on the rim.
        own.is_wary
            || tally.points >= self.plan.points
            || 2.0 * tally.normal.norm() < (1.0 + self.plan.least_cosine) * tally.area
    }

    #[inline]
    fn moved(&self, disc: &Disc, vertex: usize) -> DVec3 {
        disc.back * self.domain.near(&disc.centre, &self.net.vertices[vertex].place)
    }

    /// The radius of the geodesic disc round a vertex that fills a chart, and the chart that best
    /// takes that disc to the unit disc (7.2).
    fn geodesic_disc(&mut self, centre: usize) -> Result<(f32, Disc)> {
        let (space, place) = (self.domain.space, self.net.vertices[centre].place);
        let round = Disc::new(space, place, Square::identity());
        let (mut tally, mut radius) = (Tally::default(), 0.0);
        self.paths.start(&[centre])?;
        while let Some(vertex) = self.paths.step(self.net)? {
            radius = self.paths.visits[vertex].distance;
            if self.fills(&mut tally, vertex)
                || flatten(&self.moved(&round, vertex)).norm() > WIDEST
            {
                break;
            }
        }
        let (mut spread, mut total) = (Square::zeros(), 0.0);
        for vertex in self.paths.reached[1..].iter().map(|&vertex| vertex as usize) {
            let distance = f64::from(self.paths.visits[vertex].distance).max(1e-12);
            let way = flatten(&self.moved(&round, vertex)) / distance;
            let weight = f64::from(self.areas[vertex]).max(1e-30);
            spread += way * way.transpose() * (2.0 * weight);
            total += weight;
        }
        let radius = radius.max(1e-12);
        let (least, over) = (1e-10 * spread.trace(), 1.0 / f64::from(radius));
        let shape = spectral(&spread, |value| over * libm::sqrt(total / value.max(least)));
        Ok((radius, Disc::new(space, place, shape)))
    }

    /// Visits vertices outwards from `start` by their radius in a chart, while `goes_on` says so.
    fn flood(
        &mut self,
        disc: &Disc,
        start: usize,
        mut goes_on: impl FnMut(&Self, usize, f32) -> bool,
    ) {
        self.reached.clear();
        self.queue.clear();
        self.reach(disc, start);
        while let Some((radius, vertex)) = self.queue.pop() {
            if !goes_on(self, vertex as usize, f32::from_bits(radius)) {
                break;
            }
            self.net.neighbours(vertex as usize).for_each(|other| self.reach(disc, other));
        }
    }

    fn found(&self, vertex: usize) -> Option<&DVec3> {
        let entry = self.reached.get(self.slots[vertex] as usize)?;
        (entry.0 as usize == vertex).then_some(&entry.1)
    }

    fn reach(&mut self, disc: &Disc, vertex: usize) {
        if self.found(vertex).is_none() {
            let moved = self.moved(disc, vertex);
            self.slots[vertex] = self.reached.len() as u32;
            self.reached.push_within((vertex as u32, moved));
            self.queue
                .push_if_room(((disc.project(&moved).norm() as f32).to_bits(), vertex as u32));
        }
    }

    /// Adds a chart round a vertex. It holds all the faces round that vertex.
    fn add_at(&mut self, job: &Job, centre: usize) -> Result<()> {
        let (net, space) = (self.net, self.domain.space);
        let (length, first) = self.geodesic_disc(centre)?;
        let (mut tally, mut scale) = (Tally::default(), 0f32);
        self.flood(&first, centre, |placer, vertex, radius| {
            scale = scale.max(radius.min(OVERREACH));
            radius < OVERREACH
                && (net.point(vertex) - net.point(centre)).norm() < OVERREACH * length
                && !placer.fills(&mut tally, vertex)
        });
        let ring = net.neighbours(centre).map(|other| self.moved(&first, other));
        let least =
            ring.clone().map(|moved| first.project(&moved).norm() / RING).fold(0.0, f64::max);
        let shape = first.shape / least.max(scale.into());
        let mut disc = Disc::new(space, first.centre, spectral(&shape, |it| it.max(1.0 / WIDEST)));
        for _ in 0..8 {
            if !ring.clone().all(|moved| disc.holds(space, &moved)) {
                disc = Disc::new(space, disc.centre, disc.shape * 0.97);
            }
        }
        self.add(job, disc, centre)
    }

    fn add(&mut self, job: &Job, disc: Disc, centre: usize) -> Result<()> {
        self.flood(&disc, centre, |_, _, radius| f64::from(radius) < FITTED);
        let (net, space) = (self.net, self.domain.space);
        for (vertex, moved) in self.reached.iter().map(|entry| (entry.0 as usize, &entry.1)) {
            let radius = DVec2::norm(&disc.project(moved)) as f32;
            let (least, hemmed) = &mut self.radii[vertex];
            *least = least.min(radius);
            if *least > self.plan.spacing {
                *hemmed += 1.0 / (radius * radius);
                self.front.push((!ordered(*hemmed), vertex as u32))?;
            }
            for edge in net.spokes(vertex).filter(|edge| radius < 1.0 && edge % 3 == 0) {
                let holds = |&it: &usize| self.found(it).is_some_and(|it| disc.holds(space, it));
                self.is_held[edge / 3] =
                    self.is_held[edge / 3] || net.corners(edge / 3).iter().all(holds);
            }
        }
        let layout = &mut self.layout;
        layout.discs.push(disc)?;
        layout.members.extend(self.reached.iter().map(|entry| entry.0))?;
        layout.ends.push(layout.members.len())?;
        if layout.discs.len().is_multiple_of(128) {
            job.progress(layout.members.len(), 16 * net.vertices.len())?;
        }
        Ok(())
    }
}
