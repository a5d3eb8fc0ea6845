//! Atlases to and from the bytes of a `.sfit` file.

use super::atlas::Atlas;
use super::blend::Blend;
use super::body::{Body, is_covered, settle};
use super::chart::{DEGREES, Disc, terms};
use super::domain::Domain;
use super::net::Net;
use super::space::Square;
use crate::math::{DVec3, Frame, Vec3};
use crate::mesh::{Face, Mesh, Topology};
use crate::runtime::sfit::{self, Reader, Writer, kind};
use crate::runtime::{Buffer, Context, Error, Job, Result};

/// The longest stereographic radius of a chart: more could wrap round a handle.
const WIDEST: f64 = 0.4;

/// The largest coefficient, in the frame's unit, with which squared distances fit `f32`.
const LARGEST: f64 = 1e15;

impl Atlas {
    /// The atlas as a `.sfit` file. The bytes are the same on every machine.
    pub fn to_bytes(&self) -> Result<Buffer<u8>> {
        let job = Job::new(self.context());
        job.stage(c"saving")?;
        let mut writer = Writer::new(&job, kind::ATLAS)?;
        writer.put(self.frame)?;
        writer.put(self.bodies.len() as u64)?;
        for Body { blend, net, .. } in &self.bodies {
            writer.list(blend.domain.gluing.iter().copied())?;
            writer.list(blend.discs.iter().map(|Disc { centre, shape, .. }| {
                [centre.x, centre.y, centre.z, shape.m11, shape.m12, shape.m22]
            }))?;
            for polynomial in &blend.polynomials {
                writer.put(polynomial.degree as u8)?;
                let used = &polynomial.coefficients[..terms(polynomial.degree)];
                used.iter().try_for_each(|&term| writer.put(<[f64; 3]>::from(term)))?;
            }
            writer.list(net.vertices.iter().map(|vertex| <[f64; 3]>::from(vertex.place)))?;
            writer.list((0..net.states.len()).map(|face| net.corners(face).map(|it| it as u32)))?;
        }
        writer.finish()
    }

    /// Whether `bytes` begin as a `.sfit` file does that holds an atlas.
    pub fn is_in(bytes: &[u8]) -> bool {
        sfit::kind_of(bytes) == Some(kind::ATLAS)
    }

    /// Restores an atlas from a `.sfit` file. It gives the same values as the one that was saved.
    /// The bytes need no alignment, and are not kept.
    ///
    /// # Errors
    ///
    /// [`BadFile`](Error::BadFile) if the bytes are not a whole, unchanged `.sfit` file,
    /// [`InvalidArgument`](Error::InvalidArgument) if it holds another kind of surface, and
    /// [`Unsupported`](Error::Unsupported) if this release does not know its version or kind.
    pub fn from_bytes(context: &Context, bytes: &[u8]) -> Result<Self> {
        let job = Job::new(context);
        job.stage(c"loading")?;
        let mut reader = match Reader::open(&job, bytes)? {
            (kind::ATLAS, reader) => reader,
            (kind::LEVEL_SET..=kind::SPLINE, _) => {
                return Err(Error::InvalidArgument(
                    "the file holds a field or a spline, not an atlas",
                ));
            }
            _ => return Err(Error::Unsupported("it holds an unknown kind of surface")),
        };
        let (frame, count, mut bodies) = (reader.get()?, reader.get::<u64>()?, job.buffer());
        require(count > 0, "it has no bodies")?;
        for _ in 0..count {
            let blend = read_blend(&job, &mut reader)?;
            let mut net = read_net(&job, &mut reader, frame, &blend.domain)?;
            require(is_covered(&job, &blend, &net)?, "its charts do not cover its domain")?;
            settle(&job, &blend, &mut net)?;
            bodies.push(Body::new(&job, blend, net)?)?;
        }
        reader.finish()?;
        Ok(Self { frame, bodies })
    }
}

fn require(holds: bool, why: &'static str) -> Result<()> {
    holds.then_some(()).ok_or(Error::BadFile(why))
}

fn read_blend(job: &Job, reader: &mut Reader) -> Result<Blend> {
    let domain = Domain::new(job, reader.list()?)?;
    let discs = job.collect(reader.list::<[f64; 6]>()?.iter().map(|&[x, y, z, a, b, c]| {
        Disc::new(domain.space, DVec3::new(x, y, z), Square::new(a, b, b, c))
    }))?;
    let is_valid = |disc: &Disc| {
        domain.contains(&disc.centre) && disc.radius() <= WIDEST && disc.shape.amax() < LARGEST
    };
    require(!discs.is_empty() && discs.iter().all(is_valid), "a chart does not fit its domain")?;
    let mut blend = Blend::new(job, domain, discs)?;
    for polynomial in &mut blend.polynomials {
        polynomial.degree = reader.get::<u8>()?.into();
        require(
            (1..=*DEGREES.end()).contains(&polynomial.degree),
            "a chart's degree is out of range",
        )?;
        for term in &mut polynomial.coefficients[..terms(polynomial.degree)] {
            *term = reader.get::<[f64; 3]>()?.into();
            require(term.amax() < LARGEST, "a coefficient is out of range")?;
        }
    }
    Ok(blend)
}

fn read_net(job: &Job, reader: &mut Reader, frame: Frame, domain: &Domain) -> Result<Net> {
    const WRONG: &str = "its triangles are no closed surface of its genus";
    let (places, faces) = (reader.list::<[f64; 3]>()?, reader.list::<Face>()?);
    require(places.iter().all(|&it| domain.contains(&it.into())), "a vertex is off its domain")?;
    let is_face =
        |&[a, b, c]: &Face| a != b && b != c && c != a && (a.max(b).max(c) as usize) < places.len();
    require(faces.iter().all(is_face), WRONG)?;
    let mesh = Mesh::from_parts(frame, job.filled(places.len(), Vec3::zeros())?, faces);
    let topology = Topology::of(job, &mesh).map_err(|error| match error {
        Error::Unsound(_) => Error::BadFile(WRONG),
        _ => error,
    })?;
    require(
        topology == Topology { components: 1, genus: domain.genus(), boundary_loops: 0 },
        WRONG,
    )?;
    let mut net = Net::new(job, &mesh)?;
    net.vertices.iter_mut().zip(&places).for_each(|(vertex, &place)| vertex.place = place.into());
    Ok(net)
}
