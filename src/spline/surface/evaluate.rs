//! Positions, derivatives, normals and curvatures.

use fearless_simd::Simd;

use super::{Jet, Spline};
use crate::math::DVec3;
use crate::runtime::{Error, Result, dispatch};

/// A place on a [`Spline`] or an [`Atlas`](crate::Atlas).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Location {
    /// The index of the patch, or of the atlas's body.
    pub patch: u32,
    /// The first parameter: on a patch, from 0 to 1.
    pub u: f64,
    /// The second.
    pub v: f64,
}

/// How a surface bends at a point. Curvature is positive where it bends away from its outward
/// normal: a ball of radius r has 1/r.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Curvature {
    /// The greater principal curvature.
    pub max: f64,
    /// The lesser.
    pub min: f64,
    /// The unit tangent along which the curvature is `max`. That of `min` is the normal crossed
    /// with it.
    pub direction: [f64; 3],
}

/// The arrays that [`Spline::evaluate`] fills: those that are given, with an entry for each
/// location.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Evaluations<'a> {
    /// The points.
    pub positions: Option<&'a mut [[f64; 3]]>,
    /// Outward unit normals. Zero where the derivatives span no plane.
    pub normals: Option<&'a mut [[f64; 3]]>,
    /// The derivatives by u and by v.
    pub derivatives: Option<&'a mut [[[f64; 3]; 2]]>,
    /// The second derivatives by uu, uv and vv.
    pub second_derivatives: Option<&'a mut [[[f64; 3]; 3]]>,
    /// Principal curvatures. Zero where there is no normal.
    pub curvatures: Option<&'a mut [Curvature]>,
}

impl Evaluations<'_> {
    /// Fails unless every array has `count` entries.
    pub(crate) fn check(&self, count: usize) -> Result<()> {
        let lengths = [
            self.positions.as_deref().map(<[_]>::len),
            self.normals.as_deref().map(<[_]>::len),
            self.derivatives.as_deref().map(<[_]>::len),
            self.second_derivatives.as_deref().map(<[_]>::len),
            self.curvatures.as_deref().map(<[_]>::len),
        ];
        if lengths.into_iter().flatten().any(|len| len != count) {
            return Err(Error::InvalidArgument("there must be one output for each location"));
        }
        Ok(())
    }
}

impl Curvature {
    /// The mean of the two principal curvatures.
    pub fn mean(&self) -> f64 {
        (self.max + self.min) / 2.0
    }

    /// Their product.
    pub fn gaussian(&self) -> f64 {
        self.max * self.min
    }

    /// From a jet in a frame whose unit is `scale`.
    pub(crate) fn of(jet: &Jet, scale: f64) -> Self {
        let normal = jet.normal();
        if normal == DVec3::zeros() {
            return Self::default();
        }
        // The second fundamental form in the orthonormal tangents x = du / a, y = (dv - b x) / c.
        let a = jet.du.norm();
        let x = jet.du / a;
        let y = normal.cross(&x);
        let (shear, c) = (jet.dv.dot(&x) / a, jet.dv.dot(&y));
        let [uu, uv, vv] = [jet.duu, jet.duv, jet.dvv].map(|second| -second.dot(&normal) / scale);
        let xx = uu / (a * a);
        let xy = (uv - shear * uu) / (a * c);
        let yy = (vv - 2.0 * shear * uv + shear * shear * uu) / (c * c);

        let (mean, half) = ((xx + yy) / 2.0, (xx - yy) / 2.0);
        let spread = libm::hypot(half, xy);
        let along =
            if half >= 0.0 { x * (half + spread) + y * xy } else { x * xy + y * (spread - half) };
        let direction = if spread > 0.0 { (along / spread).normalize() } else { x };
        Self { max: mean + spread, min: mean - spread, direction: direction.into() }
    }
}

impl Spline {
    /// Fills the arrays of `outputs` for each location. It allocates nothing, and runs on the
    /// calling thread. On a knot, derivatives are those of the span that begins there.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument), with nothing written, if a location is not on
    /// the spline or an array has another length than `locations`.
    pub fn evaluate(&self, locations: &[Location], outputs: &mut Evaluations) -> Result<()> {
        outputs.check(locations.len())?;
        locations.iter().try_for_each(|location| self.check(location))?;
        let level = self.context().level();
        if outputs.second_derivatives.is_some() || outputs.curvatures.is_some() {
            dispatch!(level, simd => self.fill::<_, true>(simd, locations, outputs));
        } else {
            dispatch!(level, simd => self.fill::<_, false>(simd, locations, outputs));
        }
        Ok(())
    }

    /// Whether `location` is on the spline.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument), which says why it is not.
    #[inline]
    pub fn check(&self, location: &Location) -> Result<()> {
        if location.patch as usize >= self.nets.len() {
            Err(Error::InvalidArgument("a location names a patch past the last"))
        } else if (0.0..=1.0).contains(&location.u) && (0.0..=1.0).contains(&location.v) {
            Ok(())
        } else {
            Err(Error::InvalidArgument("a location's u and v must be from 0 to 1"))
        }
    }

    /// The whole jet at a location that is on the spline, in the frame's coordinates.
    pub(crate) fn jet(&self, Location { patch, u, v }: Location) -> Jet {
        let net = &self.nets[patch as usize];
        dispatch!(self.context().level(), simd => net.jet::<_, true>(simd, [u, v]))
    }

    #[inline(always)]
    fn fill<S: Simd, const SECOND: bool>(
        &self,
        simd: S,
        locations: &[Location],
        outputs: &mut Evaluations,
    ) {
        let scale = self.frame.scale;
        for (index, &Location { patch, u, v }) in locations.iter().enumerate() {
            let jet = self.nets[patch as usize].jet::<S, SECOND>(simd, [u, v]);
            if let Some(positions) = &mut outputs.positions {
                positions[index] = self.to_world(jet.position);
            }
            if let Some(normals) = &mut outputs.normals {
                normals[index] = jet.normal().into();
            }
            if let Some(derivatives) = &mut outputs.derivatives {
                derivatives[index] = [(jet.du * scale).into(), (jet.dv * scale).into()];
            }
            if SECOND && let Some(seconds) = &mut outputs.second_derivatives {
                seconds[index] = [jet.duu, jet.duv, jet.dvv].map(|second| (second * scale).into());
            }
            if SECOND && let Some(curvatures) = &mut outputs.curvatures {
                curvatures[index] = Curvature::of(&jet, scale);
            }
        }
    }
}
