!> The cloud of an undiluted parcel, lifted from the most unstable air near the ground.
module lnox_parcel
  use lnox_atmosphere, only: ceiling_m
  use lnox_elementary, only: width, exp_of, log_of, if_positive
  use lnox_kinds, only: sp, dp
  use lnox_moist_air, only: parcels, next_row, read_row, take_where, condensed, saturated, log_equivalent, moist_step, &
                            stays_heavy, virtual_excess_k, dry_air_j_kg_k, gravity_m_s2, kappa, search_depth_pa, zeros
  implicit none
  private
  public :: parcel_cloud

  !> As in Kain (2004), a source is 60 hPa deep.
  real(dp), parameter :: source_depth_pa = 6000.0_dp

contains

  !> The heights at which the parcel condenses and is last as light as the air, or zeros if it never is.
  pure recursive subroutine parcel_cloud(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, edge_m, &
                                         base_m, top_m)
    integer, intent(in) :: n_columns, n_layers
    logical, intent(in) :: wanted(n_columns)
    real(sp), intent(in) :: temperature_k(n_columns, n_layers)   !! ground first
    real(sp), intent(in) :: vapour(n_columns, n_layers)          !! mixing ratio, kg/kg
    real(sp), intent(in) :: pressure_pa(n_columns, n_layers), edge_m(n_columns, 0:n_layers)
    real(sp), intent(out) :: base_m(n_columns), top_m(n_columns)
    type(parcels) :: air(n_layers)
    real(sp) :: row_m(width, 0:n_layers)
    real(dp) :: bases_m(width), tops_m(width)
    integer :: row(width), done, n
    logical :: down(width)

    down = .false.
    base_m = 0.0_sp
    top_m = 0.0_sp
    done = 0
    do
      call next_row(n_columns, wanted, done, n, row)
      if (n == 0) exit
      call read_row(n_columns, n_layers, row, down, temperature_k, vapour, pressure_pa, air)
      if (n == width .and. row(n) - row(1) == n - 1) then
        row_m = edge_m(row(1):row(1) + width - 1, :)
      else
        row_m = edge_m(row, :)
      end if
      call lift(condensed(source(air, row_m)), air, row_m, bases_m, tops_m)
      base_m(row(:n)) = real(bases_m(:n), sp)
      top_m(row(:n)) = real(tops_m(:n), sp)
    end do
  end subroutine parcel_cloud

  !> The well-mixed slab near the ground that has the highest equivalent potential temperature.
  pure recursive type(parcels) function source(air, edge_m)
    type(parcels), intent(in) :: air(:)
    real(sp), intent(in) :: edge_m(width, 0:size(air))
    real(dp), dimension(width, size(air)) :: depth_pa, theta_k
    real(dp), dimension(width) :: weight, left_pa, best, here, too_high
    type(parcels) :: mixed
    integer :: first, k, known

    best = -huge(1.0_dp) / 2
    source = air(1)
    too_high = 0.0_dp
    known = 0
    do first = 1, size(air)
      too_high = max(too_high, (air(1)%pressure_pa - search_depth_pa) - air(first)%pressure_pa)
      if (all(too_high > 0)) exit
      mixed = parcels(0.0_dp, 0.0_dp, 0.0_dp)
      left_pa = source_depth_pa
      do k = first, size(air)
        if (k > known) then
          depth_pa(:, k) = air(k)%pressure_pa / (dry_air_j_kg_k / gravity_m_s2 * air(k)%temperature_k) &
                           * max(edge_m(:, k) - edge_m(:, k - 1), 0.01_sp)
          theta_k(:, k) = air(k)%temperature_k * exp_of(kappa * log_of(1.0e5_dp / air(k)%pressure_pa))
          known = k
        end if
        weight = min(depth_pa(:, k), left_pa)
        left_pa = left_pa - weight
        mixed%pressure_pa = mixed%pressure_pa + weight * air(k)%pressure_pa
        mixed%temperature_k = mixed%temperature_k + weight * theta_k(:, k)
        mixed%vapour = mixed%vapour + weight * air(k)%vapour
        if (count(left_pa > 0) == 0) exit
      end do
      weight = 1 / (source_depth_pa - left_pa)
      mixed%pressure_pa = weight * mixed%pressure_pa
      mixed%temperature_k = weight * mixed%temperature_k * exp_of(kappa * log_of(1.0e-5_dp * mixed%pressure_pa))
      mixed%vapour = weight * mixed%vapour
      here = log_equivalent(mixed)
      call take_where(if_positive(too_high, zeros, here - best), mixed, source)
      best = max(best, here)
    end do
  end function source

  !> Follow the moist adiabat up from the condensation level.
  pure recursive subroutine lift(start, air, edge_m, base_m, top_m)
    type(parcels), intent(in) :: start, air(:)
    real(sp), intent(in) :: edge_m(width, 0:size(air))
    real(dp), intent(out) :: base_m(width), top_m(width)
    real(dp), dimension(width) :: middle_m, condensing, moving, excess_k, below_k, share, step
    type(parcels) :: rising
    integer :: k

    base_m = 0.0_dp
    top_m = 0.0_dp
    rising = start
    rising%vapour = saturated(start%temperature_k, start%pressure_pa)
    below_k = 0.0_dp   ! the excess in the layer below, if it was positive
    do k = 2, size(air)
      middle_m = 0.5_sp * (edge_m(:, k) + edge_m(:, k - 1))
      condensing = start%pressure_pa - air(k)%pressure_pa
      base_m = if_positive(condensing, base_m, middle_m)
      moving = min(condensing, real(ceiling_m - edge_m(:, k - 1), dp))
      if (.not. any(moving > 0)) cycle
      call moist_step(rising, if_positive(moving, air(k)%pressure_pa, rising%pressure_pa), step)
      excess_k = virtual_excess_k(rising, air(k))
      share = below_k / max(below_k + abs(excess_k), epsilon(1.0_dp))
      top_m = if_positive(moving, if_positive(excess_k, middle_m, top_m + (middle_m - top_m) * share), top_m)
      below_k = if_positive(moving, max(excess_k, 0.0_dp), below_k)
      if (count(below_k > 0) > 0) cycle
      if (stays_heavy(rising, air(k + 1:))) exit
    end do
    base_m = min(base_m, top_m)
  end subroutine lift

end module lnox_parcel
