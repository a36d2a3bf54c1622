!> Moles of NO per flash: published values, the physics of Price et al. (1997), by optical energy and by flash rate.
module lnox_yields
  use lnox_kinds, only: dp
  implicit none
  private
  public :: preset_yield, depends_on_latitude, stroke_charge, flash_energy, flash_yield, optical_yield, rate_yield

  !> A preset's number is its place in this list.
  character(len=*), parameter, public :: yield_names(6) = (/"cmaq     ", "cmaq50   ", "price    ", "gmi-low  ", &
                                                            "gmi-high ", "geos-chem"/)
  integer, parameter :: price = 3, gmi_high = 5, geos_chem = 6

  !> The yield by optical energy is no preset: it needs fields that only an optical sensor gives.
  character(len=*), parameter, public :: optical_name = "optical-energy"
  integer, parameter, public :: by_optical_energy = size(yield_names) + 1
  !> Cheng et al. (2024) give the mean flash 250 mol. docs/schemes.md says what its energy rests on.
  real(dp), parameter, public :: default_mean_mol = 250.0_dp, default_reference_fj = 300.0_dp

  character(len=*), parameter, public :: rate_name = "flash-rate"
  integer, parameter, public :: by_flash_rate = by_optical_energy + 1
  !> Flashes per km2 and hour. It is about the screen of Zhang et al. (2020): 2,400 in 2.4 h and a box of 1 degree.
  real(dp), parameter, public :: reference_rate = 0.1_dp

contains

  elemental subroutine preset_yield(preset, latitude, molsn, molsnic)
    integer, intent(in) :: preset
    real(dp), intent(in) :: latitude          !! degrees north
    real(dp), intent(out) :: molsn, molsnic   !! mol per cloud-to-ground and per intracloud flash
    ! Price's preset is from the paper's rounded 6.7e9 J a flash, so it differs a little from what flash_yield gives.
    real(dp), parameter :: moles(6) = (/350.0_dp, 500.0_dp, 1113.0_dp, 240.0_dp, 240.0_dp, 260.0_dp/)

    molsn = moles(preset)
    if (preset == gmi_high .and. abs(latitude) > 24.0_dp) molsn = 480.0_dp
    if (preset == geos_chem .and. latitude > 35.0_dp) molsn = 500.0_dp
    molsnic = merge(111.0_dp, molsn, preset == price)
  end subroutine preset_yield

  elemental logical function depends_on_latitude(preset)
    integer, intent(in) :: preset

    depends_on_latitude = preset == gmi_high .or. preset == geos_chem
  end function depends_on_latitude

  !> Coulombs in a return stroke: the integral of the current (Price et al. 1997, eq. 2, or eq. 3 if later).
  elemental real(dp) function stroke_charge(peak_current_ka, first)
    real(dp), intent(in) :: peak_current_ka   !! of the flash's first stroke, either polarity
    logical, intent(in) :: first
    real(dp), parameter :: tail_s = 0.25_dp / 8.8e2_dp
    real(dp), parameter :: first_s = 1 / 3.3e4_dp - 1 / 4.5e5_dp + tail_s
    real(dp), parameter :: later_s = 0.43_dp * (1 / 2.5e4_dp - 1 / 3.8e6_dp + tail_s)

    stroke_charge = 1000 * abs(peak_current_ka) * merge(first_s, later_s, first)
  end function stroke_charge

  !> Joules in a cloud-to-ground flash of three strokes (Price et al. 1997, eqs. 8 to 10).
  elemental real(dp) function flash_energy(peak_current_ka)
    real(dp), intent(in) :: peak_current_ka
    real(dp), parameter :: breakdown_v = 3.0e8_dp
    real(dp), parameter :: with_positive_flashes = 0.95_dp + 0.05_dp * 1.6_dp

    flash_energy = with_positive_flashes * breakdown_v &
             * (stroke_charge(peak_current_ka, .true.) + 2 * stroke_charge(peak_current_ka, .false.))
  end function flash_energy

  !> Moles per flash at 1e17 molecules per joule. An intracloud flash has a tenth of the energy.
  elemental subroutine flash_yield(peak_current_ka, molsn, molsnic)
    real(dp), intent(in) :: peak_current_ka
    real(dp), intent(out) :: molsn, molsnic
    real(dp), parameter :: mol_per_joule = 1.0e17_dp / 6.02214076e23_dp

    molsn = flash_energy(peak_current_ka) * mol_per_joule
    molsnic = 0.1_dp * molsn
  end subroutine flash_yield

  !> Moles per flash of either kind, in proportion to optical energy (Cheng et al. 2024). The reference is fixed, so
  !> that moles add up over any cells and hours. A flash whose energy is not known counts as a mean one.
  elemental real(dp) function optical_yield(flashes, energy_fj, unmeasured, mean_mol, reference_fj)
    real(dp), intent(in) :: flashes        !! all of them
    real(dp), intent(in) :: energy_fj      !! the sum over those that were measured
    real(dp), intent(in) :: unmeasured     !! the number of the others
    real(dp), intent(in) :: mean_mol       !! for a flash of the reference energy
    real(dp), intent(in) :: reference_fj

    optical_yield = mean_mol
    if (flashes > 0) optical_yield = mean_mol * (energy_fj / reference_fj + unmeasured) / flashes
  end function optical_yield

  !> Moles per flash of either kind, as a power of the flash rate (Bucsela et al. 2019). A power law has no bound, so
  !> it is held at its ends beyond the rates that were fitted.
  elemental real(dp) function rate_yield(rate, reference_mol, exponent, min_rate, max_rate)
    real(dp), intent(in) :: rate                 !! flashes per km2 and hour
    real(dp), intent(in) :: reference_mol        !! at the reference rate
    real(dp), intent(in) :: exponent
    real(dp), intent(in) :: min_rate, max_rate   !! both positive

    rate_yield = reference_mol * (min(max(rate, min_rate), max_rate) / reference_rate)**exponent
  end function rate_yield

end module lnox_yields
