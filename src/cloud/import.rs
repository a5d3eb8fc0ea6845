//! From the host's arrays to a cloud.

use super::{Cloud, CloudInfo, Points, Sampling, Simplices};
use crate::math::{DVec3, Frame, Vec3, survey, unit_or_zero};
use crate::runtime::{Buffer, Error, Job, Key, Result, Shared, Table, Vectors};
use crate::spatial::{Item, PointTree, kd_order};

/// Points to a work item.
const CHUNK: usize = 1 << 14;

/// Points looked at to choose the frame.
const FRAME_SURVEY: usize = 2048;

/// The largest local coordinate. Squared distances stay far below the range of `f32`.
const RANGE: f32 = 1e12;

/// The fewest points that can span a surface.
const FEWEST: usize = 3;

pub(super) fn import(job: &Job, samples: &Points) -> Result<Cloud> {
    check(samples)?;
    let mut info = CloudInfo::default();

    job.stage(c"sorting points")?;
    let frame = choose_frame(job, &samples.positions)?;
    let mut items = usable_points(job, &samples.positions, frame, &mut info)?;
    drop_repeats(job, &mut items, &mut info)?;
    kd_order(job, &mut items)?;
    let sources = job.map(items.len(), CHUNK, |index| items[index].id)?;
    let points = job.map(items.len(), CHUNK, |index| items[index].position)?;
    drop(items);
    let tree = Shared::new(job, PointTree::new(job, points)?)?;

    let normals =
        gather(job, &sources, samples.normals, |normals, i| direction(normals.get(i).into()))?;
    let views = gather(job, &sources, samples.viewpoints, |viewpoints, i| {
        direction(DVec3::from(viewpoints.get(i)) - DVec3::from(samples.positions.get(i)))
    })?;
    let colours = gather(job, &sources, samples.colours, |colours, i| {
        colours.get(i).map(|x| (x + 0.5) as u8)
    })?;
    let weights = gather(job, &sources, samples.weights, |weights, i| weights[i])?;
    let simplices = Simplices::import(job, samples, frame, &tree)?;

    job.stage(c"measuring")?;
    let sampling = Sampling::measure(job, &tree)?;
    info.spacing = frame.length_to_world(sampling.spacing);
    info.noise = frame.length_to_world(sampling.noise);
    Ok(Cloud {
        frame,
        tree,
        normals,
        views,
        sampling,
        simplices,
        colours,
        weights,
        sources,
        info,
        usage: job.finish(),
    })
}

pub(super) fn check(samples: &Points) -> Result<()> {
    let len = samples.positions.len();
    let vectors = [samples.normals, samples.viewpoints, samples.colours]
        .map(|array| array.map(|array| array.len()));
    if vectors
        .into_iter()
        .chain([samples.weights.map(<[f32]>::len)])
        .flatten()
        .any(|other| other != len)
    {
        return Err(Error::InvalidArgument(
            "every array of a scan must have one entry for each position",
        ));
    }
    if samples
        .weights
        .is_some_and(|weights| !weights.iter().all(|&weight| weight > 0.0 && weight.is_finite()))
    {
        return Err(Error::InvalidArgument("weights must be positive and finite"));
    }
    if i32::try_from(len).is_err() {
        return Err(Error::Overflow("a cloud holds fewer than 2^31 points"));
    }
    Ok(())
}

fn is_finite(point: &[f64; 3]) -> bool {
    point.iter().all(|x| x.is_finite())
}

/// The frame round a survey of distinct points: a scanner's unset pixels can outnumber the rest.
fn choose_frame(job: &Job, positions: &Vectors) -> Result<Frame> {
    let mut found = job.with_capacity::<DVec3>(FRAME_SURVEY.min(positions.len()))?;
    let mut seen = Table::with_capacity(job, found.capacity())?;
    // If the survey meets little but NaN and repeats, go on through all the points.
    let order = survey(positions.len(), FRAME_SURVEY).chain(0..positions.len());
    for (step, point) in order.map(|index| positions.get(index)).enumerate() {
        if step >= FRAME_SURVEY && found.len() >= FRAME_SURVEY / 8 {
            break;
        }
        let key = point.map(|x| (x.to_bits() ^ (x.to_bits() >> 32)) as i32);
        if is_finite(&point) && seen.get_or_insert(key, step as u32)? == step as u32 {
            found.push(point.into())?;
        }
        job.pulse(step, positions.len())?;
    }
    if found.is_empty() {
        return Err(Error::TooFewPoints { found: 0, needed: FEWEST });
    }
    Ok(Frame::around(&mut found))
}

fn usable_points(
    job: &Job,
    positions: &Vectors,
    frame: Frame,
    info: &mut CloudInfo,
) -> Result<Buffer<Item>> {
    let mut items = job.map(positions.len(), CHUNK, |index| Item {
        position: frame.to_local(positions.get(index)),
        id: index as u32,
    })?;
    items.retain(|item| {
        let usable = item.position.iter().all(|x| x.abs() <= RANGE);
        if !usable {
            let finite = is_finite(&positions.get(item.id as usize));
            *(if finite { &mut info.out_of_range } else { &mut info.not_finite }) += 1;
        }
        usable
    });
    Ok(items)
}

/// Keeps the first of each set of equal points.
fn drop_repeats(job: &Job, items: &mut Buffer<Item>, info: &mut CloudInfo) -> Result<()> {
    let bits = |item: &Item| [0, 1, 2].map(|axis| item.position[axis].to_bits() as i32);
    // Sorted by hash and then by place, equal points come together with the first in front.
    let mut keys = job.map(items.len(), CHUNK, |index| {
        bits(&items[index]).hash() & !0xFFFF_FFFF | index as u64
    })?;
    job.sort(&mut keys)?;
    const REPEAT: u32 = u32::MAX;
    for (step, run) in keys.chunk_by(|a, b| a >> 32 == b >> 32).enumerate() {
        let place = |key: &u64| *key as u32 as usize;
        for (before, index) in run.iter().map(place).enumerate().skip(1) {
            if run[..before].iter().any(|key| items[place(key)].position == items[index].position) {
                items[index].id = REPEAT;
                info.repeated += 1;
            }
        }
        job.pulse(step, keys.len())?;
    }
    if info.repeated > 0 {
        items.retain(|item| item.id != REPEAT);
    }
    info.points = items.len();
    if items.len() < FEWEST {
        return Err(Error::TooFewPoints { found: items.len(), needed: FEWEST });
    }
    Ok(())
}

/// One value for each point of the cloud, if the scan has this array.
fn gather<A: Sync, T: Clone + Default + Send>(
    job: &Job,
    sources: &[u32],
    array: Option<A>,
    value: impl Fn(&A, usize) -> T + Sync,
) -> Result<Option<Buffer<T>>> {
    array
        .map(|array| job.map(sources.len(), CHUNK, |index| value(&array, sources[index] as usize)))
        .transpose()
}

/// `vector` at unit length, whatever its size, or zero.
pub(super) fn direction(vector: DVec3) -> Vec3 {
    unit_or_zero((vector / vector.amax()).cast())
}
