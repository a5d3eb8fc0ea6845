//! How much a file may ask of its reader. Each limit is far above any real file that we know of.

/// Bytes in a line of text, or in one binary record. Spherical harmonics and feature histograms
/// reach a few kilobytes.
pub(crate) const LINE: usize = 1 << 20;

/// Bytes in the text header of a PLY or PCD file.
pub(crate) const HEADER: u64 = 1 << 20;

/// Values that one point may have.
pub(crate) const FIELDS: usize = 4096;
