!> A status with the words that explain it.
module lnox_report
  use lnox_kinds, only: dp
  use lnox_status, only: lnox_ok, lnox_bad_name
  implicit none
  private
  public :: failed, number_text, shape_text, look_up

  integer, parameter, public :: message_length = 320

  ! Text has fixed lengths throughout: gfortran keeps the length of a variable result in static memory.
  type, public :: report
    integer :: status = lnox_ok
    character(len=message_length) :: message = ""
  end type report

contains

  pure logical function failed(outcome)
    type(report), intent(in) :: outcome

    failed = outcome%status /= lnox_ok
  end function failed

  !> A finite number, without trailing zeros.
  pure character(len=24) function number_text(x) result(text)
    real(dp), intent(in) :: x
    integer :: last

    if (abs(x) >= 1.0e7_dp .or. (abs(x) < 1.0e-3_dp .and. abs(x) > 0.0_dp)) then
      write (text, "(es12.3e3)") x
    else
      write (text, "(f16.4)") x
      last = verify(text, "0 ", back=.true.)
      if (text(last:last) == ".") last = last - 1
      text = text(:last)
    end if
    text = adjustl(text)
  end function number_text

  pure character(len=48) function shape_text(extents) result(text)
    integer, intent(in) :: extents(:)

    write (text, "(*(i0, :, ' x '))") extents
  end function shape_text

  !> Find a name in a list, in any letter case.
  pure subroutine look_up(what, name, names, place, outcome)
    character(len=*), intent(in) :: what, name, names(:)
    integer, intent(out) :: place
    type(report), intent(out) :: outcome
    character(len=len(name)) :: lower
    integer :: i

    lower = adjustl(name)
    do i = 1, len(lower)
      if (lge(lower(i:i), "A") .and. lle(lower(i:i), "Z")) lower(i:i) = achar(iachar(lower(i:i)) + 32)
    end do
    do place = 1, size(names)
      if (lower == names(place)) return
    end do
    place = 0
    outcome = report(lnox_bad_name, "there is no "//what//" '"//trim(name)//"'; choose from "//names(1))
    do i = 2, size(names)
      if (len_trim(outcome%message) + len(names) + len(", , and more") > message_length) then
        outcome%message = trim(outcome%message)//", and more"
        exit
      end if
      if (names(i) /= names(i - 1)) outcome%message = trim(outcome%message)//", "//names(i)
    end do
  end subroutine look_up

end module lnox_report
