!> What f90wrap wraps of the physical schemes and the profiles in height. See lnox_binding.
module lnox_binding_physics
  use lnox_allen, only: convective_flashes
  use lnox_atmosphere, only: isotherm_height, cloud_bounds, deep_cloud_top, hydrostatic_heights, value_at_pressure
  use lnox_decaria, only: distribute_on_isotherms
  use lnox_height_profile, only: distribute_on_heights, weight_by_pressure
  use lnox_kinds, only: sp, dp
  use lnox_price, only: storm_flashes, storms_per_cell, partition_by_cold_depth, land_power
  use lnox_profile_tables, only: published_bins, published_table, regime
  use lnox_yields, only: preset_yield, stroke_charge, flash_energy, flash_yield
  implicit none
  private
  public :: py_preset_yield, py_stroke_charge, py_flash_energy, py_flash_yield
  public :: py_land_power, py_price_flashes, py_convective_flashes
  public :: py_isotherm_height, py_cloud_bounds, py_deep_cloud_top, py_hydrostatic_heights, py_value_at_pressure
  public :: py_published_bins, py_published_table, py_regime
  public :: py_distribute_on_heights, py_weight_by_pressure, py_distribute_on_isotherms

contains

  subroutine py_preset_yield(preset, latitude, molsn, molsnic)
    integer, intent(in) :: preset
    real(dp), intent(in) :: latitude(:)
    real(dp), intent(inout) :: molsn(:), molsnic(:)

    call preset_yield(preset, latitude, molsn, molsnic)
  end subroutine py_preset_yield

  subroutine py_stroke_charge(first, current, coulombs)
    integer, intent(in) :: first
    real(dp), intent(in) :: current(:)
    real(dp), intent(inout) :: coulombs(:)

    coulombs = stroke_charge(current, first == 1)
  end subroutine py_stroke_charge

  subroutine py_flash_energy(current, joules)
    real(dp), intent(in) :: current(:)
    real(dp), intent(inout) :: joules(:)

    joules = flash_energy(current)
  end subroutine py_flash_energy

  subroutine py_flash_yield(current, molsn, molsnic)
    real(dp), intent(in) :: current(:)
    real(dp), intent(inout) :: molsn(:), molsnic(:)

    call flash_yield(current, molsn, molsnic)
  end subroutine py_flash_yield

  subroutine py_land_power(variant, power)
    integer, intent(in) :: variant
    real(dp), intent(out) :: power

    power = land_power(variant)
  end subroutine py_land_power

  subroutine py_price_flashes(variant, grid_scaling, top, freezing, land, power, area, degrees, scaling, cg, ic)
    integer, intent(in) :: variant, grid_scaling
    real(dp), intent(in) :: top(:), freezing(:), land(:), power(:), area(:), degrees(:), scaling(:)
    real(dp), intent(inout) :: cg(:), ic(:)

    call partition_by_cold_depth(storm_flashes(top, land, variant, power) * scaling &
                                 * storms_per_cell(grid_scaling, area, degrees), top, freezing, cg, ic)
  end subroutine py_price_flashes

  subroutine py_convective_flashes(strength, threshold, power, scaling, limit, area, flashes)
    real(dp), intent(in) :: strength(:), threshold(:), power(:), scaling(:), limit(:), area(:)
    real(dp), intent(inout) :: flashes(:)

    flashes = convective_flashes(strength, threshold, power, scaling, limit, area)
  end subroutine py_convective_flashes

  subroutine py_isotherm_height(temperature_k, edge_m, isotherm_k, height_m)
    real(sp), intent(in) :: temperature_k(:, :), edge_m(:, :)
    real(sp), intent(in) :: isotherm_k
    real(sp), intent(inout) :: height_m(:)

    call isotherm_height(size(height_m), size(temperature_k, 2), temperature_k, edge_m, isotherm_k, height_m)
  end subroutine py_isotherm_height

  subroutine py_cloud_bounds(quantity, threshold, edge_m, base_m, top_m)
    real(sp), intent(in) :: quantity(:, :)
    real(sp), intent(in) :: threshold
    real(sp), intent(in) :: edge_m(:, :)
    real(sp), intent(inout) :: base_m(:), top_m(:)

    call cloud_bounds(size(top_m), size(quantity, 2), quantity, threshold, edge_m, base_m, top_m)
  end subroutine py_cloud_bounds

  subroutine py_deep_cloud_top(top, freezing, least, deep)
    real(dp), intent(in) :: top(:), freezing(:), least(:)
    real(dp), intent(inout) :: deep(:)

    deep = deep_cloud_top(top, freezing, least)
  end subroutine py_deep_cloud_top

  subroutine py_hydrostatic_heights(temperature_k, humidity, edge_pa, edge_m)
    real(sp), intent(in) :: temperature_k(:, :), humidity(:, :), edge_pa(:, :)
    real(sp), intent(inout) :: edge_m(:, :)

    call hydrostatic_heights(size(edge_m, 1), size(humidity, 2), temperature_k, humidity, edge_pa, edge_m)
  end subroutine py_hydrostatic_heights

  subroutine py_value_at_pressure(quantity, edge_pa, pressure_pa, found)
    real(sp), intent(in) :: quantity(:, :), edge_pa(:, :)
    real(sp), intent(in) :: pressure_pa
    real(sp), intent(inout) :: found(:)

    call value_at_pressure(size(found), size(edge_pa, 2) - 1, quantity, edge_pa, pressure_pa, found)
  end subroutine py_value_at_pressure

  subroutine py_published_bins(table, n_bins)
    integer, intent(in) :: table
    integer, intent(out) :: n_bins

    n_bins = published_bins(table)
  end subroutine py_published_bins

  subroutine py_published_table(table, weight)
    integer, intent(in) :: table
    real(sp), intent(inout) :: weight(:, :)

    call published_table(table, weight)
  end subroutine py_published_table

  subroutine py_regime(table, month, latitude, land, regimes)
    integer, intent(in) :: table, month
    real(dp), intent(in) :: latitude(:), land(:)
    integer, intent(inout) :: regimes(:)

    regimes = regime(table, latitude, land, month)
  end subroutine py_regime

  subroutine py_distribute_on_heights(column, edge_m, cloud_top_m, fallback_top_m, regimes, bin_edge, weight, stretch, &
                                      layered, status)
    real(sp), intent(in) :: column(:), edge_m(:, :), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m
    integer, intent(in) :: regimes(:)
    real(sp), intent(in) :: bin_edge(:), weight(:, :)
    integer, intent(in) :: stretch
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_heights(size(column), size(layered, 2), column, edge_m, cloud_top_m, fallback_top_m, regimes, &
                               size(weight, 1), size(weight, 2), bin_edge, weight, stretch, layered, status)
  end subroutine py_distribute_on_heights

  subroutine py_weight_by_pressure(column, edge_pa, layered)
    real(sp), intent(in) :: column(:), edge_pa(:, :)
    real(sp), intent(inout) :: layered(:, :)

    call weight_by_pressure(size(column), size(layered, 2), column, edge_pa, layered)
  end subroutine py_weight_by_pressure

  subroutine py_distribute_on_isotherms(cg_column, ic_column, edge_m, edge_pa, temperature_k, cloud_base_m, &
                                        cloud_top_m, fallback_top_m, layered, status)
    real(sp), intent(in) :: cg_column(:), ic_column(:), edge_m(:, :), edge_pa(:, :), temperature_k(:, :)
    real(sp), intent(in) :: cloud_base_m(:), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_isotherms(size(cg_column), size(layered, 2), cg_column, ic_column, edge_m, edge_pa, &
                                 temperature_k, cloud_base_m, cloud_top_m, fallback_top_m, layered, status)
  end subroutine py_distribute_on_isotherms

end module lnox_binding_physics
