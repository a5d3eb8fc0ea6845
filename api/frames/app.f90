program example
  use scanfit
  implicit none
  type(scanfit_context) :: context
  type(scanfit_cloud) :: cloud
  type(scanfit_mesh) :: mesh
  double precision, allocatable :: points(:, :)
  integer, allocatable :: faces(:, :)
  integer :: stat = 0
  character(200) :: message
  call context%create()
  call cloud%read(context, "scan.ply")
  call cloud%positions(points)
  call cloud%free()
  EXAMPLE
  if (stat /= 0) error stop 1
end program
