!> A checked copy of each field that the host has set.
module lnox_store
  use lnox_fields, only: rules, per_cell, per_edge, per_cell_and_edge, per_cell_and_layer, any_length
  use lnox_kinds, only: sp, dp
  use lnox_limits, only: within, all_within
  use lnox_report, only: report, failed, number_text, shape_text
  use lnox_status, only: lnox_bad_shape, lnox_bad_value, lnox_no_memory, lnox_not_ready
  implicit none
  private

  integer, parameter :: max_length = 10000

  type :: stored_field
    real(sp), allocatable :: values(:)
    !> The last attempt to set it failed. Emitting is refused, so that old values are never used unawares.
    logical :: rejected = .false.
    !> Every cell has the same value, so reading the first spares a cache miss.
    logical :: uniform = .false.
    !> The library made it from the host's profiles, and makes it anew at each emission.
    logical :: derived = .false.
  end type stored_field

  type, public :: field_store
    integer :: columns = 0, rows = 0, layers = 0
    type(stored_field) :: field(size(rules))
  contains
    procedure, non_overridable :: has, at, require, put_uniform, put_single, put_double
    procedure, private :: extents, prepare
  end type field_store

contains

  elemental logical function has(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    has = allocated(self%field(id)%values)
  end function has

  !> A field's value in a cell, in the precision of the kernels. A field that may be unset needs `otherwise`.
  pure real(dp) function at(self, id, cell, otherwise)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id, cell
    real(dp), intent(in), optional :: otherwise

    if (self%has(id)) then
      at = real(self%field(id)%values(merge(1, cell, self%field(id)%uniform)), dp)
    else
      at = otherwise
    end if
  end function at

  !> Fail, naming all of them, if any of these fields is not set or any field was rejected.
  pure subroutine require(self, ids, outcome)
    class(field_store), intent(in) :: self
    integer, intent(in) :: ids(:)
    type(report), intent(out) :: outcome
    integer :: id

    do id = 1, size(rules)
      if (self%field(id)%rejected .or. (any(ids == id) .and. .not. self%has(id))) then
        if (.not. failed(outcome)) outcome = report(lnox_not_ready, "these fields are not set, or were refused:")
        outcome%message = trim(outcome%message)//" "//rules(id)%name
      end if
    end do
  end subroutine require

  !> Give a scalar setting its value, or every cell the same one.
  pure subroutine put_uniform(self, id, uniform, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id
    real(dp), intent(in) :: uniform
    type(report), intent(out) :: outcome

    call self%prepare(id, [merge(self%columns * self%rows, 1, rules(id)%extent == per_cell)], outcome)
    if (.not. failed(outcome)) outcome = range_report(id, 1, [uniform])
    if (failed(outcome)) return
    self%field(id)%values(:) = real(uniform, sp)
    self%field(id)%uniform = .true.
    self%field(id)%rejected = .false.
  end subroutine put_uniform

  pure subroutine put_single(self, id, given, values, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id, given(:)   !! the field, and the shape of the host's array
    real(sp), intent(in) :: values(product(given))
    type(report), intent(out) :: outcome
    integer :: i

    call self%prepare(id, given, outcome)
    if (failed(outcome)) return
    if (all_within(size(values), values, rules(id)%low, rules(id)%high)) then
      self%field(id)%values(:) = values
      self%field(id)%rejected = .false.
      return
    end if
    do i = 1, size(values)
      if (within(values(i), rules(id)%low, rules(id)%high)) cycle
      outcome = refusal(id, i, "NaN or infinite")
      if (within(values(i), -huge(values), huge(values))) outcome = refusal(id, i, number_text(real(values(i), dp)))
      return
    end do
  end subroutine put_single

  pure subroutine put_double(self, id, given, values, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id, given(:)
    real(dp), intent(in) :: values(product(given))
    type(report), intent(out) :: outcome

    call self%prepare(id, given, outcome)
    if (.not. failed(outcome)) outcome = range_report(id, size(values), values)
    if (failed(outcome)) return
    self%field(id)%values(:) = real(values, sp)
    self%field(id)%rejected = .false.
  end subroutine put_double

  pure function extents(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id
    integer :: extents(3)

    select case (rules(id)%extent)
    case (per_cell)
      extents = [self%columns, self%rows, 1]
    case (per_edge)
      extents = [self%layers + 1, 1, 1]
    case (per_cell_and_edge)
      extents = [self%columns, self%rows, self%layers + 1]
    case (per_cell_and_layer)
      extents = [self%columns, self%rows, self%layers]
    case default
      extents = 1
    end select
  end function extents

  !> Check the shape and make room. A one-dimensional array may hold any field, in Fortran's order.
  pure subroutine prepare(self, id, given, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id, given(:)
    type(report), intent(out) :: outcome
    integer :: needed(3), allocation

    self%field(id)%rejected = .true.
    self%field(id)%uniform = .false.
    self%field(id)%derived = .false.
    needed = self%extents(id)
    if (rules(id)%extent == any_length) then
      needed(1) = max(1, min(product(given), max_length))
      if (self%has(id)) deallocate (self%field(id)%values)
    end if
    if (product(given) /= product(needed) .or. (size(given) > 1 .and. any(given /= needed(:size(given))))) then
      outcome = report(lnox_bad_shape, trim(rules(id)%name)//" has shape "//trim(shape_text(given))// &
                       "; it needs "//shape_text(needed))
    else if (.not. self%has(id)) then
      ! A setting is looked at to choose what an emission needs, even if its first value was refused.
      allocate (self%field(id)%values(product(needed)), source=0.0_sp, stat=allocation)
      if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for "//rules(id)%name)
    end if
  end subroutine prepare

  pure type(report) function range_report(id, n, values) result(outcome)
    integer, intent(in) :: id, n
    real(dp), intent(in) :: values(n)
    integer :: i

    outcome = report()
    do i = 1, n
      if (within(values(i), real(rules(id)%low, dp), real(rules(id)%high, dp))) cycle
      outcome = refusal(id, i, "NaN or infinite")
      if (within(values(i), -huge(values), huge(values))) outcome = refusal(id, i, number_text(values(i)))
      return
    end do
  end function range_report

  pure type(report) function refusal(id, element, found)
    integer, intent(in) :: id, element
    character(len=*), intent(in) :: found

    refusal = report(lnox_bad_value, trim(rules(id)%name)//" is "//trim(found)//" at element "// &
                     trim(shape_text([element]))//"; it must be "//trim(number_text(real(rules(id)%low, dp)))// &
                     " to "//trim(number_text(real(rules(id)%high, dp)))//" "//rules(id)%units)
  end function refusal

end module lnox_store
