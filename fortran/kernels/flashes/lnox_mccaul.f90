!> Flashes in resolved storms, from the flux of graupel at -15 C and the ice in the column (McCaul et al. 2009).
module lnox_mccaul
  use lnox_column, only: partition_total
  use lnox_fields, only: n_fields, f_cell_area, f_flash_scaling, f_graupel_flux, f_iccg, f_ice_path
  use lnox_kinds, only: dp
  use lnox_scheme, only: scheme_way, way, given
  implicit none
  private
  public :: mccaul

  ! The paper's rates are of all flashes, per km2 in 5 minutes. NOAA's UFS has these times 1.22, a tuning of its own.
  real(dp), parameter :: per_flux = 0.042_dp, per_ice = 0.20_dp, flux_weight = 0.95_dp, periods_per_hour = 12.0_dp
  !> Without these floors every anvil and cirrus would flash. They are UFS's, without the 1.22, and take 0.5% from a
  !> simulated supercell. UFS also drops F1 below 1.5, but GEM and the Met Office do not: weaker storms flash too.
  real(dp), parameter :: least_from_ice = 0.40_dp, least_blend = 0.02_dp

contains

  pure recursive type(scheme_way) function mccaul()
    mccaul = way("mccaul", flashes, [f_ice_path, f_graupel_flux, f_cell_area, f_iccg], &
                 defaults=[given(f_flash_scaling, 1.0_dp)], drivers=2)
  end function mccaul

  pure recursive subroutine flashes(cell, cg, ic)
    real(dp), intent(in) :: cell(n_fields)
    real(dp), intent(out) :: cg, ic

    call partition_total(threat(cell(f_graupel_flux), cell(f_ice_path)) * periods_per_hour * cell(f_cell_area) &
                         * cell(f_flash_scaling), cell(f_iccg), cg, ic)
  end subroutine flashes

  !> The paper's blended threat, F3 = 0.95 F1 + 0.05 F2, with F1 = 0.042 x the flux and F2 = 0.20 x the ice.
  elemental real(dp) function threat(graupel_flux, ice_kg_m2)
    real(dp), intent(in) :: graupel_flux   !! m/s times g/kg
    real(dp), intent(in) :: ice_kg_m2

    threat = merge(0.0_dp, per_ice * ice_kg_m2, per_ice * ice_kg_m2 < least_from_ice)
    threat = flux_weight * per_flux * graupel_flux + (1 - flux_weight) * threat
    if (threat < least_blend) threat = 0.0_dp
  end function threat

end module lnox_mccaul
