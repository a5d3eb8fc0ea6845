! Every procedure of the module, on a unit ball.
program module_test
  use, intrinsic :: iso_fortran_env, only: real32, real64, int32
  use scanfit
  implicit none
  integer, parameter :: n = 600
  real(real64), parameter :: probes(3, 2) = reshape([0d0, 0d0, 1.05d0, 0.95d0, 0d0, 0d0], [3, 2])
  real(real64) :: ball(3, n), z
  type(scanfit_context) :: context
  type(scanfit_cloud) :: cloud
  type(scanfit_mesh) :: mesh
  type(scanfit_report) :: report
  integer :: i
  integer(8) :: live

  do i = 1, n
    z = 1 - (2 * i - 1d0) / n
    ball(:, i) = [sqrt(1 - z * z) * cos(2.399963d0 * i), sqrt(1 - z * z) * sin(2.399963d0 * i), z]
  end do
  call context%create(threads=2)
  live = context%live_bytes()
  call clouds()
  call meshes_and_fields()
  call splines()
  call failures()
  call mesh%free()
  call cloud%free()
  call check(context%live_bytes() == live, "all is freed")
  call context%free()
  print "(a)", "ok"

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print "(2a)", "failed: ", what
    error stop 1
  end subroutine

  subroutine clouds()
    type(scanfit_accumulator) :: accumulator
    real(real64), allocatable :: positions(:, :), normals(:, :)
    integer(int32), allocatable :: sources(:), labels(:)
    call accumulator%create(context, 1d-3)
    call accumulator%add(ball(:, 1:n:2))
    call cloud%gather(accumulator)
    call accumulator%free()
    call cloud%report(report)
    call check(report%points == n / 2, "a section is accumulated")
    call cloud%create(context, real(ball, real32), normals=real(ball, real32))
    call cloud%create(context, ball)
    call cloud%positions(positions)
    call cloud%sources(sources)
    call cloud%normals(normals)
    call check(maxval(abs(positions - ball(:, sources))) < 1d-6, "sources count from 1")
    call check(maxval(abs(positions - normals)) < 0.02, "normals point outward")
    call cloud%labels(reshape([0d0, 0d0, 1d0, 9d0, 9d0, 9d0], [3, 2]), labels)
    call check(all(labels == [1, 0]), "labels")
  end subroutine

  subroutine meshes_and_fields()
    type(scanfit_field) :: field
    real(real64), allocatable :: vertices(:, :), values(:), gradients(:, :)
    integer(int32), allocatable :: faces(:, :)
    call mesh%reconstruct(cloud, scanfit_options(triangles=500))
    call mesh%report(report)
    call mesh%vertices(vertices)
    call mesh%faces(faces)
    call check(report%components == 1 .and. report%deviation_max < 0.02, "the report")
    call check(minval(faces) == 1 .and. maxval(faces) == size(vertices, 2) .and. size(faces, 2) <= 500, "faces")
    call mesh%create(context, vertices, faces)
    call mesh%write("ball.ply  ")
    call mesh%read(context, "ball.ply")
    call mesh%distances(probes, values)
    call check(maxval(abs(values - [0.05, -0.05])) < 0.015, "distances")
    call field%reconstruct(cloud)
    call field%write("ball.sfit")
    call field%read(context, "ball.sfit")
    call field%evaluate(probes, values, gradients)
    call check(abs(values(2) + 0.05) < 0.005 .and. gradients(3, 1) > 0.99, "the field")
    call field%free()
  end subroutine

  subroutine splines()
    type(scanfit_spline) :: spline
    type(scanfit_patch) :: patch, beyond
    real(real64), allocatable :: positions(:, :), feet(:, :), normals(:, :), uv(:, :), distances(:)
    integer, allocatable :: patches(:)
    call spline%fit(cloud, tolerance=0.02d0)
    call spline%report(report)
    call check(report%patches == spline%patch_count() .and. abs(report%tolerance - 0.02d0) < 1d-12, "the fit")
    call spline%write("ball.step", unit=scanfit_unit_mm, name="ball")
    call spline%write("patches.sfit")
    call spline%read(context, "patches.sfit")
    call spline%patch(spline%patch_count(), patch)
    call spline%patch(patch%neighbours(2), beyond)
    call check(beyond%neighbours(patch%neighbour_sides(2)) == spline%patch_count(), "neighbours")
    call spline%evaluate([spline%patch_count()], reshape([1d0, 0d0], [2, 1]), positions)
    call check(norm2(positions(:, 1) - patch%points(:, 12, 1)) < 1d-9, "u runs along the first index")
    call spline%closest(probes, patches, uv, distances, feet)
    call spline%evaluate(patches, uv, positions, normals)
    call check(norm2(positions - feet) < 1d-9 .and. normals(1, 2) > 0.99 .and. distances(2) < 0, "closest points")
    call mesh%tessellate(spline, 0.01d0)
    call mesh%normals(normals)
    call check(maxval(abs(norm2(normals, 1) - 1)) < 1d-6, "the tessellation")
    call spline%free()
  end subroutine

  subroutine failures()
    character(200) :: message
    integer :: stat
    call cloud%read(context, "absent.ply", stat, message)
    call check(stat == scanfit_system_error .and. index(message, "absent.ply") > 0, "a missing file")
    call cloud%create(context, transpose(ball), stat=stat)
    call check(stat == scanfit_invalid_argument, "an (n,3) array")
    call mesh%reconstruct(cloud, stat=stat)
    call check(stat == scanfit_invalid_argument, "a cloud that was never made")
  end subroutine
end program
