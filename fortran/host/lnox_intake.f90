!> Check a host's field and copy it into the store, in one pass over memory, whatever its layout, kind and unit.
module lnox_intake
  use lnox_checked_copy, only: bits_of, any_outside
  use lnox_derivation, only: place_of
  use lnox_dispatch, only: copy_checked, copy_beside
  use lnox_fields, only: rules, per_cell, any_length, level_count, f_specific_humidity, f_temperature, a_cloud, &
                         f_edge_height, f_edge_pressure, f_layer_pressure, f_storm_mask
  use lnox_host_array, only: host_array, run, arrange, count_of, flattened, next_run, place_text, width_of, &
                             flat_place, point_at_column
  use lnox_kinds, only: sp, dp, i32, i64, pi
  use lnox_limits, only: within, all_within
  use lnox_report, only: report, failed, number_text, shape_text
  use lnox_status, only: lnox_bad_name, lnox_bad_value, lnox_no_memory
  use lnox_store, only: field_store, hottest_air_k
  implicit none
  private
  public :: put_array, put_uniform, put_single, check_derived

  !> The fields that show the order of the levels.
  integer, parameter, public :: coordinates(*) = [f_edge_height, f_edge_pressure, f_layer_pressure]

  integer, parameter :: max_length = 10000
  !> Far outside every field's range, and yet it does not overflow single precision in any unit.
  real(dp), parameter :: largest_given = 1.0e28_dp

  type :: conversion
    character(len=16) :: kept, given
    real(dp) :: factor
  end type conversion

  !> The units that hosts have, by the unit in which a field is kept. Steradians are CAM's, and so is their radius.
  type(conversion), parameter :: conversions(*) = [ &
    conversion("cm h-1", "m s-1", 3.6e5_dp), conversion("cm h-1", "mm s-1", 360.0_dp), &
    conversion("cm h-1", "kg m-2 s-1", 360.0_dp), conversion("cm h-1", "mm h-1", 0.1_dp), &
    conversion("km2", "m2", 1.0e-6_dp), conversion("degrees", "radians", 180 / pi), &
    conversion("km2", "sr", 6371.22_dp**2), &
    conversion("Pa", "hPa", 100.0_dp), conversion("m", "km", 1000.0_dp), &
    conversion("kg m-2 min-1", "kg m-2 s-1", 60.0_dp), conversion("kg kg-1", "g kg-1", 1.0e-3_dp), &
    conversion("h-1", "s-1", 3600.0_dp), conversion("km-2 h-1", "km-2 s-1", 3600.0_dp), &
    conversion("km-2 h-1", "m-2 s-1", 3.6e9_dp)]

contains

  !> Give a scalar setting its value, or every cell the same one.
  recursive subroutine put_uniform(store, id, uniform, outcome)
    type(field_store), intent(inout) :: store
    integer, intent(in) :: id
    real(dp), intent(in) :: uniform
    type(report), intent(out) :: outcome
    real(dp), target :: one(1)
    type(host_array) :: array

    one = uniform
    array%double_1d => one
    array%is_scalar = .true.
    call put_array(store, id, array, outcome)
  end subroutine put_uniform

  !> Set a map or a setting from inside the library. A scalar's shape is empty.
  recursive subroutine put_single(store, id, given, values, outcome)
    type(field_store), intent(inout) :: store
    integer, intent(in) :: id, given(:)
    real(sp), intent(in), target :: values(product(given))
    type(report), intent(out) :: outcome
    type(host_array) :: array

    array%single_1d => values
    array%is_scalar = size(given) == 0
    call put_array(store, id, array, outcome)
  end subroutine put_single

  recursive subroutine put_array(store, id, array, outcome, units)
    type(field_store), intent(inout) :: store
    integer, intent(in) :: id
    type(host_array), intent(inout) :: array
    type(report), intent(out) :: outcome
    character(len=*), intent(in), optional :: units
    real(sp) :: one(1)
    real(dp) :: factor
    logical :: is_odd

    store%field(id)%rejected = .true.
    store%field(id)%has_unit = present(units)
    if (present(units)) store%field(id)%has_unit = units /= ""
    factor = 1.0_dp
    if (present(units)) call find_factor(id, units, factor, outcome)
    if (.not. failed(outcome)) call prepare(store, id, array, outcome)
    if (failed(outcome)) return
    associate (field => store%field(id))
      if (array%is_scalar) then
        call copy_in(id, array, factor, 1, one, field%is_ordered, is_odd, outcome, units)
        field%values(:) = one(1)
      else if (store%is_masked(id)) then
        call copy_in(id, array, factor, store%length(id), field%values, field%is_ordered, is_odd, outcome, units, &
                     store%kept, store%columns)
      else
        call copy_in(id, array, factor, size(field%values), field%values, field%is_ordered, is_odd, outcome, units)
        if (rules(id)%extent == a_cloud .and. .not. failed(outcome)) call part_cloud(array, field%values, outcome)
      end if
      field%uniform = array%is_scalar
      field%is_hot = is_odd
      field%has_fill = .false.
      if (is_odd .and. rules(id)%low <= -999 .and. .not. failed(outcome)) then
        field%has_fill = holds_fill(field%values(:store%length(id)))
      end if
      if (id == f_storm_mask .and. .not. failed(outcome)) call store%take_mask(outcome)
      field%rejected = failed(outcome)
      field%is_fitted = .false.
    end associate
  end subroutine put_array

  !> A cloud's bases and its tops are read as two maps, in any layout.
  pure recursive subroutine part_cloud(array, values, outcome)
    type(host_array), intent(in) :: array
    real(sp), intent(inout) :: values(:)
    type(report), intent(inout) :: outcome
    real(sp), allocatable :: given(:)
    integer :: cells, cell, level, allocation

    allocate (given(size(values)), stat=allocation)
    if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for a cloud")
    if (failed(outcome)) return
    given(:) = values
    cells = size(values) / 2
    do level = 1, 2
      do cell = 1, cells
        values(cell + (level - 1) * cells) = given(place_of(cell, level, width_of(array), 2))
      end do
    end do
  end subroutine part_cloud

  pure recursive subroutine find_factor(id, units, factor, outcome)
    integer, intent(in) :: id
    character(len=*), intent(in) :: units   !! blank for the field's own
    real(dp), intent(out) :: factor
    type(report), intent(out) :: outcome
    character(len=len(rules%units)) :: kept
    integer :: i

    factor = 1.0_dp
    kept = rules(id)%units
    if (id == f_specific_humidity) kept = "kg kg-1"
    if (units == "" .or. units == kept) return
    do i = 1, size(conversions)
      factor = conversions(i)%factor
      if (conversions(i)%kept == kept .and. conversions(i)%given == units) return
    end do
    outcome = report(lnox_bad_name, trim(rules(id)%name)//" cannot be set in '"//trim(units)//"'; it takes "// &
                     merge("no unit         ", kept, kept == ""))
    do i = 1, size(conversions)
      if (conversions(i)%kept == kept) outcome%message = trim(outcome%message)//", "//conversions(i)%given
    end do
  end subroutine find_factor

  !> Check the shape and make room.
  pure recursive subroutine prepare(store, id, array, outcome)
    type(field_store), intent(inout) :: store
    integer, intent(in) :: id
    type(host_array), intent(inout) :: array
    type(report), intent(out) :: outcome
    integer :: needed(3), allocation

    needed = store%extents(id)
    if (rules(id)%extent == any_length) then
      needed(1) = max(1, min(count_of(array), max_length))
      if (store%has(id)) deallocate (store%field(id)%values)
    end if
    if (array%is_scalar .and. rules(id)%extent == per_cell) then
      call arrange(array, rules(id)%name, store, [1, 1, 1], .false., outcome)
    else
      call arrange(array, rules(id)%name, store, needed, level_count(id, 2) > 1, outcome)
    end if
    if (failed(outcome) .or. store%has(id)) return
    allocate (store%field(id)%values(product(needed)), source=0.0_sp, stat=allocation)
    if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for "//rules(id)%name)
  end subroutine prepare

  recursive subroutine copy_in(id, array, factor, n, field, is_ordered, is_odd, outcome, units, cells, columns)
    integer, intent(in) :: id, n
    type(host_array), intent(in) :: array
    real(dp), intent(in) :: factor
    real(sp), intent(out) :: field(n)
    logical, intent(out) :: is_ordered
    logical, intent(out) :: is_odd   !! a value may be a fill, or too hot
    type(report), intent(out) :: outcome
    character(len=*), intent(in), optional :: units
    integer, intent(in), optional :: cells(:), columns   !! copy only these cells, of a tile so wide, one after another
    type(run) :: part
    type(host_array) :: flat
    integer(i32) :: plain(3)
    logical :: is_plain
    integer :: fault, levels, width, place, done, i, j

    is_odd = .false.
    is_ordered = any(coordinates == id)
    plain = bits_of(max(rules(id)%low, -998.0_sp), merge(hottest_air_k, rules(id)%high, id == f_temperature))
    flat = flattened(array)
    levels = array%extent(array%level_dimension)
    width = merge(1, width_of(array), present(cells))
    done = 0
    do while (part%last < n)
      if (present(cells)) then
        done = done + 1
        j = (cells(done) - 1) / columns + 1
        i = cells(done) - (j - 1) * columns
        call point_at_column(array, i, j, part)
        part%first = part%last + 1
        part%last = part%last + levels
      else if (.not. next_run(flat, part)) then
        exit
      end if
      associate (length => part%last - part%first + 1)
        if (is_ordered .and. length < width .and. associated(part%single) .and. .not. abs(factor - 1) > 0) then
          if (copied_in_order(part, width, levels, plain, field)) cycle
        end if
        if (associated(part%double)) then
          call copy_double(length, part%double, factor, plain, field(part%first), is_plain, fault)
        else
          call copy_single(length, part%single, factor, plain, field(part%first), is_plain, fault)
        end if
      end associate
      is_odd = is_odd .or. .not. is_plain
      if (.not. is_plain) call settle(id, field(part%first:part%last), fault)
      if (fault == 0) then
        ! The order of the levels is noted now, while they are in the cache.
        if (is_ordered) is_ordered = keeps_order(width, levels, part, field)
        cycle
      end if
      ! A setting is looked at to choose what an emission needs, even if it was refused.
      field(part%first:part%last) = 0.0_sp
      place = part%first + fault - 1
      if (present(cells)) place = flat_place(array, i, j, fault)
      outcome = refusal(id, trim(given_text(part, fault, units))//place_text(array, place))
      return
    end do
  end subroutine copy_in

  !> Copy a run while comparing it with the level before, which costs little while memory is awaited.
  !> It is false for all but the plain case, and the run must then be copied again.
  recursive logical function copied_in_order(part, width, levels, bits, field) result(copied)
    type(run), intent(in) :: part
    integer, intent(in) :: width, levels   !! the run is shorter than the width
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(inout) :: field(part%last)
    integer :: start, n

    start = mod(part%first - 1, width * levels)
    n = part%last - part%first + 1
    copied = start >= width .and. start + n <= width * levels .and. part%first > width + 1
    if (copied) call copy_beside(n, part%single, field(part%first - width:part%last - width), &
                                 merge(0_i32, -1_i32, field(width + 1) > field(1)), bits, field(part%first:), copied)
  end function copied_in_order

  !> Whether each value of a run is strictly beyond that of the level before, in the direction of the first cell.
  pure recursive logical function keeps_order(width, levels, part, values)
    integer, intent(in) :: width, levels
    type(run), intent(in) :: part
    real(sp), intent(in) :: values(part%last)
    integer :: before, upper, lower, first, last, wrong, i

    keeps_order = .true.
    if (part%last <= width .or. levels == 1) return
    upper = merge(0, width, values(width + 1) > values(1))
    lower = width - upper
    wrong = 0
    do before = (part%first - 1) / (width * levels) * (width * levels), part%last - 1, width * levels
      first = max(before + width + 1, part%first)
      last = min(before + width * levels, part%last)
      !GCC$ unroll 4
      do i = first, last
        wrong = ior(wrong, merge(-1, 0, values(i - upper) <= values(i - lower)))
      end do
    end do
    keeps_order = wrong == 0
  end function keeps_order

  pure recursive subroutine copy_single(n, given, factor, bits, kept, is_plain, fault)
    integer, intent(in) :: n
    real(sp), intent(in) :: given(:)
    real(dp), intent(in) :: factor
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(inout) :: kept(n)
    logical, intent(out) :: is_plain   !! no value that was copied needs a closer look
    integer, intent(out) :: fault      !! the first value that could not even be converted, or 0

    call copy_checked(n, given, bits, kept, is_plain)
    fault = 0
    if (.not. abs(factor - 1) > 0) return
    is_plain = .true.
    if (.not. all_within(n, kept, -real(largest_given, sp), real(largest_given, sp))) then
      do fault = 1, n - 1
        if (.not. within(kept(fault), -real(largest_given, sp), real(largest_given, sp))) exit
      end do
      return
    end if
    kept = real(real(kept, dp) * factor, sp)
    is_plain = .not. any_outside(n, kept, bits)
  end subroutine copy_single

  pure recursive subroutine copy_double(n, given, factor, bits, kept, is_plain, fault)
    integer, intent(in) :: n
    real(dp), intent(in) :: given(:), factor
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(inout) :: kept(n)
    logical, intent(out) :: is_plain
    integer, intent(out) :: fault
    integer(i64), parameter :: largest_bits = transfer(largest_given, 0_i64)
    integer(i64) :: room
    integer :: i

    ! Converting a NaN or a huge value could trap, so they are looked for first. The room left is negative for both.
    room = 0
    do i = 1, n
      room = ior(room, largest_bits - ibclr(transfer(given(i), 0_i64), 63))
    end do
    is_plain = .true.
    if (room < 0) then
      do fault = 1, n - 1
        if (.not. within(given(fault), -largest_given, largest_given)) exit
      end do
      return
    end if
    fault = 0
    kept = real(given(:n) * factor, sp)
    is_plain = .not. any_outside(n, kept, bits)
  end subroutine copy_double

  !> Take what is out of range by rounding alone as the bound.
  pure recursive subroutine settle(id, values, fault)
    integer, intent(in) :: id
    real(sp), intent(inout) :: values(:)
    integer, intent(out) :: fault
    integer :: i

    fault = first_fault(id, values)
    if (fault > 0) return
    do i = 1, size(values)
      values(i) = max(rules(id)%low, min(rules(id)%high, values(i)))
    end do
  end subroutine settle

  pure recursive logical function holds_fill(values)
    real(sp), intent(in) :: values(:)

    holds_fill = any(min(abs(values + 999), abs(values + 9999)) < 1)
  end function holds_fill

  !> Refuse a derived field that a host could not have set.
  pure recursive subroutine check_derived(store, id, outcome)
    type(field_store), intent(in) :: store
    integer, intent(in) :: id
    type(report), intent(out) :: outcome
    character(len=32) :: level
    integer :: fault, cells

    associate (values => store%field(id)%values)
      if (all_within(size(values), values, rules(id)%low, rules(id)%high)) return
      fault = first_fault(id, values)
      if (fault == 0) return
      cells = store%columns * store%rows
      level = ""
      if (size(values) > cells) level = " at level "//trim(shape_text([(fault - 1) / cells + 1]))
      outcome = refusal(id, "derived as "//trim(single_text(values(fault)))//trim(level)//" in "// &
                        store%cell_text(mod(fault - 1, cells) + 1))
    end associate
  end subroutine check_derived

  !> The first value that is out of range by more than a host's arithmetic in single precision can be off, or 0.
  !> A height, a pressure or an energy near 0 is a difference of values in the thousands.
  pure recursive integer function first_fault(id, values) result(fault)
    integer, intent(in) :: id
    real(sp), intent(in) :: values(:)
    real(sp) :: low, high, least_scale

    least_scale = merge(1.0e4_sp, 1.0_sp, any(rules(id)%units == ["m     ", "Pa    ", "J kg-1"]))
    low = rules(id)%low - 1.0e-6_sp * max(abs(rules(id)%low), least_scale)
    high = rules(id)%high + 1.0e-6_sp * max(abs(rules(id)%high), least_scale)
    do fault = 1, size(values)
      if (.not. within(values(fault), low, high)) return
    end do
    fault = 0
  end function first_fault

  !> A value as the host gave it.
  recursive character(len=48) function given_text(part, offset, units) result(text)
    type(run), intent(in) :: part
    integer, intent(in) :: offset
    character(len=*), intent(in), optional :: units

    text = "NaN or infinite"
    if (associated(part%single)) then
      text = single_text(part%single(offset))
    else if (within(part%double(offset), -huge(1.0_dp), huge(1.0_dp))) then
      text = number_text(part%double(offset))
    end if
    if (present(units) .and. text(:3) /= "NaN") text = trim(text)//" "//units
  end function given_text

  pure recursive character(len=24) function single_text(x) result(text)
    real(sp), intent(in) :: x

    text = "NaN or infinite"
    if (within(x, -huge(x), huge(x))) text = number_text(real(x, dp))
  end function single_text

  pure recursive type(report) function refusal(id, found)
    integer, intent(in) :: id
    character(len=*), intent(in) :: found

    refusal = report(lnox_bad_value, trim(rules(id)%name)//" is "//trim(found)//"; it must be "// &
                     trim(number_text(real(rules(id)%low, dp)))//" to "// &
                     trim(number_text(real(rules(id)%high, dp)))//" "//rules(id)%units)
  end function refusal

end module lnox_intake
