//! What a file holds: points, what they carry, and perhaps faces.

use scanfit::runtime::{Buffer, Element, Strides};
use scanfit::{Accumulator, Cloud, Context, Error, Mesh, Points, Result, Vectors};

use crate::{Attribute, Number};

/// The colour of a point that has none, among points that do.
pub(crate) const GREY: [u8; 3] = [128; 3];

/// Where the scanner stood for a run of points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    /// The first point of the run, which lasts until the next one starts.
    pub first: usize,
    /// The scanner's position, or NaN where it is not known.
    pub position: [f64; 3],
}

/// A cloud, or a mesh if it has faces. Every array but the faces, their texture and the viewpoints has one entry
/// for each position.
#[derive(Debug)]
#[non_exhaustive]
pub struct Geometry {
    /// The points or vertices, in the file's order. Some may not be finite.
    pub positions: Buffer<[f64; 3]>,
    /// Normals, as the file has them. Zero stands for a missing one.
    pub normals: Option<Buffer<[f32; 3]>>,
    /// Red, green and blue.
    pub colours: Option<Buffer<[u8; 3]>>,
    /// Triangles, as indices of positions.
    pub faces: Buffer<[u32; 3]>,
    /// Texture coordinates for each corner of each face: NaN where a face has none. They are
    /// written to OBJ, and never read.
    pub texture_coordinates: Option<Buffer<[[f32; 2]; 3]>>,
    /// Whatever else each point carries.
    pub attributes: Vec<Attribute>,
    /// The scanner's positions, in ascending order of their runs. Empty if none is known.
    pub viewpoints: Buffer<Viewpoint>,
    /// How many measurements each point stands for, after merging by voxel.
    pub weights: Option<Buffer<f32>>,
}

impl Geometry {
    /// Points that carry nothing.
    pub fn new(positions: Buffer<[f64; 3]>) -> Self {
        let context = positions.context();
        let (faces, viewpoints) = (context.buffer(), context.buffer());
        let attributes = Vec::new();
        Self {
            positions,
            normals: None,
            colours: None,
            faces,
            texture_coordinates: None,
            attributes,
            viewpoints,
            weights: None,
        }
    }

    /// A copy of a mesh, with its vertex normals and colours.
    pub fn from_mesh(mesh: &Mesh) -> Result<Self> {
        let context = mesh.context();
        Ok(Self {
            normals: Some(mesh.normals()?),
            colours: mesh.colours().map(|all| context.collect(all.iter().copied())).transpose()?,
            faces: context.collect(mesh.faces().iter().copied())?,
            texture_coordinates: mesh
                .texture_coordinates()
                .map(|all| context.collect(all.iter().copied()))
                .transpose()?,
            ..Self::new(context.collect(mesh.vertices())?)
        })
    }

    /// Adds what a [`Sheet`](scanfit::Sheet) has for each vertex, as the attributes `thickness` and
    /// `bulky`, which is 0 or 1.
    pub fn with_thickness(mut self, thickness: &[f32], bulky: &[bool]) -> Result<Self> {
        self.set_attribute("thickness", self.context().collect(thickness.iter().copied())?);
        let mut flags = Attribute::new(self.context(), "bulky", Number::U8);
        bulky.iter().try_for_each(|&bulky| flags.push(bulky.into()))?;
        self.attributes.push(flags);
        Ok(self)
    }

    /// The centroids of an accumulator, with all that they carry.
    pub fn from_accumulator(voxels: &Accumulator) -> Result<Self> {
        let mut merged = Self {
            normals: voxels.column(|centroid| centroid.normal)?,
            colours: voxels.column(|centroid| centroid.colour)?,
            weights: voxels.column(|centroid| Some(centroid.weight))?,
            ..Self::new(voxels.context().collect(voxels.centroids().map(|each| each.position))?)
        };
        for (index, viewpoint) in voxels.centroids().map_while(|each| each.viewpoint).enumerate() {
            merged.view_from(index, viewpoint)?;
        }
        Ok(merged)
    }

    /// The context that the arrays live in.
    pub fn context(&self) -> &Context {
        self.positions.context()
    }

    /// The points as a cloud, whose [sources](Cloud::sources) are indices of `positions`.
    pub fn to_cloud(&self) -> Result<Cloud> {
        self.with_samples(|samples| Cloud::new(self.context(), samples))
    }

    /// The faces as a mesh, which is checked as [`Mesh::new`] says.
    pub fn to_mesh(&self) -> Result<Mesh> {
        Mesh::new(self.context(), &Vectors::new(&self.positions), &self.faces)
    }

    /// Lends the arrays to `body` in the form that the core takes.
    pub(crate) fn with_samples<T>(&self, body: impl FnOnce(&Points) -> Result<T>) -> Result<T> {
        let len = self.positions.len();
        let mut samples = Points::new(Vectors::new(&self.positions));
        samples.normals = self.normals.as_deref().map(Vectors::new);
        samples.colours = self.colours.as_deref().map(Vectors::new);
        samples.weights = self.weights.as_deref();
        let each;
        samples.viewpoints = match &*self.viewpoints {
            [] => None,
            [Viewpoint { first: 0, position }] => {
                let repeated = Strides { point: 0, ..Strides::packed(Element::F64) };
                Some(Vectors::strided(bytemuck::bytes_of(position), len, Element::F64, repeated)?)
            }
            _ => {
                each = self.context().collect((0..len).map(|index| self.viewpoint(index)))?;
                Some(Vectors::new(&each))
            }
        };
        body(&samples)
    }

    /// Where the scanner stood for a point, or NaN if that is not known.
    pub fn viewpoint(&self, index: usize) -> [f64; 3] {
        let run = self.viewpoints.partition_point(|run| run.first <= index).checked_sub(1);
        run.map_or([f64::NAN; 3], |run| self.viewpoints[run].position)
    }

    /// Says where the scanner stood from point `first` on.
    pub(crate) fn view_from(&mut self, first: usize, position: [f64; 3]) -> Result<()> {
        let known = |position: [f64; 3]| position.iter().all(|x| x.is_finite()).then_some(position);
        if self.viewpoints.last().and_then(|run| known(run.position)) == known(position) {
            return Ok(());
        }
        self.viewpoints.push(Viewpoint { first, position })
    }

    /// The points at `indices`, in that order, with all that they carry and without faces.
    pub fn select(&self, indices: &[u32]) -> Result<Self> {
        fn pick<T: Copy>(all: &Buffer<T>, indices: &[u32]) -> Result<Buffer<T>> {
            all.context().collect(indices.iter().map(|&index| all[index as usize]))
        }
        self.check()?;
        if indices.iter().any(|&index| index as usize >= self.positions.len()) {
            return Err(Error::InvalidArgument("an index is past the last point"));
        }
        let mut chosen = Self {
            normals: self.normals.as_ref().map(|all| pick(all, indices)).transpose()?,
            colours: self.colours.as_ref().map(|all| pick(all, indices)).transpose()?,
            weights: self.weights.as_ref().map(|all| pick(all, indices)).transpose()?,
            ..Self::new(pick(&self.positions, indices)?)
        };
        for all in &self.attributes {
            let mut some = Attribute::new(self.context(), all.name(), all.number());
            some.copy(all, indices.iter().map(|&index| index as usize))?;
            chosen.attributes.push(some);
        }
        for (place, &index) in indices.iter().enumerate() {
            chosen.view_from(place, self.viewpoint(index as usize))?;
        }
        Ok(chosen)
    }

    /// Gives the points one more value each, in place of any attribute of that name.
    pub fn set_attribute(&mut self, name: &str, values: Buffer<f32>) {
        let attribute = Attribute::from_floats(name, values);
        match self.attributes.iter_mut().find(|old| old.name() == name) {
            Some(old) => *old = attribute,
            None => self.attributes.push(attribute),
        }
    }

    /// Checks that the arrays, which are public, still belong together.
    pub(crate) fn check(&self) -> Result<()> {
        let len = self.positions.len();
        let lengths = [
            self.normals.as_ref().map(|all| all.len()),
            self.colours.as_ref().map(|all| all.len()),
            self.weights.as_ref().map(|all| all.len()),
        ];
        let attributes = self.attributes.iter().map(|all| all.values().len());
        if lengths.into_iter().flatten().chain(attributes).any(|other| other != len) {
            return Err(Error::InvalidArgument(
                "every array must have one entry for each position",
            ));
        }
        if self.texture_coordinates.as_ref().is_some_and(|all| all.len() != self.faces.len()) {
            return Err(Error::InvalidArgument("there must be texture coordinates for each face"));
        }
        if self.faces.as_flattened().iter().any(|&vertex| vertex as usize >= len) {
            return Err(Error::InvalidArgument("a face names a vertex past the last"));
        }
        Ok(())
    }

    /// Adds the points and faces of `other`. What only one of the two has is filled in.
    pub(crate) fn append(&mut self, other: Self) -> Result<()> {
        fn join<T: Copy>(
            ours: &mut Option<Buffer<T>>,
            theirs: Option<Buffer<T>>,
            [before, after]: [usize; 2],
            missing: T,
        ) -> Result<()> {
            if let Some(theirs) = theirs {
                let ours = ours.get_or_insert_with(|| theirs.context().buffer());
                ours.resize(before, missing)?;
                ours.extend(theirs.iter().copied())?;
            }
            ours.as_mut().map_or(Ok(()), |ours| ours.resize(after, missing))
        }
        let (before, after) = (self.positions.len(), self.positions.len() + other.positions.len());
        if before == 0 {
            *self = other;
        } else if after > before {
            if u32::try_from(after).is_err() {
                return Err(Error::Overflow("there are over 2^32 points; merge them by voxel"));
            }
            self.view_from(before, other.viewpoint(0))?;
            for run in &other.viewpoints {
                self.view_from(before + run.first, run.position)?;
            }
            self.positions.extend(other.positions.iter().copied())?;
            self.faces.extend(other.faces.iter().map(|face| face.map(|i| i + before as u32)))?;
            join(&mut self.normals, other.normals, [before, after], [0.0; 3])?;
            join(&mut self.colours, other.colours, [before, after], GREY)?;
            join(&mut self.weights, other.weights, [before, after], 1.0)?;
            for theirs in &other.attributes {
                let ours = self.attribute_named(theirs.name(), theirs.number());
                ours.pad(before)?;
                ours.append(other.positions.context(), theirs)?;
            }
            self.attributes.iter_mut().try_for_each(|ours| ours.pad(after))?;
        }
        Ok(())
    }

    fn attribute_named(&mut self, name: &str, number: Number) -> &mut Attribute {
        let index =
            self.attributes.iter().position(|ours| ours.name() == name).unwrap_or_else(|| {
                self.attributes.push(Attribute::new(self.positions.context(), name, number));
                self.attributes.len() - 1
            });
        &mut self.attributes[index]
    }
}
