//! Reports.

use core::ffi::c_char;

use scanfit::runtime::Usage;
use scanfit::{CloudInfo, Report, Topology};

use crate::cloud::scanfit_cloud;
use crate::handle::call;
use crate::mesh::scanfit_mesh;
use crate::sized::Growing;
use crate::spline::scanfit_shortfall;
use crate::status::scanfit_status;

/// The most stages that a report lists.
pub const SCANFIT_MAX_STAGES: usize = 24;

/// How long a stage of a job took.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct scanfit_stage {
    /// A static string meant for people; names may change between releases.
    pub name: *const c_char,
    /// Seconds on the context's clock.
    pub seconds: f64,
}

/// What a job found and did. A field that had no part in the job is 0.
#[repr(C)]
pub struct scanfit_report {
    /// Set by scanfit_report_init.
    pub size: usize,
    /// Points in the cloud.
    pub points: usize,
    /// Points dropped because a coordinate is infinite or NaN.
    pub not_finite: usize,
    /// Points dropped because an earlier one has the same position, to about one part in ten
    /// million of the scan's size.
    pub repeated: usize,
    /// Points dropped because they lie over 10^12 scan sizes from the rest.
    pub out_of_range: usize,
    /// The side of the square of surface that a typical point stands for.
    pub spacing: f64,
    /// The typical standard deviation of the points from a smooth surface through them.
    pub noise: f64,
    /// The option as given or estimated; where it adapts to the place, its typical value.
    pub neighbours: usize,
    /// Likewise.
    pub reach: f64,
    /// Likewise.
    pub cell: f64,
    /// Separate parts of the mesh.
    pub components: usize,
    /// Handles, summed over the parts.
    pub genus: usize,
    /// Closed curves of boundary edges. A mesh with none is closed.
    pub boundary_loops: usize,
    /// The median distance from the points to the mesh, over an even sample of up to 10,000.
    pub deviation_median: f64,
    /// The distance that 99 in 100 of that sample are within.
    pub deviation_p99: f64,
    /// The largest distance in that sample.
    pub deviation_max: f64,
    /// The context's peak when the job ended.
    pub peak_bytes: usize,
    /// How many of `stages` are set.
    pub stage_count: usize,
    /// The stages in order, from the making of the cloud on.
    pub stages: [scanfit_stage; SCANFIT_MAX_STAGES],
    /// The option as given or estimated.
    pub cover_tolerance: f64,
    /// How many of `points` were taken for outliers, and had no part in the mesh.
    pub outliers: usize,
    /// The patches of a spline.
    pub patches: usize,
    /// The tolerance of its fit, as given or estimated.
    pub tolerance: f64,
    /// The root mean square distance from the spline of all points but the outliers. With a
    /// spline, `deviation_max` is the largest of those, and the median and p99 are 0.
    pub deviation_rms: f64,
    /// How many of those points are beyond the tolerance.
    pub beyond: usize,
    /// How many patches they are on.
    pub missed_patches: usize,
    /// Why they are.
    pub shortfall: scanfit_shortfall,
    /// Always 0.
    pub reserved: i32,
    /// The typical value of a volume's air. With a volume, `noise` and `cover_tolerance` are values
    /// too, and not lengths.
    pub air: f64,
    /// The option as given or estimated.
    pub threshold: f64,
    /// The handles that were removed to give a chart surface its stated genus.
    pub false_handles: usize,
    /// The option of charts, as given or estimated.
    pub chart_points: usize,
    /// Likewise.
    pub chart_spacing: f64,
    /// Likewise.
    pub chart_curvature: f64,
    /// Likewise.
    pub chart_degree: usize,
}

// SAFETY: it begins with its size, and its fields are numbers and nullable pointers.
unsafe impl Growing for scanfit_report {}

impl From<CloudInfo> for scanfit_report {
    fn from(info: CloudInfo) -> Self {
        let CloudInfo { points, not_finite, repeated, out_of_range, spacing, noise, .. } = info;
        Self { points, not_finite, repeated, out_of_range, spacing, noise, ..Self::zeroed() }
    }
}

impl From<&Report> for scanfit_report {
    fn from(Report { cloud, outliers, settings, topology, deviation, usage, .. }: &Report) -> Self {
        let report = Self {
            neighbours: settings.neighbours.unwrap_or(0),
            reach: settings.reach.unwrap_or(0.0),
            cell: settings.cell.unwrap_or(0.0),
            cover_tolerance: settings.cover_tolerance.unwrap_or(0.0),
            false_handles: settings.false_handles,
            chart_points: settings.charts.points.unwrap_or(0),
            chart_spacing: settings.charts.spacing.unwrap_or(0.0),
            chart_curvature: settings.charts.curvature.unwrap_or(0.0),
            chart_degree: settings.charts.degree.unwrap_or(0),
            outliers: *outliers,
            deviation_median: deviation.median,
            deviation_p99: deviation.p99,
            deviation_max: deviation.max,
            ..Self::from(*cloud)
        };
        report.with_topology(*topology).with_usage(usage)
    }
}

impl scanfit_report {
    pub(crate) fn with_topology(self, topology: Topology) -> Self {
        let Topology { components, genus, boundary_loops } = topology;
        Self { components, genus, boundary_loops, ..self }
    }

    pub(crate) fn with_usage(mut self, usage: &Usage) -> Self {
        for (slot, time) in self.stages.iter_mut().zip(usage.stages()) {
            *slot = scanfit_stage { name: time.stage.c_name().as_ptr(), seconds: time.seconds };
        }
        Self { stage_count: usage.stages().len(), peak_bytes: usage.peak_bytes(), ..self }
    }
}

/// Sets every field to 0. `size` is sizeof(scanfit_report).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_report_init(report: *mut scanfit_report, size: usize) {
    // SAFETY: the header's contract.
    unsafe { Growing::init(report, size) }
}

/// Fills an initialised report with a cloud's counts, spacing and noise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_cloud_report(
    cloud: Option<&scanfit_cloud>,
    report: *mut scanfit_report,
) -> scanfit_status {
    // SAFETY: the header's contract.
    call(cloud, |handle| unsafe { scanfit_report::from(handle.cloud.info()).write(report) })
}

/// Fills an initialised report with all that was found and done in making a mesh of a cloud or a
/// volume. A mesh that came about in another way has only its topology.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn scanfit_mesh_report(
    mesh: Option<&scanfit_mesh>,
    report: *mut scanfit_report,
) -> scanfit_status {
    call(mesh, |handle| {
        #[cfg(feature = "volume")]
        if let Some(from_volume) = &handle.from_volume {
            // SAFETY: the header's contract.
            return unsafe { from_volume.report().write(report) };
        }
        let own = match &handle.report {
            Some(report) => scanfit_report::from(report),
            None => scanfit_report::zeroed().with_topology(handle.mesh.topology()?),
        };
        // SAFETY: the header's contract.
        unsafe { own.write(report) }
    })
}
