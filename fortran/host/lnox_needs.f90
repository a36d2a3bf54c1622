!> Which fields can change an emission, so that a host need not gather the others.
module lnox_needs
  use lnox_derivation, only: derivation
  use lnox_fields, only: n_fields, f_anchor_celsius, f_anchor_height, f_cloud_base, f_edge_pressure, f_molsn, &
                         f_molsnic, f_no_cumulus_scheme, f_pressure, f_reference_energy, f_stretch, f_table_edges, &
                         f_flash_rate, &
                         f_temperature, f_edge_height, f_threads, f_unmeasured_density, f_weight_by_pressure, &
                         f_convective_rain
  use lnox_host_columns, only: yield_needs
  use lnox_host_profiles, only: profile_needs, splits_kinds
  use lnox_scheme, only: scheme_way
  use lnox_store, only: field_store
  use lnox_yields, only: by_optical_energy, by_flash_rate
  implicit none
  private
  public :: fields_used

contains

  !> What any way of the scheme, the yield or the profile reads, and what those that are not set could be derived from.
  pure recursive function fields_used(ways, yield, profile, table, store) result(used)
    type(scheme_way), intent(in) :: ways(:)
    integer, intent(in) :: yield, profile
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    logical :: used(0:n_fields)
    integer :: i

    used = .false.
    do i = 1, size(ways)
      call mark_with_sources(ways(i)%needs, table, store, used)
    end do
    call mark_with_sources(yield_needs(yield, store), table, store, used)
    call mark_with_sources(profile_needs(profile, store), table, store, used)
    ! The optional fields come last, because they are not derived, and a marked field's sources are not sought again.
    if (any(profile_needs(profile, store) == f_table_edges)) then
      call mark([f_weight_by_pressure, f_edge_pressure, f_anchor_height, f_anchor_celsius, f_temperature], used)
    end if
    if (splits_kinds(profile)) then
      used(f_cloud_base) = .true.
    else if (any(profile_needs(profile, store) == f_edge_height)) then
      used(f_stretch) = .true.
    else
      call mark([f_edge_pressure, f_pressure], used)
    end if
    do i = 1, size(ways)
      call mark([ways(i)%defaults%field], used)
      used(ways(i)%condition%field) = .true.
      if (any(ways(i)%needs == f_convective_rain)) used(f_no_cumulus_scheme) = .true.
    end do
    call mark([f_molsn, f_molsnic, f_threads], used)
    if (yield == by_optical_energy) call mark([f_reference_energy, f_unmeasured_density], used)
    if (yield == by_flash_rate) used(f_flash_rate) = .true.
    used(0) = .false.
  end function fields_used

  pure recursive subroutine mark_with_sources(ids, table, store, used)
    integer, intent(in) :: ids(:)
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    logical, intent(inout) :: used(0:n_fields)
    integer :: i, row

    do i = 1, size(ids)
      if (ids(i) == 0 .or. used(ids(i))) cycle
      used(ids(i)) = .true.
      if (store%is_set(ids(i))) cycle
      do row = 1, size(table)
        if (table(row)%field /= ids(i)) cycle
        call mark_with_sources(table(row)%needs, table, store, used)
        call mark_with_sources([table(row)%triggers%field], table, store, used)
        call mark([table(row)%triggers%least%field], used)
        call mark([table(row)%defaults%field], used)
        call mark([table(row)%conditions%field], used)
        if (any(table(row)%triggers%field > 0)) used(f_no_cumulus_scheme) = .true.
      end do
    end do
  end subroutine mark_with_sources

  !> Callers put a component of an array in brackets, or a debug build warns of the copy at every call.
  pure recursive subroutine mark(ids, used)
    integer, intent(in) :: ids(:)
    logical, intent(inout) :: used(0:n_fields)
    integer :: i

    do i = 1, size(ids)
      used(ids(i)) = .true.
    end do
  end subroutine mark

end module lnox_needs
