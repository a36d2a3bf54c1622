!> CMAQ's profile on layers whose edge pressures are given cell by cell, as on WRF's hybrid layers.
!>
!> The share of NO below an edge depends on its pressure alone, so it is read from a table of straight pieces.
!> A column's result depends on that column alone, and not on the order of its layers.
module lnox_edge_profile
  use lnox_batches, only: take_span, find_batch, find_long_pieces, gather_pieces, spread_pieces
  use lnox_kinds, only: sp, dp, i32
  use lnox_limits, only: highest_surface_pa, lowest_bits, highest_bits, huge_bits
  use lnox_pressure_profile, only: profile_above, share_by_formula
  use lnox_status, only: lnox_ok
  implicit none
  private
  public :: distribute_on_pressures

  ! A piece is within 1.5e-7 of the formula. Its width is a power of two, so that a place on it is exact.
  real(sp), parameter :: piece_pa = 32.0_sp
  integer, parameter :: per_node = 8, last_node = int(highest_surface_pa / (piece_pa * per_node))
  integer, parameter :: last_piece = (last_node + 1) * per_node - 1
  !> Layers that hold less of the profile than this would magnify the table's error past 2e-6.
  real(sp), parameter :: least_total = 0.3_sp

  ! A block of columns moves up by a few layers at a time, which keeps several reads of memory under way.
  integer, parameter :: width = 32, depth = 6
  ! Not a power of two, or the work arrays would compete for the same cache sets.
  integer, parameter :: most_blocks = 129, capacity = most_blocks * width

  !> Where a block of columns stands, at the last edge that was read.
  type :: column_block
    real(sp), dimension(width) :: amount, per_total, below
    integer(i32), dimension(width) :: near_bits, rising   !! rising is -1 where pressure rises, and else 0
    integer(i32) :: doubt(width)                          !! negative where the formula must refuse or redo a column
  end type column_block

contains

  pure recursive subroutine distribute_on_pressures(n_columns, n_layers, column, edge_pa, profile, layered, status, &
                                                    span)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: column(n_columns)                !! any unit
    real(sp), intent(in) :: edge_pa(n_columns, 0:n_layers)   !! used only where there is lightning
    integer, intent(in) :: profile
    real(sp), intent(inout) :: layered(n_columns, n_layers)  !! the unit of column
    integer, intent(out) :: status
    integer, intent(in), optional :: span(2)                 !! see take_span
    real(sp) :: table(2, 0:last_piece), own_pa(capacity, depth), values(capacity, depth)
    type(column_block) :: blocks(most_blocks)
    integer :: active(capacity), starts(capacity + 1)
    integer :: from, to, start, finish, n, n_pieces, n_blocks, lowest, m, b, k, i
    logical :: in_place

    status = lnox_ok
    call tabulate(profile, table)
    call take_span(n_columns, span, from, to)
    finish = from - 1
    do while (finish < to)
      start = finish + 1
      call find_batch(to, column, start, capacity, finish, n, active)
      if (n == 0) then
        layered(start:finish, :) = 0.0_sp
        cycle
      end if
      in_place = n == finish - start + 1 .and. n >= width
      if (in_place) then
        ! The columns past the last whole block are left to the next batch.
        n = n / width * width
        finish = active(n)
      end if
      call find_long_pieces(finish, n, active, n_pieces, starts)
      n_blocks = (n + width - 1) / width
      own_pa(n + 1:n_blocks * width, :) = 0.0_sp
      call gather_pieces(finish, n, active, n_pieces, starts, column, own_pa(1, 1))
      call gather_pieces(finish, n, active, n_pieces, starts, edge_pa(1, 0), own_pa(1, 2))
      call gather_pieces(finish, n, active, n_pieces, starts, edge_pa(1, n_layers), own_pa(1, 3))
      do b = 1, n_blocks
        i = (b - 1) * width + 1
        call begin_block(table, own_pa(i, 1), own_pa(i, 2), own_pa(i, 3), blocks(b))
      end do
      do lowest = 1, n_layers, depth
        m = min(depth, n_layers - lowest + 1)
        if (in_place) then
          call fill_layers(n_blocks, m, n_columns, table, edge_pa(start, lowest), blocks, layered(start, lowest))
          cycle
        end if
        do k = 1, m
          call gather_pieces(finish, n, active, n_pieces, starts, edge_pa(1, lowest + k - 1), own_pa(1, k))
        end do
        call fill_layers(n_blocks, m, capacity, table, own_pa, blocks, values)
        do k = 1, m
          call spread_pieces(start, finish, n, active, n_pieces, starts, values(1, k), layered(1, lowest + k - 1))
        end do
      end do
      do b = 1, n_blocks
        if (iany(blocks(b)%doubt) >= 0) cycle
        do i = (b - 1) * width + 1, min(n, b * width)
          if (blocks(b)%doubt(i - (b - 1) * width) >= 0) cycle
          call share_by_formula(column(active(i)), edge_pa(active(i), :), profile, layered(active(i), :), status)
          if (status /= lnox_ok) return
        end do
      end do
    end do
  end subroutine distribute_on_pressures

  !> The share below the start of each piece, and its change along it. Counting from the ground keeps the digits
  !> of the thin layers there. Cubics through every eighth start are within 1e-8, and save most of the time.
  pure recursive subroutine tabulate(profile, table)
    integer, intent(in) :: profile
    real(sp), intent(out) :: table(2, 0:last_piece)
    real(dp) :: node(-1:last_node + 2), t(per_node), basis(per_node, -1:2)
    integer :: i

    do i = -1, last_node + 2
      node(i) = profile_above(i * per_node * real(piece_pa, dp), profile)
    end do
    node = node(last_node + 2) - node
    t = (/(real(i, dp) / per_node, i=0, per_node - 1)/)
    basis(:, -1) = -t * (t - 1) * (t - 2) / 6
    basis(:, 0) = (t + 1) * (t - 1) * (t - 2) / 2
    basis(:, 1) = -(t + 1) * t * (t - 2) / 2
    basis(:, 2) = (t + 1) * t * (t - 1) / 6
    do i = 0, last_node
      table(1, i * per_node:(i + 1) * per_node - 1) = &
        real((basis(:, -1) * node(i - 1) + basis(:, 0) * node(i)) &
             + (basis(:, 1) * node(i + 1) + basis(:, 2) * node(i + 2)), sp)
    end do
    do i = 0, last_piece - 1
      table(2, i) = table(1, i + 1) - table(1, i)
    end do
    table(2, last_piece) = 0.0_sp
  end subroutine tabulate

  !> Scale each column by its first and last edges, and check those. An edge out of range between them is out of order.
  pure recursive subroutine begin_block(table, column, first_pa, last_pa, at)
    real(sp), intent(in) :: table(2, 0:last_piece), column(width), first_pa(width), last_pa(width)
    type(column_block), intent(out) :: at
    integer(i32) :: far_bits(width), magnitude
    real(sp) :: line(2, width), total
    integer :: row(width), i

    at%near_bits = in_table(first_pa)
    far_bits = in_table(last_pa)
    row = piece_of(at%near_bits)
    call look_up(1, table, row, line)
    at%below = line(1, :) + part_of(at%near_bits) * line(2, :)
    row = piece_of(far_bits)
    call look_up(1, table, row, line)
    do i = 1, width
      at%rising(i) = merge(-1_i32, 0_i32, far_bits(i) > at%near_bits(i))
      total = abs((line(1, i) + part_of(far_bits(i)) * line(2, i)) - at%below(i))
      at%per_total(i) = 1 / max(total, least_total)
      magnitude = min(ibclr(transfer(column(i), 0_i32), 31), huge_bits)
      at%amount(i) = transfer(magnitude, 1.0_sp)
      at%doubt(i) = ior(ior(outside(first_pa(i)), outside(last_pa(i))), max(at%near_bits(i), far_bits(i)) - lowest_bits)
      at%doubt(i) = ior(at%doubt(i), transfer(total - least_total, 0_i32))
      at%doubt(i) = ior(at%doubt(i), merge(-1_i32, 0_i32, magnitude /= transfer(column(i), 0_i32)))
    end do
  end subroutine begin_block

  !> Move each block on by `depth` edges. A fixed count keeps a column's state in registers, so with fewer layers
  !> the last edge is read again. Those steps are written first, and the true layer then takes their place.
  pure recursive subroutine fill_layers(n_blocks, n_layers, stride, table, far_pa, blocks, layered)
    integer, intent(in) :: n_blocks, n_layers, stride
    real(sp), intent(in) :: table(2, 0:last_piece), far_pa((n_layers - 1) * stride + n_blocks * width)
    type(column_block), intent(inout) :: blocks(n_blocks)
    real(sp), intent(inout) :: layered((n_layers - 1) * stride + n_blocks * width)
    real(sp) :: line(2, width, depth), part(width, depth), upto, below, first, amount, per_total
    integer(i32) :: counted(depth), bits, near_bits, rising, doubt
    integer :: row(width, depth), offset(depth), before, b, k, i

    do k = 1, depth
      offset(k) = (min(k, n_layers) - 1) * stride
      counted(k) = merge(-1_i32, 0_i32, k <= n_layers)
    end do
    do b = 1, n_blocks
      before = (b - 1) * width
      !$omp simd private(bits, near_bits, rising, doubt)
      do i = 1, width
        near_bits = blocks(b)%near_bits(i)
        rising = blocks(b)%rising(i)
        doubt = blocks(b)%doubt(i)
        !GCC$ unroll 6
        do k = 1, depth
          bits = in_table(far_pa(offset(k) + before + i))
          ! The step from the near edge, in the column's direction, less one.
          doubt = ior(doubt, iand(counted(k), ieor(near_bits - bits, rising) + not(rising)))
          near_bits = bits
          row(i, k) = piece_of(bits)
          part(i, k) = part_of(bits)
        end do
        blocks(b)%near_bits(i) = near_bits
        blocks(b)%doubt(i) = doubt
      end do
      call look_up(depth, table, row, line)
      !$omp simd private(upto, below, first, amount, per_total)
      do i = 1, width
        amount = blocks(b)%amount(i)
        per_total = blocks(b)%per_total(i)
        first = blocks(b)%below(i)
        upto = line(1, i, depth) + part(i, depth) * line(2, i, depth)
        blocks(b)%below(i) = upto
        !GCC$ unroll 6
        do k = depth - 1, 1, -1
          below = line(1, i, k) + part(i, k) * line(2, i, k)
          layered(offset(k + 1) + before + i) = amount * min(1.0_sp, abs(upto - below) * per_total)
          upto = below
        end do
        layered(before + i) = amount * min(1.0_sp, abs(upto - first) * per_total)
      end do
    end do
  end subroutine fill_layers

  !> This loop stands alone, because it is the one that cannot be vectorised.
  pure recursive subroutine look_up(n_layers, table, row, line)
    integer, intent(in) :: n_layers, row(width * n_layers)
    real(sp), intent(in) :: table(2, 0:last_piece)
    real(sp), intent(out) :: line(2, width * n_layers)
    integer :: i

    !GCC$ unroll 16
    do i = 1, width * n_layers
      line(:, i) = table(:, row(i))
    end do
  end subroutine look_up

  !> The bits of a pressure, or of another that is safe to look up.
  elemental integer(i32) function in_table(pressure_pa)
    real(sp), intent(in) :: pressure_pa

    in_table = max(0_i32, min(transfer(pressure_pa, 0_i32), highest_bits))
  end function in_table

  !> Negative for a pressure that is negative, too high or NaN.
  elemental integer(i32) function outside(pressure_pa)
    real(sp), intent(in) :: pressure_pa

    outside = ior(transfer(pressure_pa, 0_i32), highest_bits - ibclr(transfer(pressure_pa, 0_i32), 31))
  end function outside

  elemental integer function piece_of(bits)
    integer(i32), intent(in) :: bits

    piece_of = int(transfer(bits, 1.0_sp) * (1 / piece_pa))
  end function piece_of

  !> How far along its piece a pressure lies, from 0 to 1.
  elemental real(sp) function part_of(bits)
    integer(i32), intent(in) :: bits

    part_of = transfer(bits, 1.0_sp) * (1 / piece_pa) - real(piece_of(bits), sp)
  end function part_of

end module lnox_edge_profile
