!> What f90wrap wraps of the atmosphere and its clouds. See lnox_binding.
module lnox_binding_air
  use lnox_atmosphere, only: isotherm_height, tropopause_height, value_at_pressure, ceiling_m
  use lnox_clouds, only: cloud_bounds, core_cloud, deep_cloud_top
  use lnox_dispatch, only: hydrostatic_heights, most_unstable_cape, parcel_cloud
  use lnox_ice, only: graupel_flux, ice_path
  use lnox_kinds, only: sp, dp
  use lnox_storms, only: edges_from_mid_layers, detraining_height, least_cloud_kg_kg, least_rain_cm_h, least_top_m, &
                         least_core_kg_kg
  implicit none
  private
  public :: py_isotherm_height, py_tropopause_height, py_hydrostatic_heights, py_value_at_pressure
  public :: py_ceiling, py_cloud_bounds, py_core_cloud, py_parcel_cloud, py_deep_cloud_top
  public :: py_edges_from_mid_layers, py_detraining_height, py_storm_thresholds
  public :: py_most_unstable_cape, py_ice_path, py_graupel_flux

contains

  subroutine py_edges_from_mid_layers(sigma, surface_pa, middle_pa, top_pa, edge_pa)
    real(dp), intent(in) :: sigma(:)
    real(sp), intent(in) :: surface_pa(:), middle_pa(:, :)
    real(sp), intent(in) :: top_pa
    real(sp), intent(inout) :: edge_pa(:, :)

    call edges_from_mid_layers(size(surface_pa), size(middle_pa, 2), sigma, surface_pa, middle_pa, top_pa, edge_pa)
  end subroutine py_edges_from_mid_layers

  subroutine py_detraining_height(edge_m, top_m)
    real(sp), intent(in) :: edge_m(:, :)
    real(sp), intent(inout) :: top_m(:)

    call detraining_height(size(top_m), size(edge_m, 2) - 1, edge_m, top_m)
  end subroutine py_detraining_height

  subroutine py_storm_thresholds(least)
    real(dp), intent(inout) :: least(:)

    least = [least_cloud_kg_kg, least_core_kg_kg, least_rain_cm_h, least_top_m]
  end subroutine py_storm_thresholds

  subroutine py_isotherm_height(temperature_k, edge_m, isotherm_k, height_m)
    real(sp), intent(in) :: temperature_k(:, :), edge_m(:, :)
    real(sp), intent(in) :: isotherm_k
    real(sp), intent(inout) :: height_m(:)

    call isotherm_height(size(height_m), size(temperature_k, 2), temperature_k, edge_m, isotherm_k, height_m)
  end subroutine py_isotherm_height

  subroutine py_cloud_bounds(quantity, threshold, edge_m, highest_m, base_m, top_m)
    real(sp), intent(in) :: quantity(:, :)
    real(sp), intent(in) :: threshold, highest_m
    real(sp), intent(in) :: edge_m(:, :)
    real(sp), intent(inout) :: base_m(:), top_m(:)

    call cloud_bounds(size(top_m), size(quantity, 2), quantity, threshold, edge_m, highest_m, base_m, top_m)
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

  subroutine py_ceiling(height_m)
    real(sp), intent(out) :: height_m

    height_m = ceiling_m
  end subroutine py_ceiling

  subroutine py_tropopause_height(wanted, temperature_k, edge_m, height_m)
    real(sp), intent(in) :: wanted(:), temperature_k(:, :), edge_m(:, :)
    real(sp), intent(inout) :: height_m(:)

    call tropopause_height(size(wanted), size(temperature_k, 2), wanted > 0, temperature_k, edge_m, height_m)
  end subroutine py_tropopause_height

  subroutine py_core_cloud(core_water, least_core, condensate, least_cloud, temperature_k, freezing_level_m, edge_m, &
                           base_m, top_m)
    real(sp), intent(in) :: core_water(:, :), condensate(:, :), temperature_k(:, :), freezing_level_m(:), edge_m(:, :)
    real(sp), intent(in) :: least_core, least_cloud
    real(sp), intent(inout) :: base_m(:), top_m(:)

    call core_cloud(size(top_m), size(core_water, 2), core_water, least_core, condensate, least_cloud, temperature_k, &
                    freezing_level_m, edge_m, base_m, top_m)
  end subroutine py_core_cloud

  subroutine py_parcel_cloud(wanted, temperature_k, vapour, pressure_pa, edge_m, base_m, top_m)
    real(sp), intent(in) :: wanted(:), temperature_k(:, :), vapour(:, :), pressure_pa(:, :), edge_m(:, :)
    real(sp), intent(inout) :: base_m(:), top_m(:)

    call parcel_cloud(size(top_m), size(vapour, 2), wanted > 0, temperature_k, vapour, pressure_pa, edge_m, base_m, &
                      top_m)
  end subroutine py_parcel_cloud

  subroutine py_most_unstable_cape(wanted, temperature_k, vapour, pressure_pa, found)
    real(sp), intent(in) :: wanted(:), temperature_k(:, :), vapour(:, :), pressure_pa(:, :)
    real(sp), intent(inout) :: found(:)

    call most_unstable_cape(size(found), size(vapour, 2), wanted > 0, temperature_k, vapour, pressure_pa, found)
  end subroutine py_most_unstable_cape

  subroutine py_ice_path(frozen_water, edge_pa, found)
    real(sp), intent(in) :: frozen_water(:, :), edge_pa(:, :)
    real(sp), intent(inout) :: found(:)

    call ice_path(size(found), size(frozen_water, 2), frozen_water, edge_pa, found)
  end subroutine py_ice_path

  subroutine py_graupel_flux(wanted, temperature_k, graupel, wind_m_s, edge_pa, found)
    real(sp), intent(in) :: wanted(:), temperature_k(:, :), graupel(:, :), wind_m_s(:, :), edge_pa(:, :)
    real(sp), intent(inout) :: found(:)

    call graupel_flux(size(found), size(graupel, 2), wanted > 0, temperature_k, graupel, wind_m_s, edge_pa, found)
  end subroutine py_graupel_flux

end module lnox_binding_air
