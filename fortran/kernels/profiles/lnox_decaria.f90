!> The profile of DeCaria et al. (2000): normal distributions in height about two isotherms, weighted by pressure.
module lnox_decaria
  use lnox_atmosphere, only: edge_at, layer_at, runs_down, isotherm_height, freezing_k
  use lnox_batches, only: batch_width, take_span, find_batch, find_long_pieces, gather_pieces, spread_pieces
  use lnox_height_profile, only: storm_top, within_cloud, find_lines, width
  use lnox_kinds, only: sp, dp
  use lnox_limits, only: all_within
  use lnox_status, only: lnox_ok, lnox_bad_value
  implicit none
  private
  public :: distribute_on_isotherms

  real(sp), parameter :: lower_k = freezing_k - 15, upper_k = freezing_k - 45

  ! The normal distribution is tabulated to 5 standard deviations; between entries it is within 1e-6.
  integer, parameter :: per_sigma = 200, middle = 5 * per_sigma

contains

  !> Cloud-to-ground NO peaks at -15 C, between the ground and the top. Intracloud NO peaks equally at
  !> -15 C and, if the cloud reaches it, -45 C, between the base and the top. Layers may be in either order.
  pure recursive subroutine distribute_on_isotherms(n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, &
                                                    temperature_k, cloud_base_m, cloud_top_m, fallback_top_m, &
                                                    layered, status, span)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: cg_column(n_columns), ic_column(n_columns)   !! any unit
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(in) :: temperature_k(n_columns, n_layers)
    real(sp), intent(in) :: cloud_base_m(n_columns), cloud_top_m(n_columns), fallback_top_m   !! above the ground
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer, intent(in), optional :: span(2)   !! see take_span
    real(sp) :: normal(2, 0:2 * middle)
    ! A batch's own copies, with n columns to a layer and the ground first.
    real(sp), dimension(batch_width(n_layers, width) * (n_layers + 1)) :: own_m, own_pa, own_k, shared
    integer :: active(width), starts(width + 1), n_pieces, from, to, first, last, n, k
    logical :: down

    call take_span(n_columns, span, from, to)
    status = lnox_bad_value
    if (.not. all_within(to - from + 1, cg_column(from:to), 0.0_sp, huge(1.0_sp))) return
    if (.not. all_within(to - from + 1, ic_column(from:to), 0.0_sp, huge(1.0_sp))) return
    status = lnox_ok
    normal(1, :) = (/(real(0.5_dp * erf(real(k - middle, dp) / (per_sigma * sqrt(2.0_dp))), sp), k=0, 2 * middle)/)
    normal(2, :) = (/normal(1, 1:) - normal(1, :2 * middle - 1), 0.0_sp/)

    down = runs_down(n_columns, n_layers, edge_m)
    last = from - 1
    do while (last < to)
      first = last + 1
      call find_batch(to, cg_column, first, batch_width(n_layers, width), last, n, active, ic_column)
      if (n == 0) then
        layered(first:last, :) = 0.0_sp
        cycle
      end if
      call find_long_pieces(last, n, active, n_pieces, starts)
      do k = 0, n_layers
        call gather_pieces(last, n, active, n_pieces, starts, edge_m(1, edge_at(k, n_layers, down)), own_m(k * n + 1))
        call gather_pieces(last, n, active, n_pieces, starts, edge_pa(1, edge_at(k, n_layers, down)), own_pa(k * n + 1))
      end do
      do k = 1, n_layers
        call gather_pieces(last, n, active, n_pieces, starts, temperature_k(1, layer_at(k, n_layers, down)), &
                           own_k((k - 1) * n + 1))
      end do
      call share_batch(n, n_layers, normal, cg_column(active(:n)), ic_column(active(:n)), own_m, own_pa, own_k, &
                       cloud_base_m(active(:n)), cloud_top_m(active(:n)), fallback_top_m, shared)
      do k = 1, n_layers
        call spread_pieces(first, last, n, active, n_pieces, starts, shared((k - 1) * n + 1), &
                           layered(1, layer_at(k, n_layers, down)))
      end do
    end do
  end subroutine distribute_on_isotherms

  pure recursive subroutine share_batch(n, n_layers, normal, cg_column, ic_column, edge_m, edge_pa, temperature_k, &
                                        cloud_base_m, cloud_top_m, fallback_top_m, layered)
    integer, intent(in) :: n, n_layers
    real(sp), intent(in) :: normal(2, 0:2 * middle), cg_column(n), ic_column(n)
    real(sp), intent(in) :: edge_m(n, 0:n_layers), edge_pa(n, 0:n_layers), temperature_k(n, n_layers)
    real(sp), intent(in) :: cloud_base_m(n), cloud_top_m(n), fallback_top_m
    real(sp), intent(out) :: layered(n, n_layers)
    real(sp), dimension(n) :: lower_m, upper_m, base_m, top_m, upper_share
    real(sp) :: weight(n, n_layers, 2), total(n, 3)
    integer :: k

    top_m = storm_top(cloud_top_m, fallback_top_m, edge_m(:, n_layers) - edge_m(:, 0))
    base_m = merge(cloud_base_m, 0.0_sp, cloud_top_m > 0 .and. cloud_base_m < 0.9_sp * top_m)
    call isotherm_height(n, n_layers, temperature_k, edge_m, lower_k, lower_m)
    call isotherm_height(n, n_layers, temperature_k, edge_m, upper_k, upper_m)
    upper_share = merge(0.5_sp, 0.0_sp, upper_m < top_m)
    lower_m = within_cloud(lower_m, base_m, top_m)
    upper_m = within_cloud(upper_m, base_m, top_m)

    call weigh_peak(lower_m, 0 * base_m, layered, total(:, 1))
    call weigh_peak(lower_m, base_m, weight(:, :, 1), total(:, 2))
    call weigh_peak(upper_m, base_m, weight(:, :, 2), total(:, 3))
    total(:, 1) = cg_column / total(:, 1)
    total(:, 2) = ic_column * (1 - upper_share) / total(:, 2)
    total(:, 3) = ic_column * upper_share / total(:, 3)
    do k = 1, n_layers
      layered(:, k) = layered(:, k) * total(:, 1) + weight(:, k, 1) * total(:, 2) + weight(:, k, 2) * total(:, 3)
    end do

  contains

    !> The width of a peak is a third of the distance to its nearer bound.
    pure recursive subroutine weigh_peak(centre_m, floor_m, peak, peak_total)
      real(sp), intent(in) :: centre_m(n), floor_m(n)
      real(sp), intent(out) :: peak(n, n_layers), peak_total(n)
      real(sp), dimension(n) :: per_m, origin_m, lowest, highest, place, previous
      real(sp) :: line(2, n)
      integer :: edge, start(n), row(n)
      logical :: under

      per_m = 3 * per_sigma / min(centre_m - floor_m, top_m - centre_m)
      origin_m = edge_m(:, 0) + centre_m
      lowest = max(0.0_sp, middle + (floor_m - centre_m) * per_m)
      highest = min(2.0_sp * middle, middle + (top_m - centre_m) * per_m)
      start = 0
      row = -1
      peak_total = tiny(1.0_sp)
      place = max(lowest, min(highest, middle + (edge_m(:, 0) - origin_m) * per_m))
      call find_lines(n, size(normal, 2), normal, start, place, row, line)
      previous = line(1, :) + (place - int(place)) * line(2, :)
      under = count(place > lowest) == 0
      do edge = 1, n_layers
        place = max(lowest, min(highest, middle + (edge_m(:, edge) - origin_m) * per_m))
        ! Many thin layers lie wholly under a peak.
        if (under) under = count(place > lowest) == 0
        if (under) then
          peak(:, edge) = 0.0_sp
          cycle
        end if
        call find_lines(n, size(normal, 2), normal, start, place, row, line)
        call weigh_layer(n, line, place, edge_pa(1, edge - 1), edge_pa(1, edge), previous, peak(1, edge), &
                         peak_total)
      end do
    end subroutine weigh_peak

  end subroutine share_batch

  pure recursive subroutine weigh_layer(n, line, place, near_pa, far_pa, previous, weight, total)
    integer, intent(in) :: n
    real(sp), intent(in) :: line(2, n), place(n), near_pa(n), far_pa(n)
    real(sp), intent(inout) :: previous(n)   !! the distribution at the near edge, and then at the far one
    real(sp), intent(out) :: weight(n)
    real(sp), intent(inout) :: total(n)
    real(sp) :: current
    integer :: i

    do i = 1, n
      current = line(1, i) + (place(i) - int(place(i))) * line(2, i)
      weight(i) = abs(current - previous(i)) * max(1.0_sp, near_pa(i) + far_pa(i))
      total(i) = total(i) + weight(i)
      previous(i) = current
    end do
  end subroutine weigh_layer

end module lnox_decaria
