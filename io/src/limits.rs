//! How much a file may ask of its reader. Each limit is far above any real file that we know of.

/// Bytes in a line of text, or in one binary record. Spherical harmonics and feature histograms
/// reach a few kilobytes.
pub(crate) const LINE: usize = 1 << 20;

/// Bytes in the text header of a PLY, PCD, NRRD or MetaImage file.
pub(crate) const HEADER: u64 = 1 << 20;

/// Voxels along an axis of a volume. The largest detectors have 16,384.
pub(crate) const VOXELS: u64 = 1 << 17;

/// Axes that a volume's header may have, as in NRRD's own library. All but three hold one voxel.
pub(crate) const AXES: u64 = 16;

/// Values that one point may have.
pub(crate) const FIELDS: usize = 4096;

/// Values that a point of an E57 file may have. The standard defines 20. Its decoder holds a
/// whole packet of each, and a constant one takes no bytes in the file.
pub(crate) const E57_FIELDS: usize = 64;

/// Levels of elements in the XML of an E57 file. The standard uses 6.
pub(crate) const E57_DEPTH: usize = 64;

/// Bytes in one chunk of a LAZ file. Writers use 50,000 points, which take under 2 MB.
pub(crate) const LAZ_CHUNK: u64 = 1 << 28;

/// How many times its size a gzipped file may expand to, after the first [`FREE_EXPANSION`]
/// bytes. Scans reach about 10, and range images that are mostly empty about 100. The most that
/// gzip can reach is 1032.
pub(crate) const GZIP_EXPANSION: u64 = 250;

/// The same for LAZ, where scans reach about 15 and an exact grid a few hundred.
pub(crate) const LAZ_EXPANSION: u64 = 2000;

/// Bytes that any compressed file may expand to.
pub(crate) const FREE_EXPANSION: u64 = 1 << 25;

/// Bytes in a point of a LAZ file. The largest standard one has 67.
pub(crate) const LAZ_RECORD: usize = 1024;
