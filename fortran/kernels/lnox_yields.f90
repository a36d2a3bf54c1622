!> Published moles of NO per flash.
module lnox_yields
  use lnox_kinds, only: dp
  implicit none
  private
  public :: preset_yield

  !> A preset's number is its place in this list.
  character(len=*), parameter, public :: yield_names(2) = (/"cmaq  ", "cmaq50"/)

contains

  elemental subroutine preset_yield(preset, molsn, molsnic)
    integer, intent(in) :: preset
    real(dp), intent(out) :: molsn, molsnic   !! mol per cloud-to-ground and per intracloud flash
    real(dp), parameter :: moles(2) = (/350.0_dp, 500.0_dp/)

    molsn = moles(preset)
    molsnic = molsn
  end subroutine preset_yield

end module lnox_yields
