!> From column NO to layers, by each vertical profile.
module lnox_host_profiles
  use lnox_batches, only: spread_out
  use lnox_derivation, only: field_view
  use lnox_fields, only: f_cloud_top, f_edge_pressure, f_pressure, f_sigma, f_surface_pressure, f_top_pressure, n_fields
  use lnox_host_heights, only: height_names, height_needs, height_work, fill_heights, is_anchored, decaria, &
                               users_table, most_needs, check_heights, threads_of
  use lnox_kinds, only: sp, dp
  use lnox_picked, only: picked_columns, pick_all, pick_active, view_fields
  use lnox_pressure_profile, only: pressure_profile_names
  use lnox_report, only: report, failed
  use lnox_sigma_profile, only: distribute_on_sigma
  use lnox_sigma_table, only: sigma_table_size, build_sigma_table
  use lnox_status, only: lnox_ok, lnox_bad_layers, lnox_bad_value, lnox_no_memory
  use lnox_store, only: field_store, max_layers
  use lnox_threads, only: distribute_on_pressures
  implicit none
  private
  public :: profile_needs, splits_kinds, count_fallbacks, fill_layers

  character(len=*), parameter, public :: profile_names(*) = [character(len=16) :: pressure_profile_names, &
                                                             height_names]
  integer, parameter :: in_pressure = size(pressure_profile_names)

  !> What the profiles keep between emissions. The sigma table is current until the layers change.
  type, public :: table_cache
    real(sp), allocatable :: table(:)
    logical :: current = .false., fits = .false.
    type(height_work) :: work
  end type table_cache

contains

  !> Unless the host chooses the pressure, edge pressures that it has set take the place of sigma.
  pure recursive logical function on_true_edges(store)
    type(field_store), intent(in) :: store

    on_true_edges = store%at(f_pressure, 1, merge(2.0_dp, 1.0_dp, store%is_set(f_edge_pressure))) > 1
  end function on_true_edges

  !> The fields that a profile needs, among zeros.
  pure recursive function profile_needs(profile, store) result(ids)
    integer, intent(in) :: profile
    type(field_store), intent(in) :: store
    integer :: ids(most_needs)

    ids = 0
    if (profile > in_pressure) then
      ids = height_needs(profile - in_pressure, store)
    else if (on_true_edges(store)) then
      ids(1) = f_edge_pressure
    else
      ids(:3) = [f_sigma, f_top_pressure, f_surface_pressure]
    end if
  end function profile_needs

  !> Whether the profile treats cloud-to-ground and intracloud NO apart.
  pure recursive logical function splits_kinds(profile)
    integer, intent(in) :: profile

    splits_kinds = profile == in_pressure + decaria
  end function splits_kinds

  !> The columns with NO but no cloud, which reach to the fallback top.
  pure recursive integer function count_fallbacks(profile, store, column)
    integer, intent(in) :: profile
    type(field_store), intent(in) :: store
    real(sp), intent(in) :: column(store%columns * store%rows)

    count_fallbacks = 0
    if (profile > in_pressure) count_fallbacks = count(column > 0 .and. store%field(f_cloud_top)%values <= 0)
  end function count_fallbacks

  !> Fill the whole tile's layers in place, or without them the picked columns' mol_s.
  recursive subroutine fill_layers(profile, store, cache, picked, column, outcome, cg_column, layered)
    integer, intent(in) :: profile
    type(field_store), intent(inout), target :: store
    type(table_cache), intent(inout) :: cache
    type(picked_columns), intent(inout), target :: picked
    real(sp), intent(in) :: column(store%columns * store%rows)
    type(report), intent(out) :: outcome
    real(sp), intent(in), optional :: cg_column(store%columns * store%rows)   !! if the profile splits_kinds
    real(sp), intent(out), optional :: layered(store%columns * store%rows, store%layers)   !! in layout ijk alone
    type(field_view) :: air(n_fields)
    logical :: in_place
    integer :: k

    in_place = present(layered) .and. store%n_skipped == 0
    if (is_anchored(store) .and. profile /= in_pressure + users_table) then
      outcome = report(lnox_bad_value, "anchor_height and anchor_celsius are for profile table alone")
    else if (profile > in_pressure .and. store%n_kept() > 0) then
      call check_heights(profile - in_pressure, store, column, outcome)
    end if
    if (failed(outcome)) return
    if (in_place) then
      call pick_all(picked, store)
    else
      call pick_active(picked, store, column, outcome, cg_column)
    end if
    if (.not. failed(outcome)) call view_fields(picked, store, profile_needs(profile, store), air, outcome)
    if (failed(outcome)) return
    if (in_place) then
      call distribute(profile, store, air, cache, picked%n, column, layered, outcome, cg_column)
      return
    end if
    call distribute(profile, store, air, cache, picked%n, picked%column, picked%mol_s, outcome, picked%cg_column)
    if (failed(outcome) .or. .not. present(layered)) return
    do k = 1, store%layers
      call spread_out(1, size(column), picked%n, picked%cells, picked%mol_s((k - 1) * picked%n + 1:), layered(:, k))
    end do
  end subroutine fill_layers

  recursive subroutine distribute(profile, store, air, cache, n, column, layered, outcome, cg_column)
    integer, intent(in) :: profile, n
    type(field_store), intent(in) :: store
    type(field_view), intent(in) :: air(n_fields)
    type(table_cache), intent(inout) :: cache
    real(sp), intent(in) :: column(n)
    real(sp), intent(out) :: layered(n, store%layers)
    type(report), intent(out) :: outcome
    real(sp), intent(in), optional :: cg_column(n)

    if (profile > in_pressure) then
      call fill_heights(profile - in_pressure, store, air, cache%work, n, column, layered, outcome, cg_column)
    else if (on_true_edges(store)) then
      call distribute_on_pressures(threads_of(store), n, store%layers, column, air(f_edge_pressure)%values, profile, &
                                   layered, outcome%status)
      if (outcome%status /= lnox_ok) then
        outcome%message = "edge_pressure must be in Pa and strictly ordered, with 300 to 1100 hPa at the surface"
      end if
    else
      call on_sigma(profile, store, cache, n, column, air(f_surface_pressure)%values, layered, outcome)
    end if
  end subroutine distribute

  recursive subroutine on_sigma(profile, store, cache, n, column, surface_pa, layered, outcome)
    integer, intent(in) :: profile, n
    type(field_store), intent(in) :: store
    type(table_cache), intent(inout) :: cache
    real(sp), intent(in) :: column(n), surface_pa(n)
    real(sp), intent(out) :: layered(n, store%layers)
    type(report), intent(out) :: outcome
    real(dp) :: sigma(0:max_layers), top_pa
    integer :: status

    sigma(:store%layers) = real(store%field(f_sigma)%values, dp)
    top_pa = store%at(f_top_pressure, 1)
    if (.not. allocated(cache%table)) then
      allocate (cache%table(sigma_table_size(store%layers)), stat=status)
      if (status /= 0) then
        outcome = report(lnox_no_memory, "no memory for the table of layer weights")
        return
      end if
    end if
    if (.not. cache%current) then
      call build_sigma_table(store%layers, sigma, top_pa, profile, cache%table, cache%fits, status)
      cache%current = status == lnox_ok
    end if
    if (.not. cache%current) then
      outcome = report(lnox_bad_layers, "sigma must fall, or rise, strictly from one edge to the next")
      return
    end if
    call distribute_on_sigma(n, store%layers, column, surface_pa, sigma, top_pa, profile, cache%table, cache%fits, &
                             threads_of(store), layered, status)
    if (status /= lnox_ok) outcome = report(status, "surface_pressure must be more than top_pressure")
  end subroutine on_sigma

end module lnox_host_profiles
