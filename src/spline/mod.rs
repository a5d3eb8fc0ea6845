//! Tangent-continuous B-spline surfaces of any topology (Eck and Hoppe 1996).

mod layout;
