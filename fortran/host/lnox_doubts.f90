!> Fields that are each right, but that together, or over the steps, do not give what the host must have meant.
module lnox_doubts
  use lnox_derivation, only: derivation
  use lnox_fields, only: n_fields, names, has_levels, level_count, f_cell_area, f_cell_square_degrees, &
                         f_convective_rain, f_cumulus, f_cumulus_rain, f_cumulus_top_layer, f_edge_height, &
                         f_flash_scaling, f_layer_height, f_mass_flux, f_next_cumulus_rain, f_no_cumulus_scheme, &
                         f_storm, f_cloud_ice, f_cloud_water, f_condensate, f_graupel, f_min_rain, f_snow, f_temperature
  use lnox_host_air, only: greatest, runs_from_top
  use lnox_host_derived, only: choose, inputs_of
  use lnox_kinds, only: sp, dp
  use lnox_report, only: report, message_length
  use lnox_scheme, only: scheme_way
  use lnox_status, only: lnox_bad_value
  use lnox_store, only: field_store
  use lnox_storms, only: least_rain
  implicit none
  private
  public :: fault_in_rain, doubt_inputs

  type, public :: host_history
    logical :: is_new(n_fields) = .false.   !! the host has set it since the last emission that succeeded
    logical :: has_emitted = .false., has_seen_cumulus = .false.
    logical :: has_seen_shower = .false.     !! the rain has once been enough to mark a storm
  end type host_history

  !> The maps that are positive only where a cumulus scheme has been at work.
  integer, parameter :: of_cumulus(*) = [f_convective_rain, f_cumulus_rain, f_next_cumulus_rain]
  !> A host may well set these only once.
  integer, parameter :: of_grid(*) = [f_edge_height, f_layer_height, f_cell_area, f_cell_square_degrees]

contains

  pure recursive type(report) function fault_in_rain(way, store) result(outcome)
    type(scheme_way), intent(in) :: way
    type(field_store), intent(in) :: store

    outcome = report()
    if (store%at(f_no_cumulus_scheme, 1, 0.0_dp) <= 0 .or. all(way%needs /= f_convective_rain)) return
    outcome = report(lnox_bad_value, "scheme "//trim(way%scheme)//" would take convective_rain, but there is none, "// &
                     "as no_cumulus_scheme is 1. Use price, mccaul, or cape-rain with total rain.")
  end function fault_in_rain

  !> Look over an emission that has been made. The last three doubts explain a total, so they replace any other.
  pure recursive subroutine doubt_inputs(ways, taken, ids, table, store, history, warning)
    type(scheme_way), intent(in) :: ways(:)
    integer, intent(in) :: taken, ids(:)   !! the way, and all that it, the yield and the profile need
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    type(host_history), intent(inout) :: history
    character(len=message_length), intent(inout) :: warning

    if (store%columns * store%rows == 0) return
    if (warning == "" .and. store%has(f_flash_scaling)) call doubt_unused_scaling(ways(taken), store, warning)
    if (warning == "") call doubt_cumulus(ways(taken), store, history, warning)
    if (warning == "") call doubt_faint_rain(ways(taken), store, history, warning)
    if (store%is_set(f_cumulus_top_layer) .and. store%has(f_cumulus)) call doubt_top_layer(store, warning)
    if (store%is_set(f_next_cumulus_rain) .and. store%has(f_cumulus_rain) .and. .not. store%is_set(f_cumulus_rain)) then
      warning = "next_cumulus_rain is set without cumulus_rain, so it overrides convective_rain as the rain that "// &
                "marks a storm. Set both at every step, or neither."
    end if
    call doubt_hidden(ways, taken, ids, table, store, history, warning)
  end subroutine doubt_inputs

  pure recursive subroutine doubt_unused_scaling(way, store, warning)
    type(scheme_way), intent(in) :: way
    type(field_store), intent(in) :: store
    character(len=message_length), intent(inout) :: warning

    if (any(way%needs == f_flash_scaling) .or. any(way%defaults%field == f_flash_scaling)) return
    if (.not. any(abs(store%field(f_flash_scaling)%values - 1) > 0)) return
    warning = "flash_scaling is set, but this scheme does not take it; scale its flashes, or molsn and molsnic"
  end subroutine doubt_unused_scaling

  !> Whether no_cumulus_scheme agrees with the fields.
  pure recursive subroutine doubt_cumulus(way, store, history, warning)
    type(scheme_way), intent(in) :: way
    type(field_store), intent(in) :: store
    type(host_history), intent(inout) :: history
    character(len=message_length), intent(inout) :: warning
    real(dp), parameter :: resolving_km2 = 25.0_dp

    if (store%at(f_no_cumulus_scheme, 1, 0.0_dp) > 0) then
      if (has_cumulus_rain(store)) then
        warning = "no_cumulus_scheme is 1, but there is convective rain, and the cumulus scheme's storms are "// &
                  "missed. Set it to 1 only in a model without a cumulus scheme."
      else if (store%has(f_cumulus) .or. any(way%needs == f_mass_flux)) then
        warning = "no_cumulus_scheme is 1, but storms are taken from a cumulus scheme's mass flux or top layer"
      end if
    else if (.not. (store%has(f_no_cumulus_scheme) .or. history%has_seen_cumulus)) then
      if (store%at(f_cell_area, 1, resolving_km2) >= resolving_km2 .or. .not. any(store%is_set(of_cumulus))) return
      if (all(way%needs /= f_convective_rain) .and. .not. (store%has(f_storm) .and. store%has(f_cumulus_rain))) return
      history%has_seen_cumulus = has_cumulus_rain(store)
      if (history%has_seen_cumulus) return
      warning = "there has been no convective rain, and so no storm, on cells under 5 km wide. Set "// &
                "no_cumulus_scheme: to 1 if the model has no cumulus scheme, or else to 0."
    end if
  end subroutine doubt_cumulus

  pure recursive logical function has_cumulus_rain(store)
    type(field_store), intent(in) :: store
    integer :: i

    has_cumulus_rain = .false.
    do i = 1, size(of_cumulus)
      if (has_cumulus_rain .or. .not. store%is_set(of_cumulus(i))) cycle
      has_cumulus_rain = greatest(store%field(of_cumulus(i))%values) > 0
    end do
  end function has_cumulus_rain

  !> Rain in too small a unit looks like drizzle, but for the cloud above it. One shower clears a host for good, so
  !> that a tile with storms is searched only once, and a trace of rain under a later front is not doubted.
  pure recursive subroutine doubt_faint_rain(way, store, history, warning)
    type(scheme_way), intent(in) :: way
    type(field_store), intent(in) :: store
    type(host_history), intent(inout) :: history
    character(len=message_length), intent(inout) :: warning
    real(sp) :: most_cm_h
    integer :: id, cell

    id = merge(f_cumulus_rain, f_convective_rain, store%is_set(f_cumulus_rain))
    if (history%has_seen_shower .or. .not. (history%is_new(id) .and. store%is_set(id))) return
    if (.not. store%is_set(f_temperature)) return
    if (all(way%needs /= id) .and. .not. (store%has(f_storm) .and. store%has(f_cumulus_rain))) return
    most_cm_h = greatest(store%field(id)%values)
    if (most_cm_h <= 0) return
    history%has_seen_shower = most_cm_h >= real(min(least_rain%value, store%at(f_min_rain, 1, least_rain%value)), sp)
    if (history%has_seen_shower) return
    ! The heaviest rain of a cumulus scheme seldom falls from the deepest cloud, so every wet column is tried.
    do cell = 1, store%columns * store%rows
      if (store%field(id)%values(cell) <= 0) cycle
      if (.not. has_deep_cloud(store, cell)) cycle
      warning = names(id)
      warning(len_trim(warning) + 1:) = " has been too faint for a storm in every cell, even under deep, cold "// &
                                        "cloud; this could be m s-1 or kg m-2 s-1 taken for another unit"
      return
    end do
  end subroutine doubt_faint_rain

  !> Whether thick cloud reaches unbroken from warm air to where all water freezes. Drizzle under cirrus does not.
  pure recursive logical function has_deep_cloud(store, cell)
    type(field_store), intent(in) :: store
    integer, intent(in) :: cell
    integer, parameter :: kinds(*) = [f_cloud_water, f_cloud_ice, f_snow, f_graupel]
    real(sp), parameter :: thick_kg_kg = 1.0e-4_sp, melting_k = 273.15_sp, glaciated_k = 235.0_sp
    real(sp) :: cloud_kg_kg, air_k
    logical :: is_warm, is_cold
    integer :: level, i

    has_deep_cloud = .false.
    if (store%n_skipped > 0) then
      if (store%slot(cell) == 0) return
    end if
    is_warm = .false.
    is_cold = .false.
    do level = 1, store%layers
      cloud_kg_kg = 0.0_sp
      do i = 1, size(kinds)
        if (store%is_set(kinds(i))) cloud_kg_kg = cloud_kg_kg + store%on_level(kinds(i), cell, level)
      end do
      if (store%is_set(f_condensate)) cloud_kg_kg = store%on_level(f_condensate, cell, level)
      air_k = store%on_level(f_temperature, cell, level)
      is_warm = cloud_kg_kg >= thick_kg_kg .and. (is_warm .or. air_k > melting_k)
      is_cold = cloud_kg_kg >= thick_kg_kg .and. (is_cold .or. air_k < glaciated_k)
      has_deep_cloud = has_deep_cloud .or. (is_warm .and. is_cold)
    end do
  end function has_deep_cloud

  !> Models mark a column without cloud by its lowest layer, which is the highest if they count from the wrong end.
  pure recursive subroutine doubt_top_layer(store, warning)
    type(field_store), intent(in) :: store
    character(len=message_length), intent(inout) :: warning
    real(sp) :: lid

    if (.not. store%has(f_edge_height) .or. store%n_kept() == 0) return
    lid = real(merge(1, store%layers, runs_from_top(store, [f_edge_height])), sp)
    if (count(abs(store%field(f_cumulus_top_layer)%values - lid) < 0.5_sp) == 0) return
    warning = "cumulus_top_layer reaches the model's highest layer, which can give 10 times the NO. It must count "// &
              "layers in the order of edge_height, from 1, and be 0 or the lowest layer where there is no cloud."
  end subroutine doubt_top_layer

  !> A field is kept until it is set again, so one that was set at start-up can outrank the weather for a whole run.
  pure recursive subroutine doubt_hidden(ways, taken, ids, table, store, history, warning)
    type(scheme_way), intent(in) :: ways(:)
    integer, intent(in) :: taken, ids(:)
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    type(host_history), intent(in) :: history
    character(len=message_length), intent(inout) :: warning
    logical :: is_old(0:n_fields), is_read(0:n_fields)
    integer :: hider(0:n_fields), i, old

    if (.not. any(history%is_new)) return
    is_old = .false.
    is_old(ways(taken)%needs(1)) = taken < size(ways)
    do i = 1, size(table)
      is_old(table(i)%field) = .true.
      is_old(table(i)%needs(1)) = .true.
    end do
    do i = 1, n_fields
      if (is_old(i)) is_old(i) = store%is_set(i) .and. level_count(i, 1) > 0 .and. all(of_grid /= i)
      if (is_old(i) .and. history%is_new(i)) is_old(i) = .not. history%has_emitted .and. is_blank(i, table, store)
    end do
    if (.not. any(is_old(1:))) return

    is_read = .false.
    hider = 0
    do i = 1, size(ids)
      call trace(ids(i), table, store, is_old, is_read, hider, old)
    end do
    ! A way that the host chose by name hides nothing.
    if (is_old(ways(taken)%needs(1)) .and. ways(taken)%condition%field == ways(taken)%needs(1)) then
      do i = taken + 1, size(ways)
        call hide(ways(i)%needs(1), ways(taken)%needs(1), table, hider)
      end do
    end if
    do i = 1, n_fields
      if (hider(i) == 0 .or. is_read(i) .or. .not. history%is_new(i) .or. level_count(i, 1) == 0) cycle
      ! Joining texts of varying length would allocate.
      warning = names(i)
      warning(len_trim(warning) + 1:) = " is hidden by "//names(hider(i))
      warning(len_trim(warning) + 1:) = merge(", which was not set again with it.", &
                                              ", which seems to hold only zeros. ", history%has_emitted)
      warning(len_trim(warning) + 1:) = " Set the latter at every step, or never."
      return
    end do
  end subroutine doubt_hidden

  !> Whether a sum is zero in a sample of places, in some of which its first part is not.
  pure recursive logical function is_blank(id, table, store)
    integer, intent(in) :: id
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    integer, parameter :: samples = 4096
    integer :: row, part, step

    is_blank = .false.
    if (.not. has_levels(id)) return
    step = ior(store%length(id) / samples, 1)
    if (any(store%field(id)%values(:store%length(id):step) > 0)) return
    do row = 1, size(table)
      part = table(row)%needs(1)
      if (table(row)%field /= id .or. .not. store%is_set(part)) cycle
      is_blank = is_blank .or. any(store%field(part)%values(:store%length(part):step) > 0)
    end do
  end function is_blank

  !> Mark the host's fields that one field rests on, and those that an old one among them keeps out.
  pure recursive subroutine trace(id, table, store, is_old, is_read, hider, old)
    integer, intent(in) :: id
    type(derivation), intent(in) :: table(:)
    type(field_store), intent(in) :: store
    logical, intent(in) :: is_old(0:n_fields)
    logical, intent(inout) :: is_read(0:n_fields)
    integer, intent(inout) :: hider(0:n_fields)
    integer, intent(out) :: old   !! the field that this one mainly rests on, if that is old, or 0
    logical :: lacking(n_fields)
    integer :: inputs(size(table(1)%triggers) + size(table(1)%needs)), row, score, i, its_old

    old = 0
    if (id == 0) return
    is_read(id) = .true.
    row = 0
    if (store%is_set(id)) then
      old = merge(id, 0, is_old(id))
    else
      call choose(table, id, store, row, lacking, score)
      if (row == 0) return
      inputs = inputs_of(table(row), store)
      do i = 1, size(inputs)
        call trace(inputs(i), table, store, is_old, is_read, hider, its_old)
        if (inputs(i) == table(row)%needs(1)) old = its_old
      end do
    end if
    if (old > 0) call hide_rows(id, row + 1, old, table, hider)
  end subroutine trace

  pure recursive subroutine hide(id, by, table, hider)
    integer, intent(in) :: id, by
    type(derivation), intent(in) :: table(:)
    integer, intent(inout) :: hider(0:n_fields)

    if (id == 0 .or. hider(id) > 0) return
    hider(id) = by
    call hide_rows(id, 1, by, table, hider)
  end subroutine hide

  !> Hide the main input of each of a field's derivations, from a row of the table on.
  pure recursive subroutine hide_rows(id, first, by, table, hider)
    integer, intent(in) :: id, first, by
    type(derivation), intent(in) :: table(:)
    integer, intent(inout) :: hider(0:n_fields)
    integer :: row

    do row = first, size(table)
      if (table(row)%field == id) call hide(table(row)%needs(1), by, table, hider)
    end do
  end subroutine hide_rows

end module lnox_doubts
