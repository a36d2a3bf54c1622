!> The least that a Fortran model does to get lightning NO. The storm is made up.
program minimal
  use lnox, only: lnox_model, lnox_ok
  implicit none

  integer, parameter :: columns = 4, rows = 3, layers = 5
  real, parameter :: sigma(0:layers) = [1.0, 0.9, 0.7, 0.5, 0.25, 0.0]
  type(lnox_model) :: lightning
  real :: strikes(columns, rows), surface_pressure(columns, rows), no(columns, rows, layers)
  integer :: status

  ! Once.
  call lightning%init(columns, rows, layers, status, scheme="hnldn", profile="cmaq")
  if (status == lnox_ok) call lightning%set("sigma", sigma, status)
  if (status == lnox_ok) call lightning%set("top_pressure", 5000.0, status)
  if (status == lnox_ok) call lightning%set("cell_area", 144.0, status)
  if (status == lnox_ok) call lightning%set("iccg", 3.0, status)
  if (status == lnox_ok) call lightning%set("ocean_factor", 1.0, status)
  if (status == lnox_ok) call lightning%read_environment(status)

  ! Whenever the inputs change.
  surface_pressure = 98000.0
  strikes = 0.0
  strikes(2, 2) = 0.25
  if (status == lnox_ok) call lightning%set("surface_pressure", surface_pressure, status)
  if (status == lnox_ok) call lightning%set("cg_density", strikes, status)
  if (status == lnox_ok) call lightning%emit(no, status)

  if (status /= lnox_ok) then
    print "(a)", trim(lightning%message)
    error stop 1
  end if
  print "(a, f0.3, a)", "NO: ", sum(no), " mol/s"
end program minimal
