!> Choose the build of the air mass factors that suits this x86-64 processor. AVX2 holds all eight integrands.
module lnox_air_mass_dispatch
  use lnox_air_mass, only: air_mass_factors
  use lnox_air_mass_avx2, only: factors_avx2 => air_mass_factors
  use lnox_dispatch, only: vector_level, level_avx2
  implicit none
  private
  public :: choose_air_mass_factors

contains

  subroutine choose_air_mass_factors(chosen)
    procedure(air_mass_factors), pointer, intent(out) :: chosen

    chosen => air_mass_factors
    if (vector_level() >= level_avx2) chosen => factors_avx2
  end subroutine choose_air_mass_factors

end module lnox_air_mass_dispatch
