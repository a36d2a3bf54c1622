!> What f90wrap wraps of the profiles in height. See lnox_binding.
module lnox_binding_profiles
  use lnox_height_profile, only: place_anchor, weight_by_pressure
  use lnox_kinds, only: sp, dp
  use lnox_profile_tables, only: published_bins, published_table, regime
  use lnox_threads, only: distribute_on_heights, distribute_on_isotherms
  implicit none
  private
  public :: py_published_bins, py_published_table, py_regime
  public :: py_distribute_on_heights, py_weight_by_pressure, py_distribute_on_isotherms
  public :: py_place_anchor, py_distribute_anchored

contains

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
                                      threads, layered, status)
    real(sp), intent(in) :: column(:), edge_m(:, :), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m
    integer, intent(in) :: regimes(:)
    real(sp), intent(in) :: bin_edge(:), weight(:, :)
    integer, intent(in) :: stretch, threads
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_heights(threads, size(column), size(layered, 2), column, edge_m, cloud_top_m, fallback_top_m, &
                               regimes, size(weight, 1), size(weight, 2), bin_edge, weight, stretch, layered, status)
  end subroutine py_distribute_on_heights

  subroutine py_place_anchor(temperature_k, edge_m, cloud_top_m, fallback_top_m, celsius, anchor_m, moved)
    real(sp), intent(in) :: temperature_k(:, :), edge_m(:, :), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m, celsius
    real(sp), intent(inout) :: anchor_m(:)
    integer, intent(inout) :: moved(:)
    logical :: is_moved(size(moved))

    call place_anchor(size(anchor_m), size(temperature_k, 2), temperature_k, edge_m, cloud_top_m, fallback_top_m, &
                      celsius, anchor_m, is_moved)
    moved = merge(1, 0, is_moved)
  end subroutine py_place_anchor

  subroutine py_distribute_anchored(column, edge_m, cloud_top_m, fallback_top_m, regimes, bin_edge, weight, stretch, &
                                    anchor, anchor_m, threads, layered, status)
    real(sp), intent(in) :: column(:), edge_m(:, :), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m
    integer, intent(in) :: regimes(:)
    real(sp), intent(in) :: bin_edge(:), weight(:, :)
    integer, intent(in) :: stretch, threads
    real(sp), intent(in) :: anchor
    real(sp), intent(in) :: anchor_m(:)
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_heights(threads, size(column), size(layered, 2), column, edge_m, cloud_top_m, fallback_top_m, &
                               regimes, size(weight, 1), size(weight, 2), bin_edge, weight, stretch, layered, status, &
                               anchor, anchor_m)
  end subroutine py_distribute_anchored

  subroutine py_weight_by_pressure(column, edge_pa, layered)
    real(sp), intent(in) :: column(:), edge_pa(:, :)
    real(sp), intent(inout) :: layered(:, :)

    call weight_by_pressure(size(column), size(layered, 2), column, edge_pa, layered)
  end subroutine py_weight_by_pressure

  subroutine py_distribute_on_isotherms(cg_column, ic_column, edge_m, edge_pa, temperature_k, cloud_base_m, &
                                        cloud_top_m, fallback_top_m, threads, layered, status)
    real(sp), intent(in) :: cg_column(:), ic_column(:), edge_m(:, :), edge_pa(:, :), temperature_k(:, :)
    real(sp), intent(in) :: cloud_base_m(:), cloud_top_m(:)
    real(sp), intent(in) :: fallback_top_m
    integer, intent(in) :: threads
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_isotherms(threads, size(cg_column), size(layered, 2), cg_column, ic_column, edge_m, edge_pa, &
                                 temperature_k, cloud_base_m, cloud_top_m, fallback_top_m, layered, status)
  end subroutine py_distribute_on_isotherms

end module lnox_binding_profiles
