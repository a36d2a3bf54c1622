!> Copy a host's values and test their range in the same pass. The test costs little while memory is awaited.
module lnox_checked_copy
  use lnox_kinds, only: sp, i32
  implicit none
  private
  public :: copy_checked, copy_beside, bits_of, any_outside

  integer, parameter :: too_negative = 1, least_positive = 2, most_positive = 3

contains

  !> A range, as tests on the bits of a single real. They never trap on a NaN, and they vectorise on any processor.
  !> Read as an integer, a negative real is below every positive one, and grows with its size.
  pure recursive function bits_of(low, high) result(bits)
    real(sp), intent(in) :: low, high   !! high is positive
    integer(i32) :: bits(3)

    bits(too_negative) = ibset(merge(transfer(low, 0_i32) + 1_i32, 0_i32, low < 0), 31)
    bits(least_positive) = merge(transfer(low, 0_i32), 0_i32, low > 0)
    bits(most_positive) = transfer(high, 0_i32)
  end function bits_of

  elemental integer(i32) function is_outside(x, negative, least, most)
    real(sp), intent(in) :: x
    integer(i32), intent(in) :: negative, least, most

    is_outside = ior(merge(-1_i32, 0_i32, transfer(x, 0_i32) > most), &
                     iand(merge(-1_i32, 0_i32, transfer(x, 0_i32) >= negative), &
                          merge(-1_i32, 0_i32, transfer(x, 0_i32) < least)))
  end function is_outside

  pure recursive logical function any_outside(n, values, bits)
    integer, intent(in) :: n
    real(sp), intent(in) :: values(n)
    integer(i32), intent(in) :: bits(3)

    any_outside = iany(is_outside(values, bits(too_negative), bits(least_positive), bits(most_positive))) /= 0
  end function any_outside

  pure recursive subroutine copy_checked(n, given, bits, kept, is_plain)
    integer, intent(in) :: n
    real(sp), intent(in) :: given(:)
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(out) :: kept(n)
    logical, intent(out) :: is_plain   !! no value is outside the range
    integer(i32) :: flags
    integer :: i

    flags = 0
    do i = 1, n
      kept(i) = given(i)
      flags = ior(flags, is_outside(given(i), bits(too_negative), bits(least_positive), bits(most_positive)))
    end do
    is_plain = flags == 0
  end subroutine copy_checked

  !> The bits of reals that are not negative have the reals' order, which flipping them all turns round.
  pure recursive subroutine copy_beside(n, given, before, flip, bits, kept, is_plain)
    integer, intent(in) :: n
    real(sp), intent(in) :: given(:), before(n)
    integer(i32), intent(in) :: flip
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(out) :: kept(n)
    logical, intent(out) :: is_plain
    integer(i32) :: flags, new, old, least, most
    integer :: i

    least = bits(least_positive)
    most = bits(most_positive)
    flags = 0
    do i = 1, n
      new = transfer(given(i), new)
      ! A bare assignment would be split off into a loop of its own. No sign is lost in the plain case.
      kept(i) = abs(given(i))
      old = transfer(before(i), old)
      flags = ior(ior(flags, ior(new, old)), ior(merge(0_i32, -1_i32, ieor(new, flip) > ieor(old, flip)), &
                  merge(-1_i32, 0_i32, new > most .or. new < least)))
    end do
    is_plain = flags >= 0
  end subroutine copy_beside

end module lnox_checked_copy
