!> What the schemes and profiles read off a column of air. Heights are in m above the ground.
module lnox_atmosphere
  use lnox_kinds, only: sp, dp
  implicit none
  private
  public :: edge_at, layer_at, runs_down, isotherm_height, cloud_bounds, hydrostatic_heights, value_at_pressure
  public :: deep_cloud_top

  real(sp), parameter, public :: freezing_k = 273.15_sp

contains

  !> Whether these edges run from the top down.
  pure logical function runs_down(n_columns, n_layers, edge_m)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers)

    runs_down = .false.
    if (n_columns > 0) runs_down = edge_m(1, 0) > edge_m(1, n_layers)
  end function runs_down

  !> Where the k-th edge above the ground is stored.
  elemental integer function edge_at(k, n_layers, down)
    integer, intent(in) :: k, n_layers
    logical, intent(in) :: down

    edge_at = merge(n_layers - k, k, down)
  end function edge_at

  !> Where the k-th layer from the ground is stored.
  elemental integer function layer_at(k, n_layers, down)
    integer, intent(in) :: k, n_layers
    logical, intent(in) :: down

    layer_at = merge(n_layers + 1 - k, k, down)
  end function layer_at

  !> The height above which the air is colder than an isotherm: 0 if all of it is, and the top if none is.
  pure subroutine isotherm_height(n_columns, n_layers, temperature_k, edge_m, isotherm_k, height_m)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: temperature_k(n_columns, n_layers), edge_m(n_columns, 0:n_layers)   !! in either order
    real(sp), intent(in) :: isotherm_k
    real(sp), intent(out) :: height_m(n_columns)
    real(sp), parameter :: ceiling_m = 20000.0_sp   ! the stratosphere warms again above this
    integer :: warm, i, k, ground, lower, upper, base
    real(sp) :: share, margin
    logical :: down

    down = runs_down(n_columns, n_layers, edge_m)
    ground = edge_at(0, n_layers, down)
    ! The highest warm layer, counted in height_m for now, without a branch so that it vectorises.
    height_m = 0.0_sp
    do k = 1, n_layers
      lower = layer_at(k, n_layers, down)
      base = edge_at(k - 1, n_layers, down)
      do i = 1, n_columns
        margin = min(temperature_k(i, lower) - isotherm_k, ceiling_m - edge_m(i, base) + edge_m(i, ground))
        height_m(i) = max(height_m(i), sign(real(k, sp), margin - tiny(margin)))
      end do
    end do
    do i = 1, n_columns
      warm = int(height_m(i))
      height_m(i) = edge_m(i, edge_at(warm, n_layers, down))
      if (warm > 0 .and. warm < n_layers) then
        lower = layer_at(warm, n_layers, down)
        upper = layer_at(warm + 1, n_layers, down)
        share = (temperature_k(i, lower) - isotherm_k) &
                / (temperature_k(i, lower) - min(temperature_k(i, upper), isotherm_k))
        height_m(i) = 0.5_sp * ((1 - share) * (edge_m(i, lower - 1) + edge_m(i, lower)) &
                                + share * (edge_m(i, upper - 1) + edge_m(i, upper)))
      end if
      height_m(i) = height_m(i) - edge_m(i, ground)
    end do
  end subroutine isotherm_height

  !> The base of the lowest and the top of the highest layer in which a quantity passes a threshold, or zeros.
  pure subroutine cloud_bounds(n_columns, n_layers, quantity, threshold, edge_m, base_m, top_m)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: quantity(n_columns, n_layers), threshold, edge_m(n_columns, 0:n_layers)   !! ground first
    real(sp), intent(out) :: base_m(n_columns), top_m(n_columns)
    integer :: k

    base_m = 0.0_sp
    top_m = 0.0_sp
    do k = 1, n_layers
      where (quantity(:, k) > threshold) top_m = edge_m(:, k)
      where (quantity(:, n_layers + 1 - k) > threshold) base_m = edge_m(:, n_layers - k)
    end do
  end subroutine cloud_bounds

  !> The top of a cloud that is deep and cold enough for lightning, or 0.
  elemental function deep_cloud_top(top_m, freezing_level_m, least_top_m) result(deep_m)
    real(dp), intent(in) :: top_m, freezing_level_m, least_top_m
    real(dp) :: deep_m

    deep_m = merge(top_m, 0.0_dp, top_m >= least_top_m .and. top_m > freezing_level_m)
  end function deep_cloud_top

  !> Edge heights by the hypsometric equation.
  pure subroutine hydrostatic_heights(n_columns, n_layers, temperature_k, humidity, edge_pa, edge_m)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: temperature_k(n_columns, n_layers)   !! ground first
    real(sp), intent(in) :: humidity(n_columns, n_layers)        !! specific, kg/kg
    real(sp), intent(in) :: edge_pa(n_columns, 0:n_layers)
    real(sp), intent(out) :: edge_m(n_columns, 0:n_layers)
    real(sp), parameter :: m_per_k = 287.05_sp / 9.80665_sp
    integer :: k

    edge_m(:, 0) = 0.0_sp
    do k = 1, n_layers
      ! A top at zero pressure would be infinitely high.
      edge_m(:, k) = edge_m(:, k - 1) + m_per_k * temperature_k(:, k) * (1 + 0.608_sp * humidity(:, k)) &
                     * log(edge_pa(:, k - 1) / max(edge_pa(:, k), 0.01_sp * edge_pa(:, k - 1)))
    end do
  end subroutine hydrostatic_heights

  !> A quantity on the edges, interpolated to one pressure; 0 where that is below the ground.
  pure subroutine value_at_pressure(n_columns, n_layers, quantity, edge_pa, pressure_pa, found)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: quantity(n_columns, 0:n_layers), edge_pa(n_columns, 0:n_layers)   !! ground first
    real(sp), intent(in) :: pressure_pa
    real(sp), intent(out) :: found(n_columns)
    integer :: k

    found = 0.0_sp
    do k = 1, n_layers
      where (edge_pa(:, k - 1) >= pressure_pa .and. edge_pa(:, k) < pressure_pa)
        found = quantity(:, k - 1) + (quantity(:, k) - quantity(:, k - 1)) &
                * (edge_pa(:, k - 1) - pressure_pa) / (edge_pa(:, k - 1) - edge_pa(:, k))
      end where
    end do
  end subroutine value_at_pressure

end module lnox_atmosphere
