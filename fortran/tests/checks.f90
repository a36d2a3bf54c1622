!> The little that the test programs share.
module checks
  use lnox_kinds, only: sp, dp, i32
  implicit none
  private
  public :: check, near, same_bits, random_field, not_a_number

contains

  subroutine check(condition, claim)
    logical, intent(in) :: condition
    character(len=*), intent(in) :: claim

    if (condition) return
    print "(2a)", "FAILED: ", claim
    error stop 1
  end subroutine check

  !> Equal to a millionth.
  elemental logical function near(found, expected)
    real(sp), intent(in) :: found
    real(dp), intent(in) :: expected

    near = abs(found - expected) <= 1.0e-6_dp * abs(expected)
  end function near

  elemental logical function same_bits(a, b)
    real(sp), intent(in) :: a, b

    same_bits = transfer(a, 0_i32) == transfer(b, 0_i32)
  end function same_bits

  !> Uniform numbers that depend on the seed alone.
  function random_field(n, seed, low, high) result(values)
    integer, intent(in) :: n, seed
    real(sp), intent(in) :: low, high
    real(sp) :: values(n)
    integer :: words, i

    call random_seed(size=words)
    call random_seed(put=[(seed * 7919 + i, i=1, words)])
    call random_number(values)
    values = low + (high - low) * values
  end function random_field

  real(sp) function not_a_number()
    not_a_number = transfer(-1_i32, 1.0_sp)
  end function not_a_number

end module checks
