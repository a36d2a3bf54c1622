!> From the fields that a host has set to column NO, by each flash scheme.
module lnox_host_schemes
  use lnox_cmaq_flashes, only: regression_flashes, monthly_flashes, simple_flashes, simple_iccg
  use lnox_column, only: partition_cg, partition_observed, partition_total, flash_no
  use lnox_fields, only: f_cell_area, f_cg_density, f_convective_rain, f_flashes_per_cm, f_iccg, f_intercept, &
                         f_local_ratio, f_log_intercept, f_log_slope, f_molsn, f_molsnic, f_ocean_factor, f_slope, &
                         f_ic_density, f_total_density
  use lnox_kinds, only: sp, dp
  use lnox_report, only: report, number_text, shape_text
  use lnox_status, only: lnox_bad_value
  use lnox_store, only: field_store
  implicit none
  private
  public :: scheme_needs, default_yield, fill_columns

  integer, parameter :: hnldn = 1, pnldn = 2, mnldn = 3, simple = 4
  character(len=*), parameter, public :: scheme_names(*) = [character(len=16) :: "hnldn", "pnldn", "mnldn", "simple"]

  real(dp), parameter :: hour_s = 3600.0_dp
  !> Far above any storm, and far below where single precision overflows.
  real(dp), parameter :: max_column_mol_s = 1.0e15_dp

contains

  !> The fields that a scheme needs. Where the first is zero (and ic_density too) there are no flashes.
  pure function scheme_needs(scheme, store) result(ids)
    integer, intent(in) :: scheme
    type(field_store), intent(in) :: store
    integer, allocatable :: ids(:)

    select case (scheme)
    case (hnldn)
      if (store%has(f_total_density)) then
        ids = [f_total_density, f_cell_area, f_iccg]
      else
        ids = [f_cg_density, f_cell_area, merge(f_ic_density, f_iccg, store%has(f_ic_density)), f_ocean_factor]
      end if
    case (pnldn)
      ids = [f_convective_rain, f_cell_area, f_iccg, f_ocean_factor, f_slope, f_intercept, f_log_slope, f_log_intercept]
    case (mnldn)
      ids = [f_convective_rain, f_iccg, f_ocean_factor, f_flashes_per_cm, f_local_ratio]
    case default
      ids = [f_convective_rain, f_cell_area]
    end select
  end function scheme_needs

  pure character(len=16) function default_yield(scheme)
    integer, intent(in) :: scheme

    default_yield = merge("cmaq50", "cmaq  ", scheme == simple)
  end function default_yield

  pure subroutine fill_columns(scheme, store, column_mol_s, outcome)
    integer, intent(in) :: scheme
    type(field_store), intent(in) :: store
    real(sp), intent(out) :: column_mol_s(store%columns * store%rows)
    type(report), intent(out) :: outcome
    real(dp) :: cg, ic, mol_s
    integer :: cell, driver(1)

    driver = reshape(scheme_needs(scheme, store), [1])
    column_mol_s = 0.0_sp
    cell = 0
    do
      cell = cell + 1
      if (.not. store%has(f_ic_density)) cell = next_positive(size(column_mol_s), store%field(driver(1))%values, cell)
      if (cell > size(column_mol_s)) exit
      call cell_flashes(scheme, store, cell, cg, ic)
      mol_s = flash_no(cg, ic, store%at(f_molsn, cell), store%at(f_molsnic, cell)) / hour_s
      if (mol_s > max_column_mol_s) then
        outcome = report(lnox_bad_value, trim(number_text(mol_s))//" mol/s at element "//trim(shape_text([cell]))// &
                         " is absurd; check the fields of scheme "//scheme_names(scheme))
        return
      end if
      column_mol_s(cell) = real(mol_s, sp)
    end do
  end subroutine fill_columns

  !> The first cell from start on with a value above zero, or n + 1. Most cells are quiet, so they are passed in blocks.
  pure integer function next_positive(n, values, start) result(cell)
    integer, intent(in) :: n, start
    real(sp), intent(in) :: values(n)
    integer, parameter :: stride = 32

    cell = start
    if (cell > n) return
    if (values(cell) > 0.0_sp) return
    do while (cell + stride <= n)
      if (count(values(cell:cell + stride - 1) > 0.0_sp) > 0) exit
      cell = cell + stride
    end do
    do while (cell <= n)
      if (values(cell) > 0.0_sp) return
      cell = cell + 1
    end do
  end function next_positive

  !> Cloud-to-ground and intracloud flashes per hour that emit.
  pure subroutine cell_flashes(scheme, store, cell, cg, ic)
    integer, intent(in) :: scheme, cell
    type(field_store), intent(in) :: store
    real(dp), intent(out) :: cg, ic
    real(dp) :: iccg

    select case (scheme)
    case (hnldn)
      if (store%has(f_total_density)) then
        call partition_total(at(f_total_density) * at(f_cell_area), at(f_iccg), cg, ic)
      else if (store%has(f_ic_density)) then
        call partition_observed(at(f_cg_density) * at(f_cell_area), at(f_ic_density) * at(f_cell_area), &
                                at(f_ocean_factor), cg, ic)
      else
        call partition_cg(at(f_cg_density) * at(f_cell_area), at(f_iccg), at(f_ocean_factor), cg, ic)
      end if
    case (pnldn)
      call partition_cg(regression_flashes(at(f_convective_rain), at(f_cell_area), at(f_ocean_factor), at(f_slope), &
                                           at(f_intercept), at(f_log_slope), at(f_log_intercept)), &
                        at(f_iccg), at(f_ocean_factor), cg, ic)
    case (mnldn)
      call partition_cg(monthly_flashes(at(f_convective_rain), at(f_flashes_per_cm), at(f_local_ratio)), &
                        at(f_iccg), at(f_ocean_factor), cg, ic)
    case default
      iccg = simple_iccg
      if (store%has(f_iccg)) iccg = at(f_iccg)
      call partition_cg(simple_flashes(at(f_convective_rain), at(f_cell_area)), iccg, 1.0_dp, cg, ic)
    end select

  contains

    pure real(dp) function at(id)
      integer, intent(in) :: id

      at = store%at(id, cell)
    end function at

  end subroutine cell_flashes

end module lnox_host_schemes
