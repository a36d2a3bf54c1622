!> The ranges that the kernels accept, and tests for them that are safe under floating-point traps.
module lnox_limits
  use lnox_kinds, only: sp, dp, i32
  use lnox_status, only: lnox_ok, lnox_bad_pressure, lnox_bad_value
  implicit none
  private
  public :: within, all_within, column_status

  !> From above the summit of Everest to below the Dead Sea.
  real(sp), parameter, public :: lowest_surface_pa = 30000.0_sp
  real(sp), parameter, public :: highest_surface_pa = 110000.0_sp
  !> Non-negative reals sort as their bits do, and integers never trap on a NaN.
  integer(i32), parameter, public :: lowest_bits = transfer(lowest_surface_pa, 0_i32)
  integer(i32), parameter, public :: highest_bits = transfer(highest_surface_pa, 0_i32)
  integer(i32), parameter, public :: huge_bits = transfer(huge(1.0_sp), 0_i32)

  integer, parameter :: i64 = selected_int_kind(18)

  !> Whether low <= x <= high. Comparing a NaN traps in a host's debug build, so look at its bits first.
  interface within
    module procedure within_single, within_double
  end interface within

contains

  elemental logical function within_single(x, low, high) result(inside)
    real(sp), intent(in) :: x, low, high

    inside = ibclr(transfer(x, 0_i32), 31) <= transfer(huge(x), 0_i32)
    if (inside) inside = x >= low .and. x <= high
  end function within_single

  elemental logical function within_double(x, low, high) result(inside)
    real(dp), intent(in) :: x, low, high

    inside = ibclr(transfer(x, 0_i64), 63) <= transfer(huge(x), 0_i64)
    if (inside) inside = x >= low .and. x <= high
  end function within_double

  !> all(within(x, low, high)) in a form that vectorises.
  pure logical function all_within(n, x, low, high)
    integer, intent(in) :: n
    real(sp), intent(in) :: x(n), low, high
    integer(i32) :: low_rank, high_rank, outside
    integer :: i

    low_rank = ordinal(low)
    high_rank = ordinal(high)
    outside = 0
    do i = 1, n
      outside = ior(outside, ior(merge(1, 0, ordinal(x(i)) < low_rank), merge(1, 0, ordinal(x(i)) > high_rank)))
    end do
    all_within = outside == 0
  end function all_within

  !> An integer that sorts as the real does, with NaN beyond the infinities.
  elemental integer(i32) function ordinal(x)
    real(sp), intent(in) :: x

    ordinal = transfer(x, 0_i32)
    ordinal = merge(-ibclr(ordinal, 31), ordinal, ordinal < 0)
  end function ordinal

  !> Why a column cannot be distributed, or lnox_ok. Pressure matters only where there is lightning.
  elemental integer function column_status(column, surface_pa) result(status)
    real(sp), intent(in) :: column       !! amount in the column, any unit
    real(sp), intent(in) :: surface_pa   !! surface pressure

    status = lnox_ok
    if (.not. within(column, 0.0_sp, huge(column))) then
      status = lnox_bad_value
    else if (column > 0.0_sp) then
      if (.not. within(surface_pa, lowest_surface_pa, highest_surface_pa)) status = lnox_bad_pressure
    end if
  end function column_status

end module lnox_limits
