//! The C ABI. It checks and converts; it does no geometry.
//!
//! The comments on exported items become those of `include/scanfit.h`. That header's conventions
//! and each comment's sizes are the safety contract of every function here.

#![cfg_attr(not(feature = "hosted"), no_std)]
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod accumulator;
mod analysis;
mod array;
mod cloud;
mod compare;
mod context;
mod cover;
mod evaluation;
mod field;
#[cfg(feature = "hosted")]
mod files;
mod fixed;
mod handle;
mod host;
mod levelset;
mod mesh;
mod options;
mod panic;
mod patches;
mod report;
mod saved;
#[cfg(feature = "hosted")]
mod saved_files;
mod sized;
mod spline;
mod status;
