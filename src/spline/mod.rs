//! Tangent-continuous B-spline surfaces of any topology (Eck and Hoppe 1996).

mod layout;
mod surface;

pub use surface::{
    ControlPoints, Curvature, Evaluations, Foot, Location, Patch, Shell, Side, Spline,
};
