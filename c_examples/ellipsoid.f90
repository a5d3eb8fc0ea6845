! Fits a solid to points on an ellipsoid, writes it as STEP, and measures its volume, which is 8 pi.
program ellipsoid
  use, intrinsic :: iso_fortran_env, only: real64, int32
  use scanfit
  implicit none
  integer, parameter :: n = 2000
  real(real64) :: points(3, n), z, volume, a(3), b(3), c(3)
  real(real64), allocatable :: vertices(:, :)
  integer(int32), allocatable :: faces(:, :)
  type(scanfit_context) :: context
  type(scanfit_cloud) :: cloud
  type(scanfit_spline) :: spline
  type(scanfit_mesh) :: mesh
  integer :: i

  do i = 1, n
    z = 1 - (2 * i - 1d0) / n
    points(:, i) = [3 * z, sqrt(1 - z * z) * [2 * cos(2.399963d0 * i), sin(2.399963d0 * i)]]
  end do
  call context%create(threads=-1)
  call cloud%create(context, points)
  call spline%fit(cloud, tolerance=0.02d0)
  call spline%write("ellipsoid.step", unit=scanfit_unit_mm)

  call spline%tessellate(1d-3, mesh)
  call mesh%vertices(vertices)
  call mesh%faces(faces)
  volume = 0
  do i = 1, size(faces, 2)
    a = vertices(:, faces(1, i))
    b = vertices(:, faces(2, i))
    c = vertices(:, faces(3, i))
    volume = volume + dot_product(a, cshift(b, 1) * cshift(c, 2) - cshift(b, 2) * cshift(c, 1)) / 6
  end do
  print "(i0, a, f0.2)", spline%patch_count(), " patches, volume ", volume

  call mesh%free()
  call spline%free()
  call cloud%free()
  call context%free()
end program
