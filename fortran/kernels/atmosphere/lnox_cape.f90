!> The convective available potential energy of the most unstable air near the ground.
module lnox_cape
  use lnox_atmosphere, only: ceiling_pa
  use lnox_elementary, only: width, log_of, if_positive
  use lnox_kinds, only: sp, dp
  use lnox_moist_air, only: parcels, next_row, read_row, take_where, condensed, saturated, log_equivalent, moist_step, &
                            stays_heavy, virtual_excess_k, dry_air_j_kg_k, search_depth_pa, zeros
  implicit none
  private
  public :: most_unstable_cape, condensation_pressure

contains

  !> CAPE = R x the integral of (Tv of the parcel - Tv of the air) over -ln p, or 0 where it is not wanted.
  !> The parcel is the layer with the highest equivalent potential temperature in the lowest 300 hPa.
  pure recursive subroutine most_unstable_cape(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, &
                                               cape_j_kg)
    integer, intent(in) :: n_columns, n_layers
    logical, intent(in) :: wanted(n_columns)
    real(sp), intent(in) :: temperature_k(n_columns, n_layers)   !! in either order
    real(sp), intent(in) :: vapour(n_columns, n_layers)          !! mixing ratio, kg/kg
    real(sp), intent(in) :: pressure_pa(n_columns, n_layers)
    real(sp), intent(out) :: cape_j_kg(n_columns)
    type(parcels) :: air(n_layers), source
    real(dp) :: found(width), first(width)
    integer :: row(width), done, n
    logical :: down(width)

    cape_j_kg = 0.0_sp
    done = 0
    do
      call next_row(n_columns, wanted, done, n, row)
      if (n == 0) exit
      down = pressure_pa(row, 1) < pressure_pa(row, n_layers)
      call read_row(n_columns, n_layers, row, down, temperature_k, vapour, pressure_pa, air)
      call find_source(air, first, source)
      found = energy_j_kg(condensed(source), first, air)
      cape_j_kg(row(:n)) = real(found(:n), sp)
    end do
  end subroutine most_unstable_cape

  !> The pressure at which the parcel of most_unstable_cape condenses.
  pure recursive subroutine condensation_pressure(n_columns, n_layers, temperature_k, vapour, pressure_pa, base_pa)
    integer, intent(in) :: n_columns, n_layers
    real(sp), dimension(n_columns, n_layers), intent(in) :: temperature_k, vapour, pressure_pa   !! ground first
    real(sp), intent(out) :: base_pa(n_columns)
    type(parcels) :: air(n_layers), source
    real(dp) :: first(width)
    integer :: row(width), done, n
    logical :: wanted(n_columns), down(width)

    down = .false.
    wanted = .true.
    done = 0
    do
      call next_row(n_columns, wanted, done, n, row)
      if (n == 0) exit
      call read_row(n_columns, n_layers, row, down, temperature_k, vapour, pressure_pa, air)
      call find_source(air, first, source)
      source = condensed(source)
      base_pa(row(:n)) = real(source%pressure_pa(:n), sp)
    end do
  end subroutine condensation_pressure

  pure recursive subroutine find_source(air, first, source)
    type(parcels), intent(in) :: air(:)
    real(dp), intent(out) :: first(width)   !! the layer of each source
    type(parcels), intent(out) :: source
    real(dp), dimension(width) :: best, here, too_high, better
    integer :: k

    first = 1
    source = air(1)
    best = log_equivalent(source)
    too_high = 0.0_dp
    do k = 2, size(air)
      too_high = max(too_high, (air(1)%pressure_pa - search_depth_pa) - air(k)%pressure_pa)
      if (all(too_high > 0)) exit
      here = log_equivalent(air(k))
      better = if_positive(too_high, zeros, here - best)
      best = max(here, best)
      first = if_positive(better, zeros + real(k, dp), first)
      call take_where(better, air(k), source)
    end do
  end subroutine find_source

  !> The most that buoyancy gives the parcel between any two levels above its condensation level. So a stable layer
  !> within the cloud counts against it, and the inhibition below does not.
  pure recursive function energy_j_kg(start, first, air) result(most)
    type(parcels), intent(in) :: start, air(:)
    real(dp), intent(in) :: first(width)
    real(dp) :: most(width)
    type(parcels) :: rising
    real(dp), dimension(width) :: above, moving, crossing, excess_k, below_k, j_kg_k, share, gained, step
    integer :: k

    call find_base(start, first, air, above, below_k)
    rising = start
    rising%vapour = saturated(start%temperature_k, start%pressure_pa)
    most = 0.0_dp
    gained = 0.0_dp
    do k = nint(minval(above)), size(air)
      moving = if_positive(ceiling_pa - rising%pressure_pa, zeros, real(k + 1, dp) - above)
      if (.not. any(moving > 0)) cycle
      call moist_step(rising, if_positive(moving, air(k)%pressure_pa, rising%pressure_pa), step)
      excess_k = virtual_excess_k(rising, air(k))
      ! Where buoyancy changes sign, the parts below and above count apart.
      crossing = -below_k * excess_k
      share = abs(below_k) / max(abs(below_k - excess_k), epsilon(1.0_dp))
      j_kg_k = -dry_air_j_kg_k / 2 * step
      gained = max(gained + j_kg_k * if_positive(crossing, share * below_k, below_k), 0.0_dp)
      most = max(most, gained)
      gained = max(gained + j_kg_k * if_positive(crossing, (1 - share) * excess_k, excess_k), 0.0_dp)
      most = max(most, gained)
      below_k = if_positive(moving, excess_k, below_k)
      if (count(below_k > 0) > 0) cycle
      if (stays_heavy(rising, air(k + 1:))) exit
    end do
    most = abs(most)   ! a parcel that only waited may have -0
  end function energy_j_kg

  !> The first layer above the condensation level, or one past the last, and the parcel's buoyancy at that level.
  pure recursive subroutine find_base(start, first, air, above, excess_k)
    type(parcels), intent(in) :: start, air(:)
    real(dp), intent(in) :: first(width)
    real(dp), intent(out) :: above(width), excess_k(width)
    type(parcels) :: under, over
    real(dp) :: share(width), here(width), layer
    integer :: k

    above = real(size(air) + 1, dp)
    under = start
    over = start
    do k = 2, size(air)
      layer = real(k, dp)
      here = min(above - layer, layer - first, start%pressure_pa - air(k)%pressure_pa)
      if (count(here > 0) == 0) cycle
      above = if_positive(here, zeros + layer, above)
      call take_where(here, air(k - 1), under)
      call take_where(here, air(k), over)
      if (all(above <= layer)) exit
    end do
    share = log_of(under%pressure_pa / start%pressure_pa) &
            / max(log_of(under%pressure_pa / over%pressure_pa), epsilon(1.0_dp))
    excess_k = (1 - share) * virtual_excess_k(start, under) + share * virtual_excess_k(start, over)
  end subroutine find_base

end module lnox_cape
