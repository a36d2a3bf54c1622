!> What f90wrap wraps for Python: the kernels on plain arrays, with required arguments and a status.
!> Arrays of one call have matching sizes; python/lnox/kernels sees to that.
module lnox_binding
  use lnox_column, only: partition_cg, partition_total, flash_no, column_no, is_iccg_summer
  use lnox_kinds, only: sp, dp
  use lnox_shares, only: mark_reached, add_shares
  use lnox_sigma_profile, only: distribute_on_sigma
  use lnox_sigma_table, only: sigma_table_size, build_sigma_table
  use lnox_strokes, only: group_strokes
  use lnox_threads, only: distribute_on_pressures
  implicit none
  private
  public :: py_partition_cg, py_partition_total, py_group_strokes
  public :: py_mark_reached, py_add_shares
  public :: py_flash_no, py_column_no
  public :: py_is_iccg_summer
  public :: py_sigma_table_size, py_build_sigma_table, py_distribute_on_sigma, py_distribute_on_pressures

contains

  subroutine py_partition_cg(cg_flashes, iccg, ocean_factor, cg, ic)
    real(dp), intent(in) :: cg_flashes(:), iccg(:), ocean_factor(:)
    real(dp), intent(inout) :: cg(:), ic(:)

    call partition_cg(cg_flashes, iccg, ocean_factor, cg, ic)
  end subroutine py_partition_cg

  subroutine py_partition_total(flashes, iccg, cg, ic)
    real(dp), intent(in) :: flashes(:), iccg(:)
    real(dp), intent(inout) :: cg(:), ic(:)

    call partition_total(flashes, iccg, cg, ic)
  end subroutine py_partition_total

  subroutine py_group_strokes(time, place, window, reach, first)
    real(dp), intent(in) :: time(:), place(:, :)
    real(dp), intent(in) :: window, reach
    integer, intent(inout) :: first(:)

    call group_strokes(size(time), time, place, window, reach, first)
  end subroutine py_group_strokes

  subroutine py_mark_reached(cells, starts, targets, reached)
    integer, intent(in) :: cells(:), starts(:), targets(:)
    integer, intent(inout) :: reached(:)

    call mark_reached(cells, starts, targets, reached)
  end subroutine py_mark_reached

  subroutine py_add_shares(cells, starts, targets, km2, source_km2, places, amounts, sums)
    integer, intent(in) :: cells(:), starts(:), targets(:), places(:)
    real(dp), intent(in) :: km2(:), source_km2(:)
    real(sp), intent(in) :: amounts(:, :)
    real(dp), intent(inout) :: sums(:, :)

    call add_shares(size(sums, 1), size(sums, 2), cells, starts, targets, km2, source_km2, places, amounts, sums)
  end subroutine py_add_shares

  subroutine py_flash_no(cg, ic, molsn, molsnic, moles)
    real(dp), intent(in) :: cg(:), ic(:), molsn(:), molsnic(:)
    real(dp), intent(inout) :: moles(:)

    moles = flash_no(cg, ic, molsn, molsnic)
  end subroutine py_flash_no

  subroutine py_column_no(cg_flashes, iccg, ocean_factor, molsn, molsnic, moles)
    real(dp), intent(in) :: cg_flashes(:), iccg(:), ocean_factor(:), molsn(:), molsnic(:)
    real(dp), intent(inout) :: moles(:)

    moles = column_no(cg_flashes, iccg, ocean_factor, molsn, molsnic)
  end subroutine py_column_no

  subroutine py_is_iccg_summer(day_of_year, summer)
    integer, intent(in) :: day_of_year
    integer, intent(out) :: summer

    summer = merge(1, 0, is_iccg_summer(day_of_year))
  end subroutine py_is_iccg_summer

  subroutine py_sigma_table_size(n_layers, n_values)
    integer, intent(in) :: n_layers
    integer, intent(out) :: n_values

    n_values = sigma_table_size(n_layers)
  end subroutine py_sigma_table_size

  subroutine py_build_sigma_table(sigma, top_pa, profile, table, fits, status)
    real(dp), intent(in) :: sigma(:)
    real(dp), intent(in) :: top_pa
    integer, intent(in) :: profile
    real(sp), intent(inout) :: table(:)
    integer, intent(out) :: fits, status
    logical :: table_fits

    call build_sigma_table(size(sigma) - 1, sigma, top_pa, profile, table, table_fits, status)
    fits = merge(1, 0, table_fits)
  end subroutine py_build_sigma_table

  subroutine py_distribute_on_sigma(column, surface_pa, sigma, top_pa, profile, table, fits, threads, layered, status)
    real(sp), intent(in) :: column(:), surface_pa(:)
    real(dp), intent(in) :: sigma(:)
    real(dp), intent(in) :: top_pa
    integer, intent(in) :: profile
    real(sp), intent(in) :: table(:)
    integer, intent(in) :: fits, threads
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_sigma(size(column), size(sigma) - 1, column, surface_pa, sigma, top_pa, profile, table, &
                             fits == 1, threads, layered, status)
  end subroutine py_distribute_on_sigma

  subroutine py_distribute_on_pressures(column, edge_pa, profile, threads, layered, status)
    real(sp), intent(in) :: column(:), edge_pa(:, :)
    integer, intent(in) :: profile, threads
    real(sp), intent(inout) :: layered(:, :)
    integer, intent(out) :: status

    call distribute_on_pressures(threads, size(column), size(layered, 2), column, edge_pa, profile, layered, status)
  end subroutine py_distribute_on_pressures

end module lnox_binding
