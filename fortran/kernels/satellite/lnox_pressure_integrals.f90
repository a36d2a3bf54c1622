!> Interpolating and integrating in pressure. Pressures fall with the index, and may be in any one unit.
module lnox_pressure_integrals
  use, intrinsic :: iso_fortran_env, only: int32
  use lnox_kinds, only: sp
  implicit none
  private
  public :: interpolate, segment_integrals, trapezoid, on_power_law, profile_on_layers

  !> How many quantities are integrated at once.
  integer, parameter, public :: terms = 8
  !> Smaller values count as zero, so that no ratio overflows.
  real(sp), parameter :: least = 1e-25_sp

contains

  !> Whether a power law can pass through the values at two levels. If not, a line does.
  elemental logical function on_power_law(lower, upper)
    real(sp), value :: lower, upper

    on_power_law = lower > least .and. upper > least
  end function on_power_law

  !> log(a/b) for positive IEEE numbers. It vectorises in line, and keeps its precision where a is near b.
  elemental real(sp) function log_ratio(a, b)
    real(sp), value :: a, b
    integer(int32) :: octaves
    real(sp) :: near_a, s, s2

    ! Scale b by a power of two to within 1.5 of a, then sum the series of 2 atanh(s).
    octaves = shifta(transfer(a, 0_int32) - transfer(b, 0_int32) + 2**22, 23)
    near_a = transfer(transfer(b, 0_int32) + octaves*2**23, b)
    s = (a - near_a)/(a + near_a)
    s2 = s*s
    log_ratio = octaves*log(2.0_sp) + s*((2 + s2*(2/3.0_sp)) + s2*s2*(2/5.0_sp + s2*(2/7.0_sp + s2*(2/9.0_sp))))
  end function log_ratio

  elemental real(sp) function trapezoid(lower_p, lower, upper_p, upper)
    real(sp), value :: lower_p, lower, upper_p, upper

    trapezoid = 0.5_sp*(lower + upper)*(lower_p - upper_p)
  end function trapezoid

  !> Values at pressure p, from those at two levels.
  pure subroutine interpolate(m, lower_p, lower, upper_p, upper, p, x)
    integer, intent(in) :: m
    real(sp), intent(in) :: lower_p, lower(m), upper_p, upper(m), p
    real(sp), intent(out) :: x(m)
    real(sp) :: log_share, share, curved, straight
    integer :: i

    log_share = log_ratio(p, lower_p)/log_ratio(upper_p, lower_p)
    share = (p - lower_p)/(upper_p - lower_p)
    do i = 1, m
      curved = lower(i)*exp(log_share*log_ratio(max(upper(i), least), max(lower(i), least)))
      straight = lower(i) + share*(upper(i) - lower(i))
      x(i) = merge(curved, straight, on_power_law(lower(i), upper(i)))
    end do
  end subroutine interpolate

  !> The integrals between each level and the next, on a power law or else by the trapezoid.
  pure subroutine segment_integrals(n, p, x, integral)
    integer, intent(in) :: n
    real(sp), intent(in) :: p(n)
    real(sp), intent(in) :: x(terms, n)
    real(sp), intent(out) :: integral(terms, n - 1)   !! the unit of x times that of p
    real(sp) :: depth(n - 1)
    integer :: i, k

    depth = log_ratio(p(:n - 1), p(2:))
    do k = 1, n - 1
      !$omp simd
      do i = 1, terms
        integral(i, k) = segment(p(k), x(i, k), p(k + 1), x(i, k + 1), depth(k))
      end do
    end do
  end subroutine segment_integrals

  !> On a power law, the integral is the depth in log pressure times the logarithmic mean of x p.
  elemental real(sp) function segment(lower_p, lower, upper_p, upper, depth)
    real(sp), value :: lower_p, lower, upper_p, upper, depth
    real(sp) :: a, b, curved, straight

    a = max(lower, least)*lower_p
    b = max(upper, least)*upper_p
    curved = depth*max(abs(a - b)/max(abs(log_ratio(a, b)), least), min(a, b))
    straight = trapezoid(lower_p, lower, upper_p, upper)
    segment = merge(curved, straight, on_power_law(lower, upper))
  end function segment

  !> A model's mixing ratios as means over other layers, which conserves mass. Its top layer goes on upward.
  pure subroutine profile_on_layers(layers, edge, x, new_layers, new_edge, mean)
    integer, intent(in) :: layers, new_layers
    real(sp), intent(in) :: edge(0:layers), x(layers)
    real(sp), intent(in) :: new_edge(0:new_layers)
    real(sp), intent(out) :: mean(new_layers)
    real(sp) :: bottom
    integer :: j, k

    k = 1
    do j = 1, new_layers
      mean(j) = 0
      bottom = new_edge(j - 1)
      do while (k < layers .and. edge(k) > new_edge(j))
        mean(j) = mean(j) + x(k)*max(bottom - edge(k), 0.0_sp)
        bottom = min(bottom, edge(k))
        k = k + 1
      end do
      mean(j) = (mean(j) + x(k)*(bottom - new_edge(j)))/max(new_edge(j - 1) - new_edge(j), least)
    end do
  end subroutine profile_on_layers

end module lnox_pressure_integrals
