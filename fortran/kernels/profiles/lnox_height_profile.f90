!> Profiles that stretch a table from the ground to the cloud top. Layers may be in either order.
module lnox_height_profile
  use lnox_atmosphere, only: edge_at, layer_at, runs_down, isotherm_height, freezing_k
  use lnox_batches, only: batch_width, take_span, find_batch, find_long_pieces, gather, gather_pieces, spread_out, &
                          spread_pieces
  use lnox_kinds, only: sp, dp
  use lnox_limits, only: all_within
  use lnox_status, only: lnox_ok, lnox_bad_layers, lnox_bad_value
  implicit none
  private
  public :: storm_top, within_cloud, place_anchor, distribute_on_heights, weight_by_pressure, find_lines

  !> Where there are flashes but the model has no deep cloud.
  real(sp), parameter, public :: default_fallback_top_m = 12000.0_sp
  integer, parameter, public :: stretch_nonzero = 2
  !> An isotherm outside the cloud is moved this share of its depth inside.
  real(sp), parameter :: margin = 0.1_sp

  !> Columns worked on together.
  integer, parameter, public :: width = 1200

contains

  !> The height to which a profile reaches. It stops at the model's top, so that no NO is lost above it.
  elemental real(sp) function storm_top(cloud_top_m, fallback_top_m, model_top_m)
    real(sp), intent(in) :: cloud_top_m   !! 0 without a deep cloud
    real(sp), intent(in) :: fallback_top_m, model_top_m

    storm_top = max(1.0_sp, min(merge(cloud_top_m, fallback_top_m, cloud_top_m > 0), model_top_m))
  end function storm_top

  elemental real(sp) function within_cloud(height_m, base_m, top_m)
    real(sp), intent(in) :: height_m, base_m, top_m

    within_cloud = height_m
    if (height_m < base_m + 0.01_sp * (top_m - base_m)) within_cloud = base_m + margin * (top_m - base_m)
    if (height_m > top_m - 0.01_sp * (top_m - base_m)) within_cloud = top_m - margin * (top_m - base_m)
  end function within_cloud

  !> The height above the ground at which a table's anchor is held: the isotherm's highest crossing, within the cloud.
  pure recursive subroutine place_anchor(n_columns, n_layers, temperature_k, edge_m, cloud_top_m, fallback_top_m, &
                                         celsius, anchor_m, is_moved)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: temperature_k(n_columns, n_layers), edge_m(n_columns, 0:n_layers)
    real(sp), intent(in) :: cloud_top_m(n_columns), fallback_top_m, celsius
    real(sp), intent(out) :: anchor_m(n_columns)
    logical, intent(out), optional :: is_moved(n_columns)   !! the isotherm is not between the ground and the top
    real(sp) :: isotherm_m
    integer :: i

    call isotherm_height(n_columns, n_layers, temperature_k, edge_m, freezing_k + celsius, anchor_m)
    do i = 1, n_columns
      isotherm_m = anchor_m(i)
      anchor_m(i) = within_cloud(isotherm_m, 0.0_sp, &
                                 storm_top(cloud_top_m(i), fallback_top_m, abs(edge_m(i, n_layers) - edge_m(i, 0))))
      if (present(is_moved)) is_moved(i) = abs(anchor_m(i) - isotherm_m) > 0
    end do
  end subroutine place_anchor

  !> Share each column among its layers by their exact overlap with the table's bins.
  pure recursive subroutine distribute_on_heights(n_columns, n_layers, column, edge_m, cloud_top_m, fallback_top_m, &
                                                  regime, n_bins, n_regimes, bin_edge, weight, stretch, layered, &
                                                  status, anchor, anchor_m, span)
    integer, intent(in) :: n_columns, n_layers, n_bins, n_regimes
    real(sp), intent(in) :: column(n_columns)                !! any unit
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers)    !! the lowest is the ground
    real(sp), intent(in) :: cloud_top_m(n_columns), fallback_top_m
    integer, intent(in) :: regime(n_columns)                 !! each column's part of the table
    real(sp), intent(in) :: bin_edge(0:n_bins)               !! rising from 0, any unit
    real(sp), intent(in) :: weight(n_bins, n_regimes)        !! any scale
    integer, intent(in) :: stretch                           !! stretch_nonzero drops empty bins at the top
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    real(sp), intent(in), optional :: anchor                 !! this height of the table, in its unit,
    real(sp), intent(in), optional :: anchor_m(n_columns)    !! is held here, as place_anchor gives it
    integer, intent(in), optional :: span(2)                 !! see take_span
    ! The share below each bin's base, and within the bin. One more bin stands for all that is above.
    real(sp) :: shares(2, 0:n_bins, n_regimes), reach(n_regimes)
    real(sp), dimension(width) :: amount, ground_m, top_m, held_m, per_m, table_top, height_m, place, below, values
    real(sp) :: line(2, width)
    integer :: active(width), start(width), row(width), starts(width + 1)
    integer :: n_pieces, from, to, first, last, n, k, layer, r
    logical :: down, even, spent

    status = lnox_bad_layers
    if (abs(bin_edge(0)) > 0 .or. any(bin_edge(1:) <= bin_edge(:n_bins - 1))) return
    call take_span(n_columns, span, from, to)
    status = lnox_bad_value
    if (.not. all_within(to - from + 1, column(from:to), 0.0_sp, huge(column))) return
    do r = 1, n_regimes
      if (any(weight(:, r) < 0) .or. all(weight(:, r) <= 0)) return
      call accumulate(n_bins, weight(:, r), shares(:, :, r))
      reach(r) = bin_edge(merge(count(shares(1, :, r) < 1), n_bins, stretch == stretch_nonzero))
    end do
    if (present(anchor_m)) then
      status = lnox_bad_layers
      if (anchor <= 0 .or. any(anchor >= reach)) return
    end if
    reach = reach / bin_edge(1)
    status = lnox_ok
    even = all(abs(bin_edge / bin_edge(1) - (/(k, k=0, n_bins)/)) < 1.0e-6_sp)

    down = runs_down(n_columns, n_layers, edge_m)
    last = from - 1
    do while (last < to)
      first = last + 1
      call find_batch(to, column, first, width, last, n, active)
      if (n == 0) then
        layered(first:last, :) = 0.0_sp
        cycle
      end if
      call find_long_pieces(last, n, active, n_pieces, starts)
      call gather(n_columns, n, active, column, amount)
      call gather_pieces(last, n, active, n_pieces, starts, edge_m(1, edge_at(0, n_layers, down)), ground_m)
      call gather_pieces(last, n, active, n_pieces, starts, edge_m(1, edge_at(n_layers, n_layers, down)), height_m)
      top_m(:n) = storm_top(cloud_top_m(active(:n)), fallback_top_m, height_m(:n) - ground_m(:n))
      if (present(anchor_m)) held_m(:n) = anchor_m(active(:n))
      table_top(:n) = reach(regime(active(:n)))
      per_m(:n) = table_top(:n) / top_m(:n)
      start(:n) = (regime(active(:n)) - 1) * (n_bins + 1)
      below(:n) = 0.0_sp
      row(:n) = -1
      spent = .false.
      do k = 1, n_layers
        layer = layer_at(k, n_layers, down)
        if (.not. spent) spent = all(below(:n) >= 1)
        if (spent) then
          layered(first:last, layer) = 0.0_sp
          cycle
        end if
        call gather_pieces(last, n, active, n_pieces, starts, edge_m(1, edge_at(k, n_layers, down)), height_m)
        if (k == n_layers) then
          ! The last layer takes what is left, whatever rounding did.
          place(:n) = real(n_bins, sp)
        else if (present(anchor_m)) then
          values(:n) = anchored(height_m(:n) - ground_m(:n), held_m(:n), top_m(:n), anchor, table_top(:n) * bin_edge(1))
          call place_among_bins(n, n_bins, bin_edge, values, place)
        else if (even) then
          place(:n) = max(0.0_sp, min(real(n_bins, sp), (height_m(:n) - ground_m(:n)) * per_m(:n)))
        else
          values(:n) = (height_m(:n) - ground_m(:n)) * per_m(:n) * bin_edge(1)
          call place_among_bins(n, n_bins, bin_edge, values, place)
        end if
        call find_lines(n, size(shares) / 2, shares, start, place, row, line)
        if (n == last - first + 1) then
          call fill_layer(n, line, place, amount, below, layered(first, layer))
        else
          call fill_layer(n, line, place, amount, below, values)
          call spread_pieces(first, last, n, active, n_pieces, starts, values, layered(1, layer))
        end if
      end do
    end do
  end subroutine distribute_on_heights

  !> How many bins of uneven depth lie below each height.
  pure recursive subroutine place_among_bins(n, n_bins, bin_edge, height, place)
    integer, intent(in) :: n, n_bins
    real(sp), intent(in) :: bin_edge(0:n_bins), height(n)
    real(sp), intent(out) :: place(n)
    integer :: bin(width), edge, i

    bin(:n) = 0
    do edge = 1, n_bins - 1
      bin(:n) = bin(:n) + merge(1, 0, bin_edge(edge) <= height)
    end do
    do i = 1, n
      place(i) = (height(i) - bin_edge(bin(i))) / (bin_edge(bin(i) + 1) - bin_edge(bin(i)))
    end do
    place = bin(:n) + max(0.0_sp, min(1.0_sp, place))
  end subroutine place_among_bins

  !> The table's height at a height in the air. Its parts below and above the anchor are each stretched evenly.
  elemental real(sp) function anchored(height_m, anchor_m, top_m, anchor, table_top)
    real(sp), intent(in) :: height_m, anchor_m, top_m, anchor, table_top

    anchored = anchor * min(1.0_sp, height_m / anchor_m) &
             + (table_top - anchor) * max(0.0_sp, (height_m - anchor_m) / (top_m - anchor_m))
  end function anchored

  pure recursive subroutine accumulate(n_bins, weight, shares)
    integer, intent(in) :: n_bins
    real(sp), intent(in) :: weight(n_bins)
    real(sp), intent(out) :: shares(2, 0:n_bins)
    real(dp) :: total(0:n_bins)
    integer :: bin

    total(0) = 0.0_dp
    do bin = 1, n_bins
      total(bin) = total(bin - 1) + weight(bin)
    end do
    shares(1, :) = real(total / total(n_bins), sp)
    shares(2, :) = (/shares(1, 1:) - shares(1, :n_bins - 1), 0.0_sp/)
  end subroutine accumulate

  !> Look up the straight piece of a table on which each place lies. This is the one loop that cannot be
  !> vectorised, so it is skipped when no column has moved to another piece, as between thin layers.
  pure recursive subroutine find_lines(n, n_entries, table, start, place, row, line)
    integer, intent(in) :: n, n_entries
    real(sp), intent(in) :: table(2, 0:n_entries - 1)   !! each piece's value at its start, and its rise
    integer, intent(in) :: start(n)                     !! the entry from which a place counts
    real(sp), intent(in) :: place(n)
    integer, intent(inout) :: row(n)                    !! from the last call, or negative
    real(sp), intent(inout) :: line(2, n)
    integer :: i, moved

    moved = 0
    do i = 1, n
      moved = ior(moved, ieor(row(i), start(i) + int(place(i))))
      row(i) = start(i) + int(place(i))
    end do
    if (moved == 0) return
    !GCC$ unroll 8
    do i = 1, n
      line(:, i) = table(:, row(i))
    end do
  end subroutine find_lines

  pure recursive subroutine fill_layer(n, line, place, column, below, layer)
    integer, intent(in) :: n
    real(sp), intent(in) :: line(2, n), place(n), column(n)
    real(sp), intent(inout) :: below(n)   !! the share under this layer, and then under the next
    real(sp), intent(out) :: layer(n)
    real(sp) :: upto
    integer :: i

    do i = 1, n
      upto = max(below(i), min(1.0_sp, line(1, i) + (place(i) - int(place(i))) * line(2, i)))
      layer(i) = column(i) * (upto - below(i))
      below(i) = upto
    end do
  end subroutine fill_layer

  !> Weight each layer by its pressure, keeping the column.
  pure recursive subroutine weight_by_pressure(n_columns, n_layers, column, edge_pa, layered)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: column(n_columns), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    real(sp), dimension(width) :: near_pa, far_pa
    real(sp) :: weight(batch_width(n_layers, width), n_layers)
    real(dp) :: total(width)
    integer :: active(width), first, last, n, k

    last = 0
    do while (last < n_columns)
      first = last + 1
      call find_batch(n_columns, column, first, size(weight, 1), last, n, active)
      if (n == 0) cycle
      call gather(n_columns, n, active, edge_pa(1, 0), far_pa)
      do k = 1, n_layers
        near_pa(:n) = far_pa(:n)
        call gather(n_columns, n, active, edge_pa(1, k), far_pa)
        call gather(n_columns, n, active, layered(1, k), weight(1, k))
        weight(:n, k) = weight(:n, k) * max(1.0_sp, near_pa(:n) + far_pa(:n))
      end do
      ! From both ends at once, so that the order of the layers changes no bit.
      total(:n) = tiny(1.0_sp)
      do k = 1, n_layers / 2
        total(:n) = total(:n) + (real(weight(:n, k), dp) + weight(:n, n_layers + 1 - k))
      end do
      if (mod(n_layers, 2) == 1) total(:n) = total(:n) + weight(:n, n_layers / 2 + 1)
      total(:n) = column(active(:n)) / total(:n)
      do k = 1, n_layers
        weight(:n, k) = real(weight(:n, k) * total(:n), sp)
        call spread_out(first, last, n, active, weight(1, k), layered(1, k))
      end do
    end do
  end subroutine weight_by_pressure

end module lnox_height_profile
