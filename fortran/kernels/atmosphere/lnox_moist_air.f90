!> The thermodynamics of rising air, for a row of columns at once. No column's result depends on another's.
!> A condition on a row is a real that is positive where it holds, because logical arrays keep loops from vectorising.
module lnox_moist_air
  use lnox_elementary, only: width, exp_of, log_of, if_positive
  use lnox_kinds, only: sp, dp
  implicit none
  private
  public :: parcels, next_row, read_row, take_where, condensed, saturated, log_equivalent, moist_step, virtual_excess_k
  public :: stays_heavy, dry_air_j_kg_k, gravity_m_s2, kappa, search_depth_pa, water_to_air, zeros

  real(dp), parameter :: dry_air_j_kg_k = 287.05_dp, heat_capacity_j_kg_k = 1004.7_dp, latent_heat_j_kg = 2.501e6_dp
  real(dp), parameter :: gravity_m_s2 = 9.80665_dp, water_to_air = 0.622_dp
  real(dp), parameter :: kappa = dry_air_j_kg_k / heat_capacity_j_kg_k
  !> As in Kain (2004), a parcel starts within the lowest 300 hPa.
  real(dp), parameter :: search_depth_pa = 30000.0_dp
  real(dp), parameter :: zeros(width) = 0.0_dp

  type :: parcels
    real(dp), dimension(width) :: pressure_pa, temperature_k, vapour
  end type parcels

contains

  !> The next n wanted columns after those done. A short row is filled by repeating its last.
  pure recursive subroutine next_row(n_columns, wanted, done, n, row)
    integer, intent(in) :: n_columns
    logical, intent(in) :: wanted(n_columns)
    integer, intent(inout) :: done
    integer, intent(out) :: n, row(width)

    n = 0
    do while (done < n_columns .and. n < width)
      done = done + 1
      row(n + 1) = done
      n = n + merge(1, 0, wanted(done))
    end do
    if (n > 0) row(n + 1:) = row(n)
  end subroutine next_row

  !> The layers of a row's columns, from the ground up.
  pure recursive subroutine read_row(n_columns, n_layers, row, down, temperature_k, vapour, pressure_pa, air)
    integer, intent(in) :: n_columns, n_layers, row(width)
    logical, intent(in) :: down(width)   !! the column is stored from the top down
    real(sp), intent(in), dimension(n_columns, n_layers) :: temperature_k, vapour, pressure_pa
    type(parcels), intent(out) :: air(n_layers)
    real(sp), parameter :: least_vapour = 1.0e-9_sp
    integer :: i, k, layer

    if (all(row(2:) == row(:width - 1) + 1) .and. .not. any(down)) then
      do k = 1, n_layers
        do i = 1, width
          air(k)%pressure_pa(i) = pressure_pa(row(1) - 1 + i, k)
          air(k)%temperature_k(i) = temperature_k(row(1) - 1 + i, k)
          air(k)%vapour(i) = max(vapour(row(1) - 1 + i, k), least_vapour)
        end do
      end do
      return
    end if
    do k = 1, n_layers
      do i = 1, width
        layer = merge(n_layers + 1 - k, k, down(i))
        air(k)%pressure_pa(i) = pressure_pa(row(i), layer)
        air(k)%temperature_k(i) = temperature_k(row(i), layer)
        air(k)%vapour(i) = max(vapour(row(i), layer), least_vapour)
      end do
    end do
  end subroutine read_row

  pure recursive subroutine take_where(test, from, to)
    real(dp), intent(in) :: test(width)
    type(parcels), intent(in) :: from
    type(parcels), intent(inout) :: to

    if (count(test > 0) == 0) return
    to%pressure_pa = if_positive(test, from%pressure_pa, to%pressure_pa)
    to%temperature_k = if_positive(test, from%temperature_k, to%temperature_k)
    to%vapour = if_positive(test, from%vapour, to%vapour)
  end subroutine take_where

  !> Each parcel at its lifting condensation level.
  pure recursive type(parcels) function condensed(dry)
    type(parcels), intent(in) :: dry

    condensed%temperature_k = condensing_k(dry, log_of(dry%temperature_k))
    condensed%pressure_pa = dry%pressure_pa * exp_of(log_of(condensed%temperature_k / dry%temperature_k) / kappa)
    condensed%vapour = dry%vapour
  end function condensed

  !> The temperature at the lifting condensation level (Bolton 1980, eq. 21).
  pure recursive function condensing_k(dry, log_temperature)
    type(parcels), intent(in) :: dry
    real(dp), intent(in) :: log_temperature(width)
    real(dp) :: condensing_k(width), vapour_hpa(width)

    vapour_hpa = dry%pressure_pa * dry%vapour / (100 * (water_to_air + dry%vapour))
    condensing_k = min(2840 / (3.5_dp * log_temperature - log_of(vapour_hpa) - 4.805_dp) + 55, dry%temperature_k)
  end function condensing_k

  !> The logarithm of the equivalent potential temperature (Bolton 1980, eq. 43), which ranks parcels.
  pure recursive function log_equivalent(dry)
    type(parcels), intent(in) :: dry
    real(dp) :: log_equivalent(width), log_temperature(width)

    log_temperature = log_of(dry%temperature_k)
    log_equivalent = log_temperature + log_of(1.0e5_dp / dry%pressure_pa) * (0.2854_dp * (1 - 0.28_dp * dry%vapour)) &
                     + (3376 / condensing_k(dry, log_temperature) - 2.54_dp) * dry%vapour * (1 + 0.81_dp * dry%vapour)
  end function log_equivalent

  !> One Runge-Kutta step along the pseudo-adiabat, in the logarithm of pressure. A step of zero changes no bit
  !> of the parcel, which is how it waits for the others.
  pure recursive subroutine moist_step(rising, pressure_pa, step)
    type(parcels), intent(inout) :: rising   !! with the vapour that `saturated` gives
    real(dp), intent(in) :: pressure_pa(width)
    real(dp), intent(out) :: step(width)
    real(dp) :: halfway_pa(width), slope(width, 4)

    step = log_of(pressure_pa / rising%pressure_pa)
    ! Under fast math, a pressure divided by itself need not give 1.
    step = if_positive(abs(pressure_pa - rising%pressure_pa), step, zeros)
    halfway_pa = sqrt(pressure_pa * rising%pressure_pa)
    slope(:, 1) = moist_slope_k(rising%temperature_k, rising%vapour, 1.0_dp)
    slope(:, 2) = trial_slope_k(rising%temperature_k + step / 2 * slope(:, 1), halfway_pa)
    slope(:, 3) = trial_slope_k(rising%temperature_k + step / 2 * slope(:, 2), halfway_pa)
    slope(:, 4) = trial_slope_k(rising%temperature_k + step * slope(:, 3), pressure_pa)
    rising%pressure_pa = pressure_pa
    rising%temperature_k = rising%temperature_k &
                           + step * ((slope(:, 1) + slope(:, 4)) * (1 / 6.0_dp) &
                                     + (slope(:, 2) + slope(:, 3)) * (1 / 3.0_dp))
    rising%vapour = saturated(rising%temperature_k, pressure_pa)
  end subroutine moist_step

  !> dT / d ln p of saturated air whose condensate falls out. Its mixing ratio is water / dry, which spares a division.
  elemental real(dp) function moist_slope_k(temperature_k, water, dry)
    real(dp), intent(in) :: temperature_k, water, dry
    real(dp), parameter :: heating_k = latent_heat_j_kg / heat_capacity_j_kg_k
    real(dp), parameter :: moistening_k2 = heating_k * latent_heat_j_kg * water_to_air / dry_air_j_kg_k

    moist_slope_k = (kappa * temperature_k * dry + heating_k * water) * temperature_k**2 &
                    / (temperature_k**2 * dry + moistening_k2 * water)
  end function moist_slope_k

  pure recursive function trial_slope_k(temperature_k, pressure_pa)
    real(dp), intent(in) :: temperature_k(width), pressure_pa(width)
    real(dp) :: trial_slope_k(width), vapour_pa(width)

    vapour_pa = saturation_pa(temperature_k, pressure_pa)
    trial_slope_k = moist_slope_k(temperature_k, water_to_air * vapour_pa, pressure_pa - vapour_pa)
  end function trial_slope_k

  !> The saturation mixing ratio over water.
  pure recursive function saturated(temperature_k, pressure_pa)
    real(dp), intent(in) :: temperature_k(width), pressure_pa(width)
    real(dp) :: saturated(width), vapour_pa(width)

    vapour_pa = saturation_pa(temperature_k, pressure_pa)
    saturated = water_to_air * vapour_pa / (pressure_pa - vapour_pa)
  end function saturated

  !> The saturation vapour pressure over water (Bolton 1980, eq. 10), up to half of the air's pressure.
  pure recursive function saturation_pa(temperature_k, pressure_pa)
    real(dp), intent(in) :: temperature_k(width), pressure_pa(width)
    real(dp) :: saturation_pa(width), celsius(width)

    celsius = max(temperature_k - 273.15_dp, -200.0_dp)
    saturation_pa = min(611.2_dp * exp_of(17.67_dp * celsius / (celsius + 243.5_dp)), pressure_pa / 2)
  end function saturation_pa

  !> How much higher the parcel's virtual temperature is than the air's, over a common denominator.
  pure recursive function virtual_excess_k(parcel, air)
    type(parcels), intent(in) :: parcel, air
    real(dp) :: virtual_excess_k(width)

    virtual_excess_k = (parcel%temperature_k * ((water_to_air + parcel%vapour) * (1 + air%vapour)) &
                        - air%temperature_k * ((water_to_air + air%vapour) * (1 + parcel%vapour))) &
                       / (water_to_air * (1 + parcel%vapour) * (1 + air%vapour))
  end function virtual_excess_k

  !> Whether every parcel is colder than all of this air, even with its vapour's lift. It only cools as it rises, so
  !> it need not be followed further.
  pure recursive logical function stays_heavy(parcel, air)
    type(parcels), intent(in) :: parcel, air(:)
    real(dp) :: warmest_k(width)
    integer :: k

    warmest_k = parcel%temperature_k * (1 + parcel%vapour * (1 / water_to_air))
    stays_heavy = .false.
    do k = 1, size(air)
      if (count(warmest_k >= air(k)%temperature_k) > 0) return
    end do
    stays_heavy = .true.
  end function stays_heavy

end module lnox_moist_air
