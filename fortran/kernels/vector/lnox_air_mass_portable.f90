!> One build of the air mass factors for every processor.
module lnox_air_mass_dispatch
  use lnox_air_mass, only: air_mass_factors
  implicit none
  private
  public :: choose_air_mass_factors

contains

  subroutine choose_air_mass_factors(chosen)
    procedure(air_mass_factors), pointer, intent(out) :: chosen

    chosen => air_mass_factors
  end subroutine choose_air_mass_factors

end module lnox_air_mass_dispatch
