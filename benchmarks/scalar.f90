!> The baseline: the paper's equations, written the plain way in single precision, one cell at a time.
module scalar_baseline
  use, intrinsic :: iso_c_binding, only: c_float, c_int
  implicit none
  private
  public :: scalar_columns, scalar_distribute

contains

  !> Kang et al. 2019, eq. 9, in mol/s, for 12 km cells and 350 mol per flash.
  subroutine scalar_columns(n_columns, density, ocean_factor, iccg, column) bind(c)
    integer(c_int), value, intent(in) :: n_columns
    real(c_float), intent(in) :: density(n_columns), ocean_factor(n_columns), iccg(n_columns)
    real(c_float), intent(out) :: column(n_columns)

    column = density * 144.0 * ocean_factor * (350.0 + 350.0 * iccg) / 3600.0
  end subroutine scalar_columns

  !> Kang et al. 2019, eqs. 4 to 8.
  subroutine scalar_distribute(n_columns, n_layers, column, surface_pa, sigma, top_pa, layered) bind(c)
    integer(c_int), value, intent(in) :: n_columns, n_layers
    real(c_float), intent(in) :: column(n_columns), surface_pa(n_columns), sigma(0:n_layers)
    real(c_float), value, intent(in) :: top_pa
    real(c_float), intent(out) :: layered(n_columns, n_layers)
    real(c_float) :: weight(n_layers), bottom_hpa, top_hpa
    integer :: i, k

    layered = 0.0
    do i = 1, n_columns
      if (column(i) <= 0.0) cycle
      do k = 1, n_layers
        bottom_hpa = 0.01 * (sigma(k - 1) * (surface_pa(i) - top_pa) + top_pa)
        top_hpa = 0.01 * (sigma(k) * (surface_pa(i) - top_pa) + top_pa)
        weight(k) = 0.95 * (cdf(bottom_hpa, 350.0, 200.0) - cdf(top_hpa, 350.0, 200.0)) &
                    + 0.12 * (cdf(bottom_hpa, 600.0, 50.0) - cdf(top_hpa, 600.0, 50.0))
      end do
      layered(i, :) = column(i) * weight / sum(weight)
    end do
  end subroutine scalar_distribute

  pure real(c_float) function cdf(pressure, mean, width)
    real(c_float), intent(in) :: pressure, mean, width
    real(c_float) :: x

    x = (pressure - mean) / (sqrt(2.0) * width)
    cdf = 0.5 * (1.0 + sign(sqrt(1.0 - exp(-4.0 * x * x / 3.14159265)), x))
  end function cdf

end module scalar_baseline
