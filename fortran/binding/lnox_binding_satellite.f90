!> What f90wrap wraps of the satellite retrieval. The last dimension counts pixels. See lnox_binding.
module lnox_binding_satellite
  use lnox_pixels, only: each_pixel
  use lnox_kinds, only: sp
  use lnox_pressure_integrals, only: profile_on_layers
  implicit none
  private
  public :: py_air_mass_factors, py_move_profiles

contains

  subroutine py_air_mass_factors(p, clear, cloudy, no2, no, lno2, lno, surface, cloud, tropopause, &
                                 radiance_fraction, cloud_fraction, missing, factors, slant, vertical, flags, &
                                 ratios, slope)
    real(sp), intent(in) :: p(:, :), clear(:, :), cloudy(:, :), no2(:, :), no(:, :), lno2(:, :), lno(:, :)
    real(sp), intent(in) :: surface(:), cloud(:), tropopause(:), radiance_fraction(:), cloud_fraction(:)
    real(sp), intent(in) :: missing
    real(sp), intent(inout) :: factors(:, :), slant(:), vertical(:), ratios(:, :, :), slope(:)
    integer, intent(inout) :: flags(:)

    call each_pixel(size(flags), size(clear, 1), size(p, 1), p, clear, cloudy, no2, no, lno2, lno, surface, cloud, &
                    tropopause, radiance_fraction, cloud_fraction, missing, factors, slant, vertical, flags, &
                    size(ratios, 2), ratios, slope)
  end subroutine py_air_mass_factors

  subroutine py_move_profiles(edge, x, p, moved)
    real(sp), intent(in) :: edge(:, :), x(:, :), p(:, :)
    real(sp), intent(inout) :: moved(:, :)
    integer :: i

    do i = 1, size(x, 2)
      call profile_on_layers(size(x, 1), edge(:, i), x(:, i), size(moved, 1), p(:, i), moved(:, i))
    end do
  end subroutine py_move_profiles

end module lnox_binding_satellite
