!> From column NO to layers, by the profiles in height.
module lnox_host_heights
  use lnox_derivation, only: field_view
  use lnox_dispatch, only: find_batch
  use lnox_fields, only: f_cloud_base, f_cloud_top, f_edge_height, f_edge_pressure, f_profile_top, f_land_fraction, &
                         f_latitude, f_month, f_stretch, f_table_edges, f_table_weights, f_temperature, &
                         f_weight_by_pressure, f_anchor_height, f_anchor_celsius, f_threads, n_fields
  use lnox_height_profile, only: place_anchor, weight_by_pressure, default_fallback_top_m
  use lnox_host_air, only: strongest, check_order_of_heights, fault_in_heights
  use lnox_kinds, only: sp, dp
  use lnox_profile_tables, only: table_names, ott_adjusted, n_regimes, most_bins, published_bins, &
                                 published_table, regime
  use lnox_report, only: report, failed
  use lnox_status, only: lnox_ok, lnox_bad_shape, lnox_no_memory
  use lnox_store, only: field_store
  use lnox_threads, only: distribute_on_heights, distribute_on_isotherms
  implicit none
  private
  public :: height_needs, is_anchored, check_heights, fill_heights, threads_of

  character(len=*), parameter, public :: height_names(*) = [character(len=16) :: table_names, "decaria", "table"]
  integer, parameter, public :: decaria = size(table_names) + 1
  integer, parameter, public :: users_table = decaria + 1
  integer, parameter, public :: most_needs = 9

  !> Maps that the kernels take, kept from one emission to the next.
  type, public :: height_work
    integer, allocatable :: part(:)   !! of the table
    real(sp), allocatable :: ic_column(:), level_m(:)   !! the level is the cloud's base, or the anchor
  end type height_work

contains

  !> The fields that a profile needs, among zeros.
  pure recursive function height_needs(profile, store) result(ids)
    integer, intent(in) :: profile
    type(field_store), intent(in) :: store
    integer :: ids(most_needs)

    ids = 0
    ids(:2) = [f_edge_height, f_cloud_top]
    ids(most_needs) = f_profile_top
    if (by_pressure(profile, store)) ids(3) = f_edge_pressure
    select case (profile)
    case (decaria)
      ids(4:5) = [f_temperature, f_edge_pressure]
      ! A host that gives its own cloud top need not give a base.
      if (store%has(f_cloud_base) .or. .not. store%is_set(f_cloud_top)) ids(6) = f_cloud_base
    case (users_table)
      ids(4:5) = [f_table_edges, f_table_weights]
      if (is_anchored(store)) ids(6:8) = [f_anchor_height, f_anchor_celsius, f_temperature]
    case default
      ids(4:5) = [f_latitude, f_land_fraction]
      if (profile == ott_adjusted) ids(6) = f_month
    end select
  end function height_needs

  pure recursive logical function is_anchored(store)
    type(field_store), intent(in) :: store

    is_anchored = store%has(f_anchor_height) .or. store%has(f_anchor_celsius)
  end function is_anchored

  pure recursive integer function threads_of(store)
    type(field_store), intent(in) :: store

    threads_of = nint(store%at(f_threads, 1, 1.0_dp))
  end function threads_of

  pure recursive logical function by_pressure(profile, store)
    integer, intent(in) :: profile
    type(field_store), intent(in) :: store

    by_pressure = profile == users_table .and. store%at(f_weight_by_pressure, 1, 0.0_dp) > 0
  end function by_pressure

  pure recursive subroutine check_heights(profile, store, column, outcome)
    integer, intent(in) :: profile
    type(field_store), intent(inout) :: store
    real(sp), intent(in), contiguous :: column(:)   !! of the whole tile
    type(report), intent(out) :: outcome

    call check_order_of_heights(store, outcome)
    if (.not. failed(outcome)) outcome = fault_in_heights(store, strongest(column), height_needs(profile, store))
  end subroutine check_heights

  recursive subroutine fill_heights(profile, store, air, work, n, column, layered, outcome, cg_column)
    integer, intent(in) :: profile, n
    type(field_store), intent(in) :: store          !! for the settings
    type(field_view), intent(in) :: air(n_fields)   !! the profile's needs in the n columns
    type(height_work), intent(inout) :: work
    real(sp), intent(in) :: column(n)
    real(sp), intent(out) :: layered(n, store%layers)
    type(report), intent(out) :: outcome
    real(sp), intent(in), optional :: cg_column(n)   !! for decaria
    real(sp) :: bin_edge(0:most_bins), weight(most_bins * n_regimes)
    integer :: i, bins

    call reserve(work, store%columns * store%rows, outcome)
    if (failed(outcome)) return
    if (profile == decaria) then
      do i = 1, n
        work%ic_column(i) = column(i) - cg_column(i)
        work%level_m(i) = 0.0_sp
        if (.not. associated(air(f_cloud_base)%values)) cycle
        if (air(f_cloud_top)%values(i) > 0) work%level_m(i) = air(f_cloud_base)%values(i)
      end do
      call distribute_on_isotherms(threads_of(store), n, store%layers, cg_column, work%ic_column, &
                                   air(f_edge_height)%values, air(f_edge_pressure)%values, air(f_temperature)%values, &
                                   work%level_m, air(f_profile_top)%values, default_fallback_top_m, layered, &
                                   outcome%status)
    else if (profile == users_table) then
      work%part(:n) = 1
      call on_table(store, air, work, column, store%field(f_table_edges)%values, &
                    size(store%field(f_table_weights)%values), 1, store%field(f_table_weights)%values, layered, outcome)
    else
      bins = published_bins(profile)
      do i = 0, bins
        bin_edge(i) = real(i, sp)
      end do
      call published_table(profile, weight)
      call find_regimes(profile, store, air, column, work%part)
      call on_table(store, air, work, column, bin_edge(:bins), bins, n_regimes, weight, layered, outcome)
    end if
    if (by_pressure(profile, store) .and. .not. failed(outcome)) then
      call weight_by_pressure(n, store%layers, column, air(f_edge_pressure)%values, layered)
    end if
  end subroutine fill_heights

  pure recursive subroutine reserve(work, cells, outcome)
    type(height_work), intent(inout) :: work
    integer, intent(in) :: cells
    type(report), intent(inout) :: outcome
    integer :: allocation

    allocation = 0
    if (.not. allocated(work%part)) allocate (work%part(cells), source=1, stat=allocation)
    if (allocation == 0 .and. .not. allocated(work%ic_column)) allocate (work%ic_column(cells), stat=allocation)
    if (allocation == 0 .and. .not. allocated(work%level_m)) allocate (work%level_m(cells), stat=allocation)
    if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for the profile")
  end subroutine reserve

  !> The regime of each column with NO. No other is read.
  pure recursive subroutine find_regimes(profile, store, air, column, regimes)
    integer, intent(in) :: profile
    type(field_store), intent(in) :: store
    type(field_view), intent(in) :: air(n_fields)
    real(sp), intent(in), contiguous :: column(:)
    integer, intent(inout) :: regimes(size(column))
    integer :: cells(1024), month, start, done, n, i

    month = nint(store%at(f_month, 1, 1.0_dp))
    done = 0
    do while (done < size(column))
      start = done + 1
      call find_batch(size(column), column, start, size(cells), done, n, cells)
      do i = 1, n
        regimes(cells(i)) = regime(profile, real(air(f_latitude)%values(cells(i)), dp), &
                                   real(air(f_land_fraction)%values(cells(i)), dp), month)
      end do
    end do
  end subroutine find_regimes

  recursive subroutine on_table(store, air, work, column, bin_edge, bins, parts, weight, layered, outcome)
    type(field_store), intent(in) :: store
    type(height_work), intent(inout) :: work
    type(field_view), intent(in) :: air(n_fields)
    integer, intent(in) :: bins, parts
    real(sp), intent(in) :: weight(bins, parts)
    real(sp), intent(in), contiguous :: column(:), bin_edge(:)
    real(sp), intent(out) :: layered(size(column), store%layers)
    type(report), intent(out) :: outcome
    real(sp), allocatable :: anchor_m(:)   ! absent as an argument unless the work lends it

    if (is_anchored(store)) then
      call move_alloc(work%level_m, anchor_m)
      call place_anchor(size(column), store%layers, air(f_temperature)%values, &
                        air(f_edge_height)%values, air(f_profile_top)%values, default_fallback_top_m, &
                        store%field(f_anchor_celsius)%values(1), anchor_m)
    end if
    outcome%status = lnox_bad_shape
    if (size(bin_edge) == bins + 1) then
      call distribute_on_heights(threads_of(store), size(column), store%layers, column, air(f_edge_height)%values, &
                                 air(f_profile_top)%values, default_fallback_top_m, work%part, bins, parts, &
                                 bin_edge, weight, nint(store%at(f_stretch, 1, 1.0_dp)), layered, outcome%status, &
                                 real(store%at(f_anchor_height, 1, 0.0_dp), sp), anchor_m)
    end if
    if (allocated(anchor_m)) call move_alloc(anchor_m, work%level_m)
    if (outcome%status /= lnox_ok) then
      outcome%message = "table_edges must rise from 0 and have one value more than table_weights, which are not all 0"
      if (is_anchored(store)) outcome%message = trim(outcome%message)//"; anchor_height must lie inside the table"
    end if
  end subroutine on_table

end module lnox_host_heights
