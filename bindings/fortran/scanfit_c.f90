!> The structs, constants and functions of scanfit.h, as Fortran 2008 sees them. Programs use the
!> module `scanfit`, which is built on this one. SPDX-License-Identifier: MIT OR Apache-2.0
module scanfit_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: scanfit_ok = 0, scanfit_invalid_argument = 1, scanfit_out_of_memory = 2, &
    scanfit_memory_limit = 3, scanfit_cancelled = 4, scanfit_too_few_points = 5, scanfit_no_surface = 6, &
    scanfit_unsound = 7, scanfit_overflow = 8, scanfit_system_error = 9, scanfit_bad_file = 10, &
    scanfit_unsupported = 11, scanfit_internal_error = 12
  integer(c_int32_t), parameter :: scanfit_f32 = 1, scanfit_f64 = 2
  integer(c_int32_t), parameter :: scanfit_method_auto = 0, scanfit_method_hoppe = 1, &
    scanfit_method_level_set = 2, scanfit_method_cover = 3, scanfit_method_offset = 5
  integer(c_int32_t), parameter :: scanfit_surface_auto = 0, scanfit_surface_closed = 1, scanfit_surface_open = 2
  integer(c_int32_t), parameter :: scanfit_cover_no_cut = 1, scanfit_cover_no_diffusion = 2, &
    scanfit_cover_isotropic = 4, scanfit_cover_tetrahedra = 8
  integer(c_int32_t), parameter :: scanfit_unit_unknown = 0, scanfit_unit_mm = 1, scanfit_unit_cm = 2, &
    scanfit_unit_m = 3, scanfit_unit_in = 4
  integer(c_int32_t), parameter :: scanfit_shortfall_none = 0, scanfit_shortfall_max_patches = 1, &
    scanfit_shortfall_sampling = 2, scanfit_shortfall_soundness = 3

  ! Every `size` is set by the module `scanfit`. Zero is the default of every other member.

  !> Both scanfit_array and scanfit_out_array.
  type, bind(c) :: scanfit_array
    type(c_ptr) :: data = c_null_ptr
    integer(c_size_t) :: count = 0
    integer(c_int32_t) :: element = 0
    integer(c_intptr_t) :: point_stride = 0, axis_stride = 0
    real(c_double) :: scale(3) = 0, offset(3) = 0
  end type

  type, bind(c) :: scanfit_points
    integer(c_size_t) :: size = 0
    type(scanfit_array) :: positions, normals, viewpoints, colours
    type(c_ptr) :: weights = c_null_ptr, segments = c_null_ptr
    integer(c_size_t) :: segment_count = 0
    type(c_ptr) :: triangles = c_null_ptr
    integer(c_size_t) :: triangle_count = 0
  end type

  type, bind(c) :: scanfit_context_options
    integer(c_size_t) :: size = 0
    type(c_ptr) :: user = c_null_ptr
    type(c_funptr) :: allocate = c_null_funptr, deallocate = c_null_funptr
    type(c_ptr) :: block = c_null_ptr
    integer(c_size_t) :: block_size = 0, memory_limit = 0
    integer(c_int32_t) :: threads = 0
    type(c_funptr) :: run = c_null_funptr, progress = c_null_funptr, clock = c_null_funptr
  end type

  type, bind(c) :: scanfit_options
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: method = 0, surface = 0
    integer(c_size_t) :: neighbours = 0
    real(c_double) :: reach = 0, cell = 0
    integer(c_size_t) :: triangles = 0
    real(c_double) :: tolerance = 0
    type(c_ptr) :: level_set = c_null_ptr
    real(c_double) :: cover_tolerance = 0, cover_fidelity = 0, cover_smoothing = 0
    integer(c_int32_t) :: cover_flags = 0, cover_reserved = 0
  end type

  type, bind(c) :: scanfit_spline_options
    integer(c_size_t) :: size = 0
    real(c_double) :: tolerance = 0
    integer(c_size_t) :: max_patches = 0
    real(c_double) :: fairness = 0
    type(c_ptr) :: mesh = c_null_ptr
  end type

  type, bind(c) :: scanfit_export_options
    integer(c_size_t) :: size = 0
    integer(c_int32_t) :: unit = 0, smooth_faces = 0
    type(c_ptr) :: name = c_null_ptr
    real(c_double) :: chord = 0
  end type

  type, bind(c) :: scanfit_accumulator_options
    integer(c_size_t) :: size = 0
    real(c_double) :: voxel = 0
    integer(c_size_t) :: budget = 0
    real(c_double) :: scale(3) = 0, offset(3) = 0
    integer(c_size_t) :: shift = 0
  end type

  type, bind(c) :: scanfit_stage
    type(c_ptr) :: name = c_null_ptr
    real(c_double) :: seconds = 0
  end type

  type, bind(c) :: scanfit_report
    integer(c_size_t) :: size = 0, points = 0, not_finite = 0, repeated = 0, out_of_range = 0
    real(c_double) :: spacing = 0, noise = 0
    integer(c_size_t) :: neighbours = 0
    real(c_double) :: reach = 0, cell = 0
    integer(c_size_t) :: components = 0, genus = 0, boundary_loops = 0
    real(c_double) :: deviation_median = 0, deviation_p99 = 0, deviation_max = 0
    integer(c_size_t) :: peak_bytes = 0, stage_count = 0
    type(scanfit_stage) :: stages(24)
    real(c_double) :: cover_tolerance = 0
    integer(c_size_t) :: outliers = 0, patches = 0
    real(c_double) :: tolerance = 0, deviation_rms = 0
    integer(c_size_t) :: beyond = 0, missed_patches = 0
    integer(c_int32_t) :: shortfall = 0, reserved = 0
  end type

  type, bind(c) :: scanfit_c_patch
    integer(c_size_t) :: size = 0, degree = 0
    real(c_double) :: knots(16) = 0
    integer(c_int32_t) :: corners(4) = 0, edges(4) = 0, neighbours(4) = 0, neighbour_sides(4) = 0
    integer(c_size_t) :: shell = 0
  end type

  type, bind(c) :: scanfit_location
    real(c_double) :: u = 0, v = 0
    integer(c_int64_t) :: patch = 0
  end type

  type, bind(c) :: scanfit_evaluations
    integer(c_size_t) :: size = 0
    type(c_ptr) :: positions = c_null_ptr, normals = c_null_ptr, derivatives = c_null_ptr, &
      second_derivatives = c_null_ptr, curvatures = c_null_ptr, directions = c_null_ptr
  end type

  ! Handles, structs and arrays all pass as addresses.
  interface
    integer(c_int32_t) function scanfit_accumulator_add(accumulator, points) bind(c)
      import
      type(c_ptr), value :: accumulator, points
    end function
    integer(c_int32_t) function scanfit_accumulator_cloud(accumulator, cloud) bind(c)
      import
      type(c_ptr), value :: accumulator, cloud
    end function
    integer(c_int32_t) function scanfit_accumulator_create(context, options, accumulator) bind(c)
      import
      type(c_ptr), value :: context, options, accumulator
    end function
    subroutine scanfit_accumulator_free(accumulator) bind(c)
      import
      type(c_ptr), value :: accumulator
    end subroutine
    integer(c_int32_t) function scanfit_analysis_create(cloud, options, analysis) bind(c)
      import
      type(c_ptr), value :: cloud, options, analysis
    end function
    subroutine scanfit_analysis_free(analysis) bind(c)
      import
      type(c_ptr), value :: analysis
    end subroutine
    integer(c_int32_t) function scanfit_analysis_labels(analysis, points, labels) bind(c)
      import
      type(c_ptr), value :: analysis, points, labels
    end function
    integer(c_size_t) function scanfit_cloud_count(cloud) bind(c)
      import
      type(c_ptr), value :: cloud
    end function
    integer(c_int32_t) function scanfit_cloud_create(context, points, cloud) bind(c)
      import
      type(c_ptr), value :: context, points, cloud
    end function
    subroutine scanfit_cloud_free(cloud) bind(c)
      import
      type(c_ptr), value :: cloud
    end subroutine
    integer(c_int32_t) function scanfit_cloud_normals(cloud, options, normals) bind(c)
      import
      type(c_ptr), value :: cloud, options, normals
    end function
    integer(c_int32_t) function scanfit_cloud_positions(cloud, positions) bind(c)
      import
      type(c_ptr), value :: cloud, positions
    end function
    integer(c_int32_t) function scanfit_cloud_read(context, path, options, cloud) bind(c)
      import
      type(c_ptr), value :: context, path, options, cloud
    end function
    integer(c_int32_t) function scanfit_cloud_report(cloud, report) bind(c)
      import
      type(c_ptr), value :: cloud, report
    end function
    integer(c_int32_t) function scanfit_cloud_sources(cloud, capacity, sources) bind(c)
      import
      type(c_ptr), value :: cloud, sources
      integer(c_size_t), value :: capacity
    end function
    integer(c_int32_t) function scanfit_context_create(options, context) bind(c)
      import
      type(c_ptr), value :: options, context
    end function
    subroutine scanfit_context_free(context) bind(c)
      import
      type(c_ptr), value :: context
    end subroutine
    integer(c_size_t) function scanfit_context_live_bytes(context) bind(c)
      import
      type(c_ptr), value :: context
    end function
    type(c_ptr) function scanfit_context_message(context) bind(c)
      import
      type(c_ptr), value :: context
    end function
    integer(c_int32_t) function scanfit_field_evaluate(field, points, values, gradients) bind(c)
      import
      type(c_ptr), value :: field, points, values, gradients
    end function
    subroutine scanfit_field_free(field) bind(c)
      import
      type(c_ptr), value :: field
    end subroutine
    integer(c_int32_t) function scanfit_field_read(context, path, field) bind(c)
      import
      type(c_ptr), value :: context, path, field
    end function
    integer(c_int32_t) function scanfit_field_reconstruct(cloud, options, field) bind(c)
      import
      type(c_ptr), value :: cloud, options, field
    end function
    integer(c_int32_t) function scanfit_field_write(field, path) bind(c)
      import
      type(c_ptr), value :: field, path
    end function
    integer(c_int32_t) function scanfit_mesh_compare(mesh, points, options, distances, deviation) bind(c)
      import
      type(c_ptr), value :: mesh, points, options, distances, deviation
    end function
    integer(c_int32_t) function scanfit_mesh_create(context, vertices, face_count, faces, mesh) bind(c)
      import
      type(c_ptr), value :: context, vertices, faces, mesh
      integer(c_size_t), value :: face_count
    end function
    integer(c_size_t) function scanfit_mesh_face_count(mesh) bind(c)
      import
      type(c_ptr), value :: mesh
    end function
    integer(c_int32_t) function scanfit_mesh_faces(mesh, capacity, faces) bind(c)
      import
      type(c_ptr), value :: mesh, faces
      integer(c_size_t), value :: capacity
    end function
    subroutine scanfit_mesh_free(mesh) bind(c)
      import
      type(c_ptr), value :: mesh
    end subroutine
    integer(c_int32_t) function scanfit_mesh_normals(mesh, normals) bind(c)
      import
      type(c_ptr), value :: mesh, normals
    end function
    integer(c_int32_t) function scanfit_mesh_read(context, path, mesh) bind(c)
      import
      type(c_ptr), value :: context, path, mesh
    end function
    integer(c_int32_t) function scanfit_mesh_reconstruct(cloud, options, mesh) bind(c)
      import
      type(c_ptr), value :: cloud, options, mesh
    end function
    integer(c_int32_t) function scanfit_mesh_report(mesh, report) bind(c)
      import
      type(c_ptr), value :: mesh, report
    end function
    integer(c_size_t) function scanfit_mesh_vertex_count(mesh) bind(c)
      import
      type(c_ptr), value :: mesh
    end function
    integer(c_int32_t) function scanfit_mesh_vertices(mesh, vertices) bind(c)
      import
      type(c_ptr), value :: mesh, vertices
    end function
    integer(c_int32_t) function scanfit_mesh_write(mesh, path) bind(c)
      import
      type(c_ptr), value :: mesh, path
    end function
    integer(c_int32_t) function scanfit_spline_closest(spline, points, locations, positions, distances) bind(c)
      import
      type(c_ptr), value :: spline, points, locations, positions, distances
    end function
    integer(c_int32_t) function scanfit_spline_control_points(spline, index, points) bind(c)
      import
      type(c_ptr), value :: spline, points
      integer(c_size_t), value :: index
    end function
    integer(c_int32_t) function scanfit_spline_evaluate(spline, count, locations, outputs) bind(c)
      import
      type(c_ptr), value :: spline, locations, outputs
      integer(c_size_t), value :: count
    end function
    integer(c_int32_t) function scanfit_spline_fit(cloud, mesh, options, spline) bind(c)
      import
      type(c_ptr), value :: cloud, mesh, options, spline
    end function
    subroutine scanfit_spline_free(spline) bind(c)
      import
      type(c_ptr), value :: spline
    end subroutine
    integer(c_int32_t) function scanfit_spline_patch(spline, index, patch) bind(c)
      import
      type(c_ptr), value :: spline, patch
      integer(c_size_t), value :: index
    end function
    integer(c_size_t) function scanfit_spline_patch_count(spline) bind(c)
      import
      type(c_ptr), value :: spline
    end function
    integer(c_int32_t) function scanfit_spline_read(context, path, spline) bind(c)
      import
      type(c_ptr), value :: context, path, spline
    end function
    integer(c_int32_t) function scanfit_spline_report(spline, report) bind(c)
      import
      type(c_ptr), value :: spline, report
    end function
    integer(c_int32_t) function scanfit_spline_tessellate(spline, tolerance, mesh) bind(c)
      import
      type(c_ptr), value :: spline, mesh
      real(c_double), value :: tolerance
    end function
    integer(c_int32_t) function scanfit_spline_write(spline, path, options) bind(c)
      import
      type(c_ptr), value :: spline, path, options
    end function
    type(c_ptr) function scanfit_status_name(status) bind(c)
      import
      integer(c_int32_t), value :: status
    end function
    integer(c_size_t) function c_length(text) bind(c, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface
end module
