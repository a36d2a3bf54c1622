!> The fields that a host has not set, from those that it has, by the table of lnox_derivations.
module lnox_host_derived
  use lnox_atmosphere, only: ceiling_m
  use lnox_derivation, only: derivation, columns, field_view, apply, unset
  use lnox_fields, only: n_fields, rules, level_count, f_cloud_top, f_cumulus_rain, &
                         f_fallback, f_graupel_flux, f_no_cumulus_scheme, f_profile_top, f_sigma, f_temperature, &
                         f_tropopause_height, has_levels, a_cloud, per_cell, &
                         per_cell_and_edge, per_cell_and_layer, f_convective_rain, f_frozen_flux, f_storm_mask
  use lnox_host_air, only: runs_from_top, fault_in_levels, fault_in_storm
  use lnox_host_units, only: check_air, check_units
  use lnox_intake, only: check_derived, coordinates
  use lnox_kinds, only: sp, dp
  use lnox_report, only: report, failed, message_length
  use lnox_status, only: lnox_not_ready
  use lnox_store, only: field_store, list_positive, max_layers
  use lnox_storms, only: to_fixed_top
  implicit none
  private
  public :: require, derive, choose, inputs_of

  !> The cells in which a field is wanted. Storms are rare, so nearly all the work is done on short lists.
  type :: cell_list
    logical :: is_all = .true.   !! and then they are not listed
    integer :: n = 0
    integer, allocatable :: cells(:)
    integer :: storm = 0         !! the cell with the strongest storm, or 0 if none is known
  end type cell_list

  logical, parameter :: is_setting(*) = rules%extent /= per_cell .and. rules%extent /= a_cloud .and. &
                                        rules%extent /= per_cell_and_edge .and. rules%extent /= per_cell_and_layer
  logical, parameter :: is_layered(*) = rules%extent == per_cell_and_edge .or. rules%extent == per_cell_and_layer

contains

  !> A setting that a derivation looks at, as the host has set it or else by default. Field 0 is no field, and gives 0.
  pure recursive real(dp) function setting_for(row, store, id) result(setting)
    type(derivation), intent(in) :: row
    type(field_store), intent(in) :: store
    integer, intent(in) :: id
    integer :: i

    setting = 0.0_dp
    if (id == 0) return
    setting = unset
    do i = 1, size(row%defaults)
      if (row%defaults(i)%field == id) setting = row%defaults(i)%value
    end do
    ! A host that finds its own storms reaches to the tropopause only if it asks to.
    if (id == f_fallback) then
      if (store%is_set(f_cloud_top) .and. .not. store%is_set(f_tropopause_height)) setting = to_fixed_top%value
    end if
    if (is_setting(id) .and. store%has(id)) setting = real(store%field(id)%values(1), dp)
  end function setting_for

  !> The fields that a derivation takes, among zeros: its triggers, then its needs. All are 0 if it does not apply.
  pure recursive function inputs_of(row, store) result(ids)
    type(derivation), intent(in) :: row
    type(field_store), intent(in) :: store
    integer :: ids(size(row%triggers) + size(row%needs))
    logical :: has_no_cumulus
    integer :: i

    has_no_cumulus = setting_for(row, store, f_no_cumulus_scheme) > 0
    do i = 1, size(row%triggers)
      ids(i) = merge(row%triggers(i)%field, 0, setting_for(row, store, row%triggers(i)%least%field) > 0)
    end do
    ids(size(row%triggers) + 1:) = row%needs
    do i = 1, size(row%conditions)
      if (abs(setting_for(row, store, row%conditions(i)%field) - row%conditions(i)%value) > 0) ids = 0
    end do
    do i = 1, merge(count(row%needs > 0), 0, row%from_host)
      if (.not. store%is_set(row%needs(i))) ids = 0
    end do
    ! Without a cumulus scheme, convective rain is zero under every storm.
    if (any(ids == f_cumulus_rain) .and. has_no_cumulus) ids = 0
    ! That flag states a fact about the model, so it must never be asked for as a field that is lacking.
    if (any(ids == f_no_cumulus_scheme) .and. .not. has_no_cumulus) ids = 0
  end function inputs_of

  !> Find a field's first derivation whose inputs can all be had. Failing that, mark what the host must still set.
  pure recursive subroutine choose(table, id, store, chosen, lacking, score)
    type(derivation), intent(in) :: table(:)
    integer, intent(in) :: id
    type(field_store), intent(in) :: store
    integer, intent(out) :: chosen
    logical, intent(out) :: lacking(n_fields)   !! for the derivation with the best score, or the field itself
    integer, intent(out) :: score               !! the inputs that are set, less those that are not
    logical :: of_input(n_fields), of_row(n_fields)
    integer :: i, its_row, its_score, total

    chosen = 0
    lacking = .false.
    lacking(id) = .not. store%is_set(id)
    score = merge(-1, 1, lacking(id))
    if (.not. lacking(id)) return
    do chosen = 1, size(table)
      if (table(chosen)%field /= id) cycle
      associate (inputs => inputs_of(table(chosen), store))
        if (all(inputs == 0)) cycle
        of_row = .false.
        total = 0
        do i = 1, size(inputs)
          if (inputs(i) == 0) cycle
          call choose(table, inputs(i), store, its_row, of_input, its_score)
          of_row = of_row .or. of_input
          total = total + its_score
        end do
      end associate
      if (total < score .and. any(of_row)) cycle
      lacking = of_row
      score = total
      if (.not. any(lacking)) return
    end do
    chosen = 0
  end subroutine choose

  !> Fail, naming all of them, if any of these fields is neither set nor can be derived, or any field was rejected.
  pure recursive subroutine require(table, ids, store, outcome, to_set)
    type(derivation), intent(in) :: table(:)
    integer, intent(in) :: ids(:)
    type(field_store), intent(in) :: store
    type(report), intent(out) :: outcome
    character(len=message_length), intent(out), optional :: to_set   !! names that would be enough
    logical :: lacking(n_fields), missing(n_fields), instead(n_fields)
    integer :: id, row, score

    missing = store%field%rejected
    instead = .false.
    do id = 1, n_fields
      if (store%has(id) .or. all(ids /= id) .or. (id == f_profile_top .and. missing(f_cloud_top))) cycle
      call choose(table, id, store, row, lacking, score)
      missing(id) = missing(id) .or. any(lacking)
      instead = instead .or. lacking
    end do
    if (present(to_set)) to_set = adjustl(listed(instead .or. store%field%rejected))
    if (.not. any(missing)) return
    outcome = report(lnox_not_ready, "these fields are not set, or were refused:"//listed(missing))
    if (any(instead .and. .not. missing)) then
      outcome%message = trim(outcome%message)//"; or, so that the library can derive the rest, set"//listed(instead)
    end if
    if (store%has(f_storm_mask) .and. any(missing .and. store%field%rejected .and. is_layered)) then
      outcome%message = trim(outcome%message)//". Set every field with levels again after each storm_mask"
    end if
    if (store%has(f_no_cumulus_scheme) .or. missing(f_convective_rain)) return
    if (instead(f_convective_rain) .or. instead(f_frozen_flux)) then
      outcome%message = trim(outcome%message)//". Only a model without a cumulus scheme sets no_cumulus_scheme to 1"
    end if
  end subroutine require

  pure recursive character(len=message_length) function listed(marked)
    logical, intent(in) :: marked(n_fields)
    integer :: id

    listed = ""
    do id = 1, n_fields
      if (marked(id)) listed = trim(listed)//" "//rules(id)%name
    end do
  end function listed

  !> Derive those of these fields that are not set. They must have passed `require`. Zeros are passed over.
  recursive subroutine derive(table, ids, store, outcome, warning, wanted)
    type(derivation), intent(in) :: table(:)
    integer, intent(in) :: ids(:)
    type(field_store), intent(inout), target :: store
    type(report), intent(inout) :: outcome
    character(len=message_length), intent(inout) :: warning
    !> A field is derived only where this strength of the storms is positive, unless it is one of the coordinates.
    real(sp), intent(in), optional, contiguous :: wanted(:)
    type(cell_list) :: everywhere
    integer :: i

    do i = 1, size(ids)
      call derive_field(table, ids(i), everywhere, store, outcome, warning, wanted)
    end do
  end subroutine derive

  recursive subroutine derive_field(table, id, asked, store, outcome, warning, strength, cloud_top_m)
    type(derivation), intent(in) :: table(:)
    integer, intent(in) :: id
    type(cell_list), intent(in) :: asked
    type(field_store), intent(inout), target :: store
    type(report), intent(inout) :: outcome
    character(len=message_length), intent(inout) :: warning
    real(sp), intent(in), optional, contiguous :: strength(:)   !! only where this is positive
    real(sp), intent(in), optional :: cloud_top_m(:)            !! and this is not
    type(cell_list) :: wanted
    logical :: lacking(n_fields)
    integer :: row, score

    if (id == 0 .or. failed(outcome)) return
    if (store%is_set(id)) return
    if (.not. store%has_reserve) call reserve_maps(table, store, outcome)
    if (.not. failed(outcome)) call store%begin_derived(id, outcome)
    if (failed(outcome)) return
    call move_alloc(store%field(id)%wanted, wanted%cells)
    ! The order of the levels is read from a coordinate in any cell, so that is derived in all.
    if (all(coordinates /= id)) then
      wanted%is_all = asked%is_all
      wanted%storm = asked%storm
      wanted%n = asked%n
      if (asked%n > 0) wanted%cells(:asked%n) = asked%cells(:asked%n)
      if (present(strength)) call keep_reaching(wanted, strength, 0.0_sp)
      if (present(cloud_top_m)) call keep_cloudless(wanted, cloud_top_m)
    end if
    call choose(table, id, store, row, lacking, score)
    call derive_by(table(row), table, wanted, store, outcome, warning)
    call move_alloc(wanted%cells, store%field(id)%wanted)
  end subroutine derive_field

  !> A field that the host sets later may change the way to another. Room that no way uses is never touched.
  pure recursive subroutine reserve_maps(table, store, outcome)
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(inout) :: store
    type(report), intent(inout) :: outcome
    integer :: i

    do i = 1, size(table)
      if (.not. (store%has(table(i)%field) .or. has_levels(table(i)%field))) call store%reserve(table(i)%field, outcome)
      if (failed(outcome)) return
    end do
    store%has_reserve = .true.
  end subroutine reserve_maps

  recursive subroutine derive_by(row, table, wanted, store, outcome, warning)
    type(derivation), intent(in) :: row, table(:)
    type(cell_list), intent(inout) :: wanted
    type(field_store), intent(inout), target :: store
    type(report), intent(inout) :: outcome
    character(len=message_length), intent(inout) :: warning
    real(dp) :: setting(0:n_fields)
    real(sp) :: least
    integer :: i, id, storm, cells
    logical :: was_all

    ! The library cannot tell whether a host has a cumulus scheme, so it doubts only one that has said so.
    if (row%caution /= "" .and. (row%field /= f_graupel_flux .or. store%has(f_no_cumulus_scheme))) warning = row%caution
    do id = 0, n_fields
      setting(id) = setting_for(row, store, id)
    end do
    cells = store%columns * store%rows
    if (store%field(row%field)%is_whole) then
      wanted%is_all = .false.
      wanted%n = 0
    end if
    was_all = wanted%is_all
    if (.not. was_all) call store%take_unknown(row%field, wanted%n, wanted%cells)
    do i = 1, count(row%triggers%field > 0)
      id = row%triggers(i)%field
      least = real(setting(row%triggers(i)%least%field), sp)
      if (least <= 0 .and. all(row%needs /= id)) cycle
      call derive_field(table, id, wanted, store, outcome, warning)
      if (failed(outcome)) return
      call keep_reaching(wanted, store%field(id)%values(size(store%field(id)%values) - cells + 1:), least)
    end do
    do i = 1, count(row%needs > 0)
      if (row%needs(i) == f_tropopause_height .and. row%field == f_profile_top .and. .not. failed(outcome)) then
        ! The tropopause stands in only for a cloud that is missing.
        call derive_field(table, row%needs(i), wanted, store, outcome, warning, &
                          cloud_top_m=store%field(f_cloud_top)%values)
      else
        call derive_field(table, row%needs(i), wanted, store, outcome, warning)
      end if
    end do
    if (failed(outcome) .or. cells == 0) return
    storm = merge(wanted%storm, 0, any(row%needs == f_temperature))
    if (row%from_host) call check_units(store, row%needs, outcome, warning)
    if (.not. failed(outcome)) call fault_in_levels(store, row%needs, outcome)
    if (.not. failed(outcome)) outcome = fault_in_storm(store, storm, row%needs)
    call check_air(store, row%needs, max(storm, 1), merge(ceiling_m, 0.0_sp, storm > 0), warning)
    if (failed(outcome)) return
    if (wanted%is_all .and. has_levels(row%field) .and. store%n_skipped > 0) then
      ! Whatever reads these levels is refused in the other cells.
      wanted%is_all = .false.
      wanted%n = store%n_kept()
      wanted%cells(:wanted%n) = store%kept(:wanted%n)
    end if
    if (wanted%is_all) then
      call list_all(wanted)
      store%field(row%field)%n_written = cells
    else if (was_all) then
      call store%take_unknown(row%field, wanted%n, wanted%cells)
    end if
    if (was_all) store%field(row%field)%is_whole = .true.
    if (any(is_layered(max(row%needs, 1)) .and. row%needs > 0)) then
      outcome = store%fault_in_mask(wanted%cells(:wanted%n), rules(row%field)%name)
    end if
    if (wanted%n == 0 .or. failed(outcome)) return
    call apply_to_store(row, setting(1:), wanted%cells(:wanted%n), store)
    if (.not. store%is_in_range(row%field, wanted%cells(:wanted%n))) call check_derived(store, row%field, outcome)
  end subroutine derive_by

  pure recursive subroutine list_all(list)
    type(cell_list), intent(inout) :: list
    integer :: cell

    list%n = size(list%cells)
    do cell = 1, size(list%cells)
      list%cells(cell) = cell
    end do
  end subroutine list_all

  !> Keep the cells in which a map is positive and reaches its least. The greatest marks the strongest storm.
  pure recursive subroutine keep_reaching(list, values, least)
    type(cell_list), intent(inout) :: list
    real(sp), intent(in), contiguous :: values(:)
    real(sp), intent(in) :: least
    real(sp) :: most
    integer :: i, kept, cell

    if (list%is_all) then
      list%is_all = .false.
      call list_positive(values, list%n, list%cells)
    end if
    kept = 0
    most = 0.0_sp
    list%storm = 0
    do i = 1, list%n
      cell = list%cells(i)
      if (values(cell) <= 0 .or. values(cell) < least) cycle
      kept = kept + 1
      list%cells(kept) = cell
      if (values(cell) > most) list%storm = cell
      most = max(most, values(cell))
    end do
    list%n = kept
  end subroutine keep_reaching

  pure recursive subroutine keep_cloudless(list, cloud_top_m)
    type(cell_list), intent(inout) :: list
    real(sp), intent(in) :: cloud_top_m(:)
    integer :: i, kept

    kept = 0
    do i = 1, list%n
      if (cloud_top_m(list%cells(i)) > 0) cycle
      kept = kept + 1
      list%cells(kept) = list%cells(i)
    end do
    list%n = kept
  end subroutine keep_cloudless

  recursive subroutine apply_to_store(row, setting, wanted, store)
    type(derivation), intent(in) :: row
    real(dp), intent(in) :: setting(n_fields)
    integer, intent(in), contiguous :: wanted(:)
    type(field_store), intent(inout), target :: store
    type(columns) :: air
    type(field_view) :: sources(n_fields)
    real(dp), target :: sigma(max_layers + 1)
    logical :: down
    integer :: i, id, edges

    air%counts_down = runs_from_top(store, row%needs)
    air%layers = store%layers
    air%setting = setting
    down = runs_from_top(store, row%needs)
    do i = 1, count(row%needs > 0)
      id = row%needs(i)
      if (id == f_sigma) then
        edges = air%layers + 1
        sigma(:edges) = real(store%field(id)%values, dp)
        if (sigma(1) < sigma(edges)) sigma(:edges) = real(store%field(id)%values(edges:1:-1), dp)
        air%sigma => sigma(:edges)
      end if
      if (level_count(id, 1) > 0) call store%view(id, sources(id))
    end do
    call apply(row, air, sources, store%columns * store%rows, wanted, down, store%field(row%field)%values, .true.)
  end subroutine apply_to_store

end module lnox_host_derived
