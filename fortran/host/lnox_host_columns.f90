!> Flashes times yield: the NO in each column.
module lnox_host_columns
  use lnox_column, only: flash_no
  use lnox_fields, only: n_fields, rules, a_choice, f_latitude, f_molsn, f_molsnic, f_optical_energy, f_cg_flashes, &
                         f_ic_flashes, f_cell_area, f_flash_scaling, f_grid_scaling, f_convective_rain, &
                         f_no_cumulus_scheme
  use lnox_host_optical, only: cell_optical_yield, optical_fault
  use lnox_host_rate, only: cell_rate_yield, rate_fault, rate_needs
  use lnox_kinds, only: sp, dp
  use lnox_report, only: report, failed, number_text, message_length
  use lnox_scheme, only: scheme_way, defaults_of
  use lnox_status, only: lnox_bad_value
  use lnox_store, only: field_store
  use lnox_yields, only: preset_yield, depends_on_latitude, by_optical_energy, by_flash_rate
  implicit none
  private
  public :: way_taken, yield_needs, fill_columns, doubt_scaling

  real(dp), parameter :: hour_s = 3600.0_dp
  !> Far above any storm, and far below where single precision overflows.
  real(dp), parameter :: max_column_mol_s = 1.0e15_dp

  !> The flashes that an emission used. They stay out of the store, whose fields of these names are a host's own.
  type, public :: kept_flashes
    real(sp), allocatable :: per_hour(:, :)   !! (cell, kind), in the order of flash_fields
    logical :: ready = .false.                !! the last emission got as far as these
  end type kept_flashes
  integer, parameter, public :: flash_fields(2) = [f_cg_flashes, f_ic_flashes]

contains

  !> The first of a scheme's ways whose condition holds. The last has none.
  pure recursive integer function way_taken(ways, store) result(taken)
    type(scheme_way), intent(in) :: ways(:)
    type(field_store), intent(in) :: store

    do taken = 1, size(ways) - 1
      associate (condition => ways(taken)%condition)
        if (.not. store%has(condition%field)) cycle
        ! A model without a cumulus scheme has convective rain in name only.
        if (condition%field == f_convective_rain .and. store%at(f_no_cumulus_scheme, 1, 0.0_dp) > 0) cycle
        if (rules(condition%field)%extent /= a_choice) return
        if (nint(store%at(condition%field, 1)) == nint(condition%value)) return
      end associate
    end do
  end function way_taken

  !> The fields that the yield needs, filled up with 0.
  pure recursive function yield_needs(preset, store) result(ids)
    integer, intent(in) :: preset
    type(field_store), intent(in) :: store
    integer :: ids(size(rate_needs))

    ids = 0
    ids(1) = merge(f_latitude, 0, depends_on_latitude(preset) .and. .not. all(store%has([f_molsn, f_molsnic])))
    if (preset == by_optical_energy) ids(1) = f_optical_energy
    if (preset == by_flash_rate) ids = rate_needs
  end function yield_needs

  !> lnox run changes this default on a coarse global grid. The library cannot see the kind of grid, and so it warns.
  pure recursive subroutine doubt_scaling(way, store, warning)
    type(scheme_way), intent(in) :: way
    type(field_store), intent(in) :: store
    character(len=message_length), intent(inout) :: warning
    real(sp), parameter :: coarse_km2 = 2.0e4_sp   ! 2 square degrees at 36 degrees of latitude

    if (warning /= "" .or. all(way%defaults%field /= f_grid_scaling) .or. .not. store%has(f_cell_area)) return
    if (store%has(f_grid_scaling) .or. store%has(f_flash_scaling)) return
    if (count(store%field(f_cell_area)%values > coarse_km2) == 0) return
    warning = "grid_scaling is not set, so flashes grow with a cell's area. On cells this large lnox run takes "// &
              "ukca, which gives over 10 times fewer. Set grid_scaling to ukca or area."
  end subroutine doubt_scaling

  pure recursive subroutine fill_columns(way, preset, store, column_mol_s, flashes_h, outcome, cg_mol_s)
    type(scheme_way), intent(in) :: way
    integer, intent(in) :: preset
    type(field_store), intent(in) :: store
    real(sp), intent(out) :: column_mol_s(store%columns * store%rows)
    real(sp), intent(out) :: flashes_h(store%columns * store%rows, size(flash_fields))
    type(report), intent(out) :: outcome
    real(sp), intent(out), optional :: cg_mol_s(store%columns * store%rows)   !! the cloud-to-ground part
    real(dp) :: cg, ic, molsn, molsnic, mol_s, latitude, values(n_fields)
    integer :: cell, id, varying(n_fields), n_varying

    if (preset == by_optical_energy) outcome = optical_fault(store, way%needs(:way%drivers))
    if (preset == by_flash_rate) outcome = rate_fault(store)
    if (failed(outcome)) return
    values = defaults_of(way)
    n_varying = 0
    do id = 1, n_fields
      if (.not. (store%has(id) .and. (any(way%needs == id) .or. any(way%defaults%field == id)))) cycle
      if (size(column_mol_s) > 0) values(id) = store%at(id, 1)
      if (store%field(id)%uniform .or. size(store%field(id)%values) == 1) cycle
      n_varying = n_varying + 1
      varying(n_varying) = id
    end do
    column_mol_s = 0.0_sp
    flashes_h = 0.0_sp
    if (present(cg_mol_s)) cg_mol_s = 0.0_sp
    latitude = 0.0_dp
    cell = 0
    do
      cell = cell + 1
      if (way%drivers == 1) cell = next_positive(size(column_mol_s), store%field(way%needs(1))%values, cell)
      if (cell > size(column_mol_s)) exit
      do id = 1, n_varying
        values(varying(id)) = real(store%field(varying(id))%values(cell), dp)
      end do
      do id = 1, way%drivers
        if (values(way%needs(id)) > 0) exit
      end do
      if (id > way%drivers) cycle
      call way%flashes(values, cg, ic)
      if (preset == by_optical_energy) then
        molsn = cell_optical_yield(store, cell, cg + ic)
        molsnic = molsn
      else if (preset == by_flash_rate) then
        molsn = cell_rate_yield(store, cell, cg + ic)
        molsnic = molsn
      else
        if (depends_on_latitude(preset)) latitude = store%at(f_latitude, cell, 0.0_dp)
        call preset_yield(preset, latitude, molsn, molsnic)
        molsn = store%at(f_molsn, cell, molsn)
        molsnic = store%at(f_molsnic, cell, molsnic)
      end if
      mol_s = flash_no(cg, ic, molsn, molsnic) / hour_s
      if (mol_s > max_column_mol_s) then
        outcome = report(lnox_bad_value, trim(number_text(mol_s))//" mol/s in "//trim(store%cell_text(cell))// &
                         " is absurd; check the fields of scheme "//way%scheme)
        return
      end if
      if (store%n_skipped > 0 .and. max(cg, ic) > 0) then
        if (store%slot(cell) == 0) outcome = store%fault_in_mask([cell], "lightning")
        if (failed(outcome)) return
      end if
      column_mol_s(cell) = real(mol_s, sp)
      ! With a yield of 0, the test above has not bounded the flashes.
      flashes_h(cell, 1) = real(min(cg, real(huge(1.0_sp), dp)), sp)
      flashes_h(cell, 2) = real(min(ic, real(huge(1.0_sp), dp)), sp)
      if (present(cg_mol_s)) cg_mol_s(cell) = real(flash_no(cg, 0.0_dp, molsn, 0.0_dp) / hour_s, sp)
    end do
  end subroutine fill_columns

  !> The first cell from start on with a value above zero, or n + 1. Most are quiet, so they are passed in blocks.
  pure recursive integer function next_positive(n, values, start) result(cell)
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
