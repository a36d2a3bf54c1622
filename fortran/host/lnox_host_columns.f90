!> Flashes times yield: the NO in each column.
module lnox_host_columns
  use lnox_column, only: flash_no
  use lnox_fields, only: f_ic_density, f_latitude, f_molsn, f_molsnic
  use lnox_host_schemes, only: scheme_names, scheme_needs, cell_flashes
  use lnox_kinds, only: sp, dp
  use lnox_report, only: report, number_text, shape_text
  use lnox_status, only: lnox_bad_value
  use lnox_store, only: field_store
  use lnox_yields, only: preset_yield, depends_on_latitude
  implicit none
  private
  public :: yield_needs, fill_columns

  real(dp), parameter :: hour_s = 3600.0_dp
  !> Far above any storm, and far below where single precision overflows.
  real(dp), parameter :: max_column_mol_s = 1.0e15_dp

contains

  pure function yield_needs(preset, store) result(ids)
    integer, intent(in) :: preset
    type(field_store), intent(in) :: store
    integer, allocatable :: ids(:)

    ids = pack([f_latitude], depends_on_latitude(preset) .and. .not. all(store%has([f_molsn, f_molsnic])))
  end function yield_needs

  pure subroutine fill_columns(scheme, preset, store, column_mol_s, outcome, cg_mol_s)
    integer, intent(in) :: scheme, preset
    type(field_store), intent(in) :: store
    real(sp), intent(out) :: column_mol_s(store%columns * store%rows)
    type(report), intent(out) :: outcome
    real(sp), intent(out), optional :: cg_mol_s(store%columns * store%rows)   !! the cloud-to-ground part
    real(dp) :: cg, ic, molsn, molsnic, mol_s
    integer :: cell, driver(1)

    driver = reshape(scheme_needs(scheme, store), [1])
    column_mol_s = 0.0_sp
    if (present(cg_mol_s)) cg_mol_s = 0.0_sp
    cell = 0
    do
      cell = cell + 1
      if (.not. store%has(f_ic_density)) cell = next_positive(size(column_mol_s), store%field(driver(1))%values, cell)
      if (cell > size(column_mol_s)) exit
      call cell_flashes(scheme, store, cell, cg, ic)
      call preset_yield(preset, store%at(f_latitude, cell, 0.0_dp), molsn, molsnic)
      molsn = store%at(f_molsn, cell, molsn)
      mol_s = flash_no(cg, ic, molsn, store%at(f_molsnic, cell, molsnic)) / hour_s
      if (mol_s > max_column_mol_s) then
        outcome = report(lnox_bad_value, trim(number_text(mol_s))//" mol/s at element "//trim(shape_text([cell]))// &
                         " is absurd; check the fields of scheme "//scheme_names(scheme))
        return
      end if
      column_mol_s(cell) = real(mol_s, sp)
      if (present(cg_mol_s)) cg_mol_s(cell) = real(flash_no(cg, 0.0_dp, molsn, 0.0_dp) / hour_s, sp)
    end do
  end subroutine fill_columns

  !> The first cell from start on with a value above zero, or n + 1. Most are quiet, so they are passed in blocks.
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

end module lnox_host_columns
