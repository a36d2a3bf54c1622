!> A field in a wrong unit can still be in range. These checks look at the whole tile, and at one field beside another.
!> What no valid host would set is refused. What a valid host might set, though seldom, gets a warning.
module lnox_host_units
  use lnox_fields, only: rules, f_cell_area, f_cell_square_degrees, f_cloud_base, f_cloud_top, f_convective_rain, &
                         f_edge_height, f_edge_pressure, f_freezing_level, f_latitude, f_temperature, f_total_rain, &
                         f_true_area
  use lnox_host_air, only: strongest, greatest, copy_levels
  use lnox_kinds, only: sp, dp
  use lnox_limits, only: all_within
  use lnox_report, only: report, failed, number_text, message_length
  use lnox_status, only: lnox_bad_value
  use lnox_store, only: field_store, max_layers
  implicit none
  private
  public :: check_units, check_air

  real(sp), parameter :: degree_km = 111.2_sp, equator_km = 360 * degree_km, earth_km2 = 5.1e8_sp
  !> A latitude in radians cannot pass this. Below the other, radians and degrees both mean the tropics.
  real(sp), parameter :: pole_radians = 1.571_sp, tropics_radians = 0.26_sp
  !> Cells of 1, 6 and 15 degrees. Read as m2, they are cells of 0.1, 0.7 and 1.7 km.
  real(sp), parameter :: global_cell_km2 = 1.0e4_sp, coarse_cell_km2 = 5.0e5_sp, largest_cell_km2 = 3.0e6_sp

contains

  pure recursive subroutine check_units(store, needs, outcome, warning)
    type(field_store), intent(in) :: store
    integer, intent(in) :: needs(:)   !! the fields that the emission reads and the host has set
    type(report), intent(out) :: outcome
    character(len=message_length), intent(inout) :: warning
    integer :: id

    if (store%columns * store%rows == 0) return
    if (any(needs == f_cell_square_degrees)) call check_square_degrees(store, outcome, warning)
    if (any(needs == f_cell_area) .and. .not. failed(outcome)) call check_area(store, outcome, warning)
    if (any(needs == f_true_area)) call check_small_area(store, f_true_area, largest(store, f_true_area), warning)
    if (any(needs == f_latitude) .and. .not. failed(outcome)) call check_latitude(store, outcome, warning)
    if (any(needs == f_cloud_top) .and. .not. failed(outcome)) outcome = fault_in_cloud(store, needs)
    if (any(needs == f_cloud_top)) call check_storm(store, needs, warning)
    do id = 1, size(rules)
      if (.not. (store%field(id)%has_fill .and. any(needs == id))) cycle
      call warn(warning, rules(id)%name, " holds -999 or -9999, which is used as a number, but could be a fill")
    end do
    ! A cumulus scheme spreads its rain over a cell. The heaviest hour that a gauge has caught had about 30 cm.
    if (any(needs == f_convective_rain)) call check_rain(store, f_convective_rain, 10.0_sp, warning)
    if (any(needs == f_total_rain)) call check_rain(store, f_total_rain, 30.0_sp, warning)
  end subroutine check_units

  pure recursive subroutine check_square_degrees(store, outcome, warning)
    type(field_store), intent(in) :: store
    type(report), intent(out) :: outcome
    character(len=message_length), intent(inout) :: warning

    if (.not. store%has(f_cell_area)) then
      warning = "cell_area is not set, so grid_scaling ukca takes every cell to lie at 30 degrees"
    else if (largest(store, f_cell_area) > 10 * degree_km**2 * largest(store, f_cell_square_degrees)) then
      outcome = report(lnox_bad_value, "cell_area is too large for cell_square_degrees; the first must be in km2, "// &
                       "and the second is a cell's width times its height in degrees")
    end if
  end subroutine check_square_degrees

  pure recursive subroutine check_area(store, outcome, warning)
    type(field_store), intent(in) :: store
    type(report), intent(out) :: outcome
    character(len=message_length), intent(inout) :: warning
    character(len=*), parameter :: advice = ", which looks like m2; it must be in km2"
    character(len=64) :: finding
    real(sp) :: area_km2, step

    area_km2 = largest(store, f_cell_area)
    call check_small_area(store, f_cell_area, area_km2, warning)
    if (area_km2 < global_cell_km2) return
    step = latitude_step(store)
    finding = "cell_area reaches "//number_text(real(area_km2, dp))
    ! Halos and nominal areas can add up to more than the Earth, but not to three times as much.
    if (sum(store%field(f_cell_area)%values) > 3 * earth_km2) then
      outcome = report(lnox_bad_value, trim(finding)//" and adds up to over three Earths"//advice)
    else if (is_crowded(store, step, 100)) then
      outcome = report(lnox_bad_value, trim(finding)//" though the latitudes lie close together"//advice)
    else if (step < 0.25_sp .and. area_km2 > largest_cell_km2) then
      outcome = report(lnox_bad_value, trim(finding)//advice//". If the cells are that large, set latitude too")
    else if (step < 0.25_sp .and. area_km2 > coarse_cell_km2 .and. .not. store%field(f_cell_area)%has_unit) then
      call warn(warning, finding, "; it must be in km2, and this could be m2")
    end if
  end subroutine check_area

  !> A cell of 10 by 10 degrees has 0.03 sr. In km2 that is a cell of 170 m, as only a large-eddy model has.
  pure recursive subroutine check_small_area(store, id, area_km2, warning)
    type(field_store), intent(in) :: store
    integer, intent(in) :: id
    real(sp), intent(in) :: area_km2   !! the largest
    character(len=message_length), intent(inout) :: warning
    real(sp), parameter :: largest_cell_sr = 0.031_sp
    ! A cell of 50 m is finer than a model of whole storms has. It is also a cell of 50 km whose km2 were called m2.
    real(sp), parameter :: finest_cell_km2 = 0.0025_sp

    if (store%field(id)%is_fitted) return
    if (area_km2 <= 0) then
      call warn(warning, rules(id)%name, " is 0 in every cell")
    else if (area_km2 < largest_cell_sr .and. .not. store%field(id)%has_unit) then
      call warn(warning, rules(id)%name, " is under 0.031 in every cell; it must be in km2, and this could be "// &
                "steradians, for which the units are 'sr'")
    else if (area_km2 < finest_cell_km2) then
      call warn(warning, rules(id)%name, " makes every cell under 50 m wide; this could be km2 with the units 'm2'")
    end if
  end subroutine check_small_area

  pure recursive subroutine check_latitude(store, outcome, warning)
    type(field_store), intent(in) :: store
    type(report), intent(out) :: outcome
    character(len=message_length), intent(inout) :: warning
    real(sp) :: step, band_km
    logical :: too_close, shows_degrees

    associate (latitude => store%field(f_latitude)%values)
      if (any(abs(latitude) > pole_radians)) return
      step = latitude_step(store)
      ! Radians put neighbours 57 times too close. A mere list of cells has no neighbours, but must fit on the Earth.
      too_close = is_crowded(store, step, 8)
      shows_degrees = step >= 0.5_sp .and. step <= 2
      if (step > 0) then
        band_km = (maxval(latitude) - minval(latitude)) * degree_km + sqrt(largest(store, f_cell_area))
        too_close = too_close .or. sum(store%field(f_cell_area)%values) > 3 * band_km * equator_km
        ! In a list, the step may be any leap. Its cells must then span about the side of a square of their area.
        if (min(store%columns, store%rows) == 1) then
          shows_degrees = shows_degrees .and. 3 * band_km > sqrt(sum(store%field(f_cell_area)%values))
        end if
      end if
      if (too_close) then
        outcome = report(lnox_bad_value, "latitude changes too little between cells of this cell_area, which looks "// &
                         "like radians; it must be in degrees")
      else if (.not. (shows_degrees .or. store%field(f_latitude)%has_unit) &
               .and. any(abs(latitude) > tropics_radians)) then
        warning = "latitude is within 1.6 of the equator; it must be in degrees, and this could be radians"
      end if
    end associate
  end subroutine check_latitude

  !> The largest change of latitude between neighbours, in widths of the largest cell. It is near 1 on any grid of
  !> several rows and columns, and 0 where it is not known.
  pure recursive real(sp) function latitude_step(store) result(step)
    type(field_store), intent(in) :: store
    integer :: cell

    step = 0.0_sp
    if (.not. (store%has(f_latitude) .and. store%has(f_cell_area))) return
    if (largest(store, f_cell_area) <= 0) return
    associate (latitude => store%field(f_latitude)%values, columns => store%columns)
      do cell = 2, size(latitude)
        if (mod(cell - 1, columns) > 0) step = max(step, abs(latitude(cell) - latitude(cell - 1)))
        if (cell > columns) step = max(step, abs(latitude(cell) - latitude(cell - columns)))
      end do
    end associate
    step = step * degree_km / sqrt(largest(store, f_cell_area))
  end function latitude_step

  !> Whether neighbours are so many times closer than their size allows. A single row may follow a parallel, and so
  !> may the cells around a pole.
  pure recursive logical function is_crowded(store, step, times)
    type(field_store), intent(in) :: store
    real(sp), intent(in) :: step
    integer, intent(in) :: times

    is_crowded = min(store%columns, store%rows) > 1 .and. step > 0 .and. step * real(times, sp) < 1
    if (is_crowded) is_crowded = abs(store%field(f_latitude)%values(1)) < 80
  end function is_crowded

  !> Heights that are in km. One cell's may be near the ground, but not those of a whole tile with a storm in it.
  pure recursive type(report) function fault_in_cloud(store, needs) result(outcome)
    type(field_store), intent(in) :: store
    integer, intent(in) :: needs(:)
    real(sp), parameter :: highest_top_km = 30.0_sp, highest_level_km = 8.0_sp, deep_storm_m = 8000.0_sp
    character(len=*), parameter :: advice = " looks like km; it must be in m"
    real(sp) :: top_m

    outcome = report()
    top_m = largest(store, f_cloud_top)
    if (top_m > 1 .and. top_m <= highest_top_km) then
      outcome = report(lnox_bad_value, "cloud_top"//advice//", and 0 where there is no deep convection")
    else if (top_m > deep_storm_m) then
      if (any(needs == f_freezing_level) .and. is_low(f_freezing_level)) then
        outcome = report(lnox_bad_value, "freezing_level"//advice)
      else if (any(needs == f_cloud_base) .and. is_low(f_cloud_base)) then
        outcome = report(lnox_bad_value, "cloud_base"//advice)
      end if
    end if

  contains

    pure recursive logical function is_low(id)
      integer, intent(in) :: id

      is_low = store%has(id)
      if (is_low) is_low = largest(store, id) <= highest_level_km
      if (is_low) is_low = store%at(id, strongest(store%field(f_cloud_top)%values)) > 0.1_dp
    end function is_low

  end function fault_in_cloud

  !> Doubts about the tallest storm and its air. A shallow cloud, or a model of the thermosphere, could look the same.
  pure recursive subroutine check_storm(store, needs, warning)
    type(field_store), intent(in) :: store
    integer, intent(in) :: needs(:)
    character(len=message_length), intent(inout) :: warning
    real(sp), parameter :: most_hpa = 1100.0_sp
    real(sp) :: top_m

    top_m = largest(store, f_cloud_top)
    if (top_m > 1 .and. top_m <= most_hpa) then
      call warn(warning, "cloud_top reaches only "//number_text(real(top_m, dp)), &
                "; it must be in m, and this could be hPa or the number of a layer")
    end if
    call check_air(store, needs, max(1, strongest(store%field(f_cloud_top)%values)), top_m, warning)
  end subroutine check_storm

  !> Doubts about the heights and temperatures among these fields, in a cell whose storm reaches so high.
  pure recursive subroutine check_air(store, needs, cell, top_m, warning)
    type(field_store), intent(in) :: store
    integer, intent(in) :: needs(:), cell
    real(sp), intent(in) :: top_m
    character(len=message_length), intent(inout) :: warning
    real(sp), parameter :: deepest_column_m = 1.5e5_sp, deep_storm_m = 6000.0_sp
    real(sp) :: levels(max_layers + 1), highest_m

    if (.not. any(needs == f_edge_height) .or. store%n_kept() == 0) return
    call copy_levels(store, f_edge_height, cell, levels)
    highest_m = maxval(levels(:store%layers + 1))
    if (highest_m > deepest_column_m .and. .not. store%has(f_edge_pressure)) then
      warning = "edge_height passes 150 km; it must be in m, and this could be geopotential"
    end if
    if (.not. any(needs == f_temperature) .or. min(top_m, highest_m) < deep_storm_m) return
    call copy_levels(store, f_temperature, cell, levels)
    if (minval(levels(:store%layers)) > 273.15_sp) then
      warning = "temperature is above freezing through a deep storm, so this could be potential temperature"
    end if
  end subroutine check_air

  pure recursive subroutine check_rain(store, id, heavy_cm_h, warning)
    type(field_store), intent(in) :: store
    integer, intent(in) :: id
    real(sp), intent(in) :: heavy_cm_h
    character(len=message_length), intent(inout) :: warning

    if (all_within(size(store%field(id)%values), store%field(id)%values, rules(id)%low, heavy_cm_h)) return
    call warn(warning, rules(id)%name, " reaches "//number_text(real(largest(store, id), dp)))
    warning(len_trim(warning) + 1:) = "; it must be in cm h-1, and this could be mm h-1 or a total over several hours"
  end subroutine check_rain

  !> The same as trim(start)//rest, which would allocate.
  pure recursive subroutine warn(warning, start, rest)
    character(len=message_length), intent(out) :: warning
    character(len=*), intent(in) :: start, rest

    warning = start
    warning(len_trim(start) + 1:) = rest
  end subroutine warn

  pure recursive real(sp) function largest(store, id)
    type(field_store), intent(in) :: store
    integer, intent(in) :: id

    largest = greatest(store%field(id)%values(:merge(1, size(store%field(id)%values), store%field(id)%uniform)))
  end function largest

end module lnox_host_units
