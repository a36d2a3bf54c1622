!> Most columns have no lightning. These list the others a batch at a time, and move their values to and fro.
module lnox_batches
  use lnox_kinds, only: sp, i32
  implicit none
  private
  public :: batch_width, take_span, find_batch, gather, find_pieces, find_long_pieces, gather_pieces
  public :: spread_out, spread_pieces

  integer, parameter :: window = 32, piece = 8
  !> The stretch of a layer under a batch must stay in the cache between its clearing and its filling.
  integer, parameter, public :: max_span = 262144

contains

  !> How many columns a batch may have if it holds all their layers, so that its arrays fit on a thread's stack.
  elemental integer function batch_width(n_layers, widest)
    integer, intent(in) :: n_layers, widest

    batch_width = max(2 * window, min(widest, 24000 / (n_layers + 1)))
  end function batch_width

  !> The columns that a kernel fills: the first and last of `span`, or else all. It leaves the others as they are.
  pure recursive subroutine take_span(n_columns, span, from, to)
    integer, intent(in) :: n_columns
    integer, intent(in), optional :: span(2)
    integer, intent(out) :: from, to

    from = 1
    to = n_columns
    if (.not. present(span)) return
    from = span(1)
    to = span(2)
  end subroutine take_span

  !> List the next columns that are not zero. A negative one or a NaN is listed too, for the caller to refuse.
  pure recursive subroutine find_batch(n_columns, column, start, capacity, finish, n, active, other)
    integer, intent(in) :: n_columns, start
    real(sp), intent(in) :: column(n_columns)
    integer, intent(in) :: capacity   !! 32 or more
    integer, intent(out) :: finish    !! the batch's last column
    integer, intent(out) :: n, active(capacity)
    real(sp), intent(in), optional :: other(n_columns)   !! a column is also listed where this is not zero
    integer :: i, step, found
    integer(i32), parameter :: bit(window) = (/(ibset(0_i32, i), i=0, window - 1)/)
    integer(i32) :: marks   ! a bit for each column of the window

    found = 0
    finish = start - 1
    do while (finish < n_columns .and. finish - start < max_span .and. found + window <= capacity)
      step = min(window, n_columns - finish)
      marks = 0
      !$omp simd reduction(ior:marks)
      do i = 1, step
        marks = ior(marks, iand(bit(i), -min(1_i32, ibclr(transfer(column(finish + i), marks), 31))))
      end do
      if (present(other)) then
        !$omp simd reduction(ior:marks)
        do i = 1, step
          marks = ior(marks, iand(bit(i), -min(1_i32, ibclr(transfer(other(finish + i), marks), 31))))
        end do
      end if
      if (marks == not(0_i32)) then
        do i = 1, window
          active(found + i) = finish + i
        end do
        found = found + window
        marks = 0
      else if (popcnt(marks) > 4) then
        ! A loop of fixed length spares the processor a wrong guess at its end.
        !GCC$ unroll 32
        do i = 1, window
          active(found + 1) = finish + i
          found = found + ibits(marks, i - 1, 1)
        end do
        marks = 0
      end if
      do while (marks /= 0)
        found = found + 1
        active(found) = finish + 1 + trailz(marks)
        marks = ibclr(marks, trailz(marks))
      end do
      finish = finish + step
    end do
    n = found
  end subroutine find_batch

  pure recursive subroutine gather(n_columns, n, active, field, values)
    integer, intent(in) :: n_columns, n, active(n)   !! at least one, rising
    real(sp), intent(in) :: field(n_columns)
    real(sp), intent(out) :: values(n)
    integer :: i

    if (active(n) - active(1) == n - 1) then
      values = field(active(1):active(n))
      return
    end if
    do i = 1, n
      values(i) = field(active(i))
    end do
  end subroutine gather

  !> Cut a list into pieces of neighbouring columns, but for those too near the end of the list or of the field.
  pure recursive subroutine find_pieces(n_columns, n, active, n_pieces, starts)
    integer, intent(in) :: n_columns, n, active(n)
    integer, intent(out) :: n_pieces, starts(n + 1)   !! places in the list; the last is that of the first column left
    integer :: i

    n_pieces = 0
    starts(1) = 1
    if (active(n) - active(1) == n - 1) return
    do i = 2, n
      if (starts(n_pieces + 1) > n - piece .or. active(starts(n_pieces + 1)) > n_columns - piece) return
      if (active(i) == active(i - 1) + 1 .and. i - starts(n_pieces + 1) < piece) cycle
      n_pieces = n_pieces + 1
      starts(n_pieces + 1) = i
    end do
  end subroutine find_pieces

  !> The same, but with no pieces if the storms are small. Those are moved to and fro faster column by column.
  pure recursive subroutine find_long_pieces(n_columns, n, active, n_pieces, starts)
    integer, intent(in) :: n_columns, n, active(n)
    integer, intent(out) :: n_pieces, starts(n + 1)

    n_pieces = 0
    starts(1) = 1
    if (4 * count(active(2:) > active(:n - 1) + 1) < n) call find_pieces(n_columns, n, active, n_pieces, starts)
  end subroutine find_long_pieces

  !> The same as gather, but with so few instructions that many more reads of memory are under way at once.
  !> A short piece is copied at full length, and the next overwrites the excess.
  pure recursive subroutine gather_pieces(n_columns, n, active, n_pieces, starts, field, values)
    integer, intent(in) :: n_columns, n, active(n), n_pieces, starts(n_pieces + 1)
    real(sp), intent(in) :: field(n_columns)
    real(sp), intent(out) :: values(n)
    integer :: i, to, from, left

    !GCC$ unroll 4
    do i = 1, n_pieces
      to = starts(i)
      from = active(to)
      values(to:to + piece - 1) = field(from:from + piece - 1)
    end do
    left = starts(n_pieces + 1)
    call gather(n_columns, n - left + 1, active(left:), field, values(left:))
  end subroutine gather_pieces

  !> Write a batch's stretch of one layer: its values, and zeros between them.
  pure recursive subroutine spread_out(start, finish, n, active, values, layer)
    integer, intent(in) :: start, finish, n, active(n)
    real(sp), intent(in) :: values(n)
    real(sp), intent(inout) :: layer(finish)
    integer :: i

    if (n == finish - start + 1) then
      layer(start:finish) = values
      return
    end if
    ! A long clear is the fastest write there is, and it leaves the stretch in cache for the values.
    layer(start:finish) = 0.0_sp
    !GCC$ unroll 4
    do i = 1, n
      layer(active(i)) = values(i)
    end do
  end subroutine spread_out

  !> The same as spread_out, but faster under large storms. The pieces must be those of a field that ends at `finish`,
  !> because a short one is filled up with zeros.
  pure recursive subroutine spread_pieces(start, finish, n, active, n_pieces, starts, values, layer)
    integer, intent(in) :: start, finish, n, active(n), n_pieces, starts(n_pieces + 1)
    real(sp), intent(in) :: values(n)
    real(sp), intent(inout) :: layer(finish)
    integer :: i, j, from, to, length
    integer(i32), parameter :: kept(1 - piece:piece) = (/(merge(-1_i32, 0_i32, i <= 0), i=1 - piece, piece)/)

    if (n_pieces == 0) then
      call spread_out(start, finish, n, active, values, layer)
      return
    end if
    layer(start:finish) = 0.0_sp
    do i = 1, n_pieces
      from = starts(i) - 1
      to = active(starts(i)) - 1
      length = starts(i + 1) - starts(i)
      !$omp simd
      do j = 1, piece
        layer(to + j) = transfer(iand(transfer(values(from + j), 0_i32), kept(j - length)), 1.0_sp)
      end do
    end do
    do i = starts(n_pieces + 1), n
      layer(active(i)) = values(i)
    end do
  end subroutine spread_pieces

end module lnox_batches
