//! Where the sites of the tiles go. They become the corners of the quads, so they are set out on a
//! square lattice that follows the grain, from the rim and the grain's singular points inward.

use super::Vec2;
use super::list::{List, least};
use super::sheet::{Bend, Sheet};
use super::sizing::FEWEST_SIDES;
use super::tiles::{EVERYWHERE, Tiles};
use crate::math::Vec3;
use crate::runtime::Result;

/// No site is set nearer than this to another, in sides. The middle of a square is at 0.71.
const CROWDED: f32 = 0.78;

/// Nor nearer than this to the rim, where it would make flat triangles.
const RIM_GAP: f32 = 0.55;

/// A place this far from every site starts a lattice of its own.
const LONELY: f32 = 0.88;

/// Where tiles break a condition, the sizes are multiplied by this and the sites set out afresh, up
/// to so many times. Sites that are merely added there make worse quads.
const SHRINK: f32 = 0.8;
const SHRINKINGS: usize = 10;

/// A place that is still faulty at this share of its first size is a thread.
const THREAD: f32 = 0.2;

/// The least area of a tile, in quads, that leaves the sizes as they are.
const SMALLEST_TILE: f32 = 0.75;

/// Sizes shrink to this share, but no further, to get sites into a neck. A ribbon has no need of them.
const NECK: f32 = 0.55;

/// The most edges that are walked from one site to the next.
const LONGEST_WALK: usize = 64;

/// Tiles that meet the conditions. Unless `is_frugal`, sizes may shrink where the shape is thin.
pub(super) fn tile(sheet: &mut Sheet, is_frugal: bool) -> Result<Tiles> {
    let mut tiles = Tiles::new(sheet)?;
    let shrinkings = if is_frugal { 0 } else { SHRINKINGS };
    let mut is_faulty = try_out(sheet, &mut tiles)?;
    for _ in 0..shrinkings {
        if !is_faulty.contains(&true) {
            break;
        }
        for vertex in sheet.vertices.iter_mut().filter(|vertex| is_faulty[vertex.tile]) {
            vertex.size *= SHRINK;
        }
        sheet.follow_sizes()?;
        is_faulty = try_out(sheet, &mut tiles)?;
    }
    sheet.smooth_sizes()?;
    if is_faulty.contains(&true) {
        stretch_threads(sheet, &tiles, is_frugal)?;
    }
    set_out(sheet, &mut tiles)?;
    tiles.repair(sheet)?;
    fit_sizes(sheet, &tiles)?;
    Ok(tiles)
}

/// Lowers the sizes where sites had to be closer. Otherwise the quads there would be merged into long
/// ones that wind round their tube, or be drawn out towards places with more to cover.
fn fit_sizes(sheet: &mut Sheet, tiles: &Tiles) -> Result<()> {
    let mut areas = List(sheet.job.filled(tiles.sites.len(), 0f32)?);
    for face in sheet.faces.ids() {
        for corner in sheet.faces[face].corners {
            areas[sheet.vertices[corner].tile] += sheet.area(face) / 3.0;
        }
        sheet.spend(2)?;
    }
    for (area, &site) in areas.iter_mut().zip(tiles.sites.iter()) {
        // The rim cuts a tile in half, and a corner in four.
        let is_corner = sheet.vertices[site].bend == Bend::Convex;
        *area *= f32::from(1u8 << (u8::from(sheet.is_on_rim(site)) + u8::from(is_corner)));
    }
    for vertex in sheet.vertices.iter_mut() {
        let most = libm::sqrtf(areas[vertex.tile] / SMALLEST_TILE);
        vertex.size = vertex.size.min(most.max(1e-3 * vertex.size));
    }
    sheet.smooth_sizes()
}

/// Sets out tiles, and says for each whether it breaks a condition, bulges, or leaves no room for
/// sites between two stretches of the rim.
fn try_out(sheet: &mut Sheet, tiles: &mut Tiles) -> Result<List<bool>> {
    set_out(sheet, tiles)?;
    let mut is_faulty = tiles.bulging(sheet)?;
    tiles.faults(sheet)?.iter().flat_map(|fault| fault.tiles).for_each(|t| is_faulty[t] = true);
    for [a, b] in tiles.bridges(sheet)?.iter().copied() {
        let may_shrink = |tile: u32| {
            let site = &sheet.vertices[tiles.sites[tile]];
            site.bend == Bend::Smooth && site.size > NECK * site.room
        };
        if may_shrink(a) && may_shrink(b) {
            (is_faulty[a], is_faulty[b]) = (true, true);
        }
    }
    Ok(is_faulty)
}

/// Coarsens the sheet on tubes that are too thin for square quads of any size that may be had. Nearly
/// every vertex there has to be a site, so its faces must be as long as quads.
fn stretch_threads(sheet: &mut Sheet, tiles: &Tiles, is_frugal: bool) -> Result<()> {
    let mut is_thread = List(sheet.job.filled(tiles.sites.len(), false)?);
    tiles.faults(sheet)?.iter().flat_map(|fault| fault.tiles).for_each(|t| is_thread[t] = true);
    let mut count = 0;
    for vertex in sheet.vertices.iter_mut().filter(|vertex| is_thread[vertex.tile]) {
        if is_frugal || vertex.size < THREAD * vertex.room {
            (vertex.size, vertex.spacing) = (vertex.room, vertex.room / 2.0);
            count += 1;
        }
    }
    if count > 0 { sheet.remesh() } else { Ok(()) }
}

fn set_out(sheet: &mut Sheet, tiles: &mut Tiles) -> Result<()> {
    let (job, loops) = (sheet.job, sheet.loops()?);
    let mut sites = job.collect(loops.iter().flat_map(|&start| sheet.rim(start)))?;
    tiles.clear(sheet)?;
    tiles.add(sheet, &sites, RIM_GAP)?;
    let is_inland = List(job.collect(sheet.vertices.ids().map(|v| tiles.distance(v) > RIM_GAP))?);

    sites.clear();
    for &start in &loops {
        rim_sites(sheet, start, |site| sites.push(site))?;
    }
    tiles.clear(sheet)?;
    tiles.add(sheet, &sites, LONELY)?;
    let offer = |sheet: &mut Sheet, tiles: &mut Tiles, vertex: u32, room: f32| {
        let is_welcome = is_inland[vertex] && tiles.distance(vertex) > room;
        if is_welcome { tiles.add(sheet, &[vertex], LONELY) } else { Ok(()) }
    };
    for face in sheet.faces.ids() {
        if sheet.is_singular(face) {
            offer(sheet, tiles, sheet.faces[face].corners[0], CROWDED)?;
        }
        sheet.spend(4)?;
    }
    let mut spread = 0;
    for seed in sheet.vertices.ids() {
        while let Some(&site) = tiles.sites.get(spread) {
            let (grain, normal) = (sheet.vertices[site].grain, sheet.vertices[site].normal);
            for arm in [grain, -grain, normal.cross(&grain), grain.cross(&normal)] {
                offer(sheet, tiles, walk(sheet, site, arm), CROWDED)?;
            }
            spread += 1;
        }
        offer(sheet, tiles, seed, LONELY)?;
    }
    let sites = job.collect(tiles.sites.iter().copied())?;
    tiles.clear(sheet)?;
    tiles.add(sheet, &sites, EVERYWHERE)
}

/// Visits the sites of a loop: its corners, and between them an even number in all, evenly spaced.
fn rim_sites(sheet: &Sheet, start: u32, mut visit: impl FnMut(u32) -> Result<()>) -> Result<()> {
    let is_corner = |vertex: &u32| sheet.vertices[*vertex].bend != Bend::Smooth;
    let start = sheet.rim(start).find(is_corner).unwrap_or(start);
    let ring = sheet.job.collect(sheet.rim(start))?;
    // Chords over a few edges measure a ragged rim as if it were smooth.
    let step = |place: usize| {
        let at = |ahead: usize| ring[(place + ahead) % ring.len()];
        let is_plain = ring.len() > 12 && !is_corner(&at(1)) && !is_corner(&at(2));
        if is_plain { sheet.span(at(0), at(3)) / 3.0 } else { sheet.span(at(0), at(1)) }
    };
    // The places of each run from corner to corner, its length, and its number of sides.
    let mut runs = sheet.job.buffer();
    let mut first = 0;
    for run in ring.chunk_by(|_, next| !is_corner(next)) {
        let length: f32 = (first..first + run.len()).map(step).sum();
        let sides = (libm::roundf(length) as usize).clamp(1, run.len());
        runs.push((first..first + run.len(), length, sides))?;
        first += run.len();
    }
    let mut total: usize = runs.iter().map(|run| run.2).sum();
    while total < FEWEST_SIDES as usize || !total.is_multiple_of(2) {
        let roomy = runs.iter_mut().filter(|run| run.2 < run.0.len());
        let Some(run) = least(roomy, |run| run.2 as f32 / run.1) else { break };
        (run.2, total) = (run.2 + 1, total + 1);
    }
    for (places, length, sides) in runs.iter().cloned() {
        let (mut gone, mut set) = (0.0, 0);
        for place in places.clone() {
            let is_due = gone + step(place) / 2.0 >= length * set as f32 / sides as f32;
            if set < sides && (set == 0 || is_due || places.end - place == sides - set) {
                visit(ring[place])?;
                set += 1;
            }
            gone += step(place);
        }
    }
    sheet.spend(4 * ring.len())
}

/// The vertex that lies one side from a site, following an arm of its cross.
fn walk(sheet: &Sheet, site: u32, mut arm: Vec3) -> u32 {
    let (mut vertex, mut left) = (site, Vec2::x());
    for _ in 0..LONGEST_WALK {
        let step = |other: u32| {
            let (along, next) =
                (sheet.point(other) - sheet.point(vertex), sheet.carry_arm(vertex, &arm, other));
            let side = sheet.vertices[vertex].normal.cross(&arm)
                + sheet.vertices[other].normal.cross(&next);
            let heading = Vec2::new(along.dot(&(arm + next)), along.dot(&side));
            let scale = sheet.span(vertex, other) / heading.norm().max(f32::MIN_POSITIVE);
            (other, next, left - heading * scale)
        };
        match least(sheet.neighbours(vertex).map(step), |step| step.2.norm_squared()) {
            Some(step) if step.2.norm_squared() < left.norm_squared() => (vertex, arm, left) = step,
            _ => break,
        }
    }
    vertex
}
