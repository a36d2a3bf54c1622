!> A checked copy of each field that the host has set. One with levels keeps the host's order, since few of its
!> columns are ever read. One that is derived has the kernels' order. Under a storm_mask, only the kept columns of the
!> host's fields with levels are held, one after another.
module lnox_store
  use, intrinsic :: iso_c_binding, only: c_bool
  use lnox_batches, only: gather
  use lnox_derivation, only: field_view, place_of
  use lnox_dispatch, only: find_batch
  use lnox_fields, only: rules, has_levels, level_count, per_edge, f_storm_mask
  use lnox_kinds, only: sp, dp
  use lnox_layout, only: tile
  use lnox_limits, only: all_within
  use lnox_report, only: report, failed
  use lnox_status, only: lnox_no_memory, lnox_not_ready
  implicit none
  private
  public :: list_positive

  integer, parameter, public :: max_layers = 1000

  real(sp), parameter, public :: hottest_air_k = 345.0_sp   !! below the upper air

  type :: stored_field
    real(sp), allocatable :: values(:)
    !> The last attempt to set it failed, or came before the storm_mask. Emitting is refused, so that old values are
    !> never used unawares.
    logical :: rejected = .false.
    !> Every cell has the same value, so reading the first spares a cache miss.
    logical :: uniform = .false.
    !> The cells in which the library has derived it, if it has. It is derived anew at each emission.
    logical(c_bool), allocatable :: known(:)
    !> The memory of those two while it is not derived, so that the next emission need not allocate.
    real(sp), allocatable :: spare_values(:)
    logical(c_bool), allocatable :: spare_known(:)
    !> The cells that may have been written, so that only those need clearing. A full count stands for all.
    integer, allocatable :: written(:)
    integer :: n_written = huge(1)
    logical :: is_whole = .false.       !! it is known in every cell, whatever `known` says
    integer, allocatable :: wanted(:)   !! room for the cells of its derivation
    !> Its levels have been compared with those of the other fields in this emission.
    logical :: checked = .false.
    !> The host set these heights or pressures, and they rise strictly in every cell, or fall in every cell.
    logical :: is_ordered = .false.
    !> It holds -999 or -9999, which its range allows but which is more likely a fill.
    logical :: has_fill = .false.
    !> It came from a file of factors, and the host has not set it since.
    logical :: is_fitted = .false.
    !> It may hold a temperature that only the upper air can have.
    logical :: is_hot = .true.
    !> The host named its unit, so a value that merely could be in another is not doubted.
    logical :: has_unit = .false.
  end type stored_field

  type, public, extends(tile) :: field_store
    type(stored_field) :: field(size(rules))
    logical :: has_reserve = .false.   !! there is room for every map that can be derived
    integer :: n_skipped = 0           !! the cells in which storm_mask is not positive
    integer, allocatable :: kept(:)    !! the others, rising
    integer, allocatable :: slot(:)    !! each cell's place among those, or 0
  contains
    procedure, non_overridable :: has, is_set, at, extents, width, length, on_level, view
    procedure, non_overridable :: take_mask, n_kept, kept_cell, is_masked, fault_in_mask
    procedure, non_overridable :: unset, forget_derived, reserve, begin_derived, take_unknown, is_in_range
  end type field_store

contains

  elemental logical function has(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    has = allocated(self%field(id)%values)
  end function has

  !> Whether the host set it, rather than the library deriving it.
  elemental logical function is_set(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    is_set = self%has(id) .and. .not. allocated(self%field(id)%known)
  end function is_set

  !> A field's value in a cell, in the precision of the kernels. A field that may be unset needs `otherwise`.
  pure recursive real(dp) function at(self, id, cell, otherwise)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id, cell
    real(dp), intent(in), optional :: otherwise

    if (self%has(id)) then
      at = real(self%field(id)%values(merge(1, cell, self%field(id)%uniform)), dp)
    else
      at = otherwise
    end if
  end function at

  !> A field is kept as (width, levels, cells / width).
  pure recursive integer function width(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    width = max(1, self%columns * self%rows)
    if (has_levels(id) .and. self%is_set(id)) width = self%host_width()
    if (self%is_masked(id)) width = 1
  end function width

  !> How many of a field's values are in use.
  pure recursive integer function length(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    length = size(self%field(id)%values)
    if (self%is_masked(id)) length = self%n_kept() * level_count(id, self%layers)
  end function length

  recursive subroutine view(self, id, field)
    class(field_store), intent(in), target :: self
    integer, intent(in) :: id
    type(field_view), intent(out) :: field

    field%values => self%field(id)%values
    field%width = self%width(id)
    if (self%is_masked(id)) field%slot => self%slot
  end subroutine view

  !> List the cells that a new storm_mask keeps. The fields with levels were read under the old one.
  pure recursive subroutine take_mask(self, outcome)
    class(field_store), intent(inout) :: self
    type(report), intent(inout) :: outcome
    integer :: cells, cell, n, id, allocation

    cells = self%columns * self%rows
    allocation = 0
    if (.not. allocated(self%kept)) allocate (self%kept(cells), stat=allocation)
    if (allocation == 0 .and. .not. allocated(self%slot)) allocate (self%slot(cells), stat=allocation)
    if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for storm_mask")
    if (failed(outcome)) return
    self%slot(:) = 0
    call list_positive(self%field(f_storm_mask)%values, n, self%kept)
    do cell = 1, n
      self%slot(self%kept(cell)) = cell
    end do
    self%n_skipped = cells - n
    do id = 1, size(rules)
      if (has_levels(id) .and. self%is_set(id)) self%field(id)%rejected = .true.
    end do
  end subroutine take_mask

  !> The cells in which a map is positive, rising.
  pure recursive subroutine list_positive(values, n, cells)
    real(sp), intent(in), contiguous :: values(:)
    integer, intent(out) :: n
    integer, intent(inout) :: cells(:)
    integer :: batch(1024), start, done, found, i

    n = 0
    done = 0
    do while (done < size(values))
      start = done + 1
      call find_batch(size(values), values, start, size(batch), done, found, batch)
      do i = 1, found
        if (values(batch(i)) <= 0) cycle
        n = n + 1
        cells(n) = batch(i)
      end do
    end do
  end subroutine list_positive

  pure recursive integer function n_kept(self)
    class(field_store), intent(in) :: self

    n_kept = self%columns * self%rows - self%n_skipped
  end function n_kept

  !> The nth of the cells whose levels are known.
  pure recursive integer function kept_cell(self, nth) result(cell)
    class(field_store), intent(in) :: self
    integer, intent(in) :: nth

    cell = nth
    if (self%n_skipped > 0) cell = self%kept(nth)
  end function kept_cell

  !> Whether a field holds the kept columns alone.
  pure recursive logical function is_masked(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id

    is_masked = self%n_skipped > 0 .and. has_levels(id) .and. self%is_set(id)
  end function is_masked

  !> Refuse the first of these cells that was skipped.
  pure recursive type(report) function fault_in_mask(self, cells, what) result(outcome)
    class(field_store), intent(in) :: self
    integer, intent(in) :: cells(:)
    character(len=*), intent(in) :: what
    integer :: i

    outcome = report()
    do i = 1, merge(size(cells), 0, self%n_skipped > 0)
      if (self%slot(cells(i)) > 0) cycle
      outcome = report(lnox_not_ready, trim(what)//" needs the column of "//trim(self%cell_text(cells(i)))// &
                       ", which storm_mask skips. Make the mask 1 everywhere, unless it is only too small")
      return
    end do
  end function fault_in_mask

  !> The checks of units and order look at any cell. For one that was skipped they get the first that was kept.
  pure recursive real(sp) function on_level(self, id, cell, level)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id, cell, level
    integer :: held

    held = cell
    if (self%n_skipped > 0) then
      held = max(1, self%slot(cell))
      if (.not. self%is_set(id)) held = self%kept(held)
    end if
    on_level = self%field(id)%values(place_of(held, level, self%width(id), level_count(id, self%layers)))
  end function on_level

  pure recursive subroutine unset(self, id)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id

    if (allocated(self%field(id)%values)) deallocate (self%field(id)%values)
    self%field(id)%is_fitted = .false.
    self%field(id)%rejected = .false.
  end subroutine unset

  pure recursive subroutine forget_derived(self)
    class(field_store), intent(inout) :: self
    integer :: id

    self%field%checked = .false.
    do id = 1, size(rules)
      if (.not. allocated(self%field(id)%known)) cycle
      call move_alloc(self%field(id)%values, self%field(id)%spare_values)
      call move_alloc(self%field(id)%known, self%field(id)%spare_known)
    end do
  end subroutine forget_derived

  !> Make room for deriving a field, unless there is room already.
  pure recursive subroutine reserve(self, id, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id
    type(report), intent(out) :: outcome
    integer :: cells, allocation

    cells = self%columns * self%rows
    allocation = 0
    associate (field => self%field(id))
      if (.not. allocated(field%spare_values)) allocate (field%spare_values(product(self%extents(id))), stat=allocation)
      if (allocation == 0 .and. .not. allocated(field%spare_known)) allocate (field%spare_known(cells), stat=allocation)
      if (allocation == 0 .and. .not. allocated(field%written)) allocate (field%written(cells), stat=allocation)
      if (allocation == 0 .and. .not. allocated(field%wanted)) allocate (field%wanted(cells), stat=allocation)
    end associate
    if (allocation /= 0) outcome = report(lnox_no_memory, "no memory for "//rules(id)%name)
  end subroutine reserve

  !> Start a derived field, which is 0 until it is known.
  pure recursive subroutine begin_derived(self, id, outcome)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id
    type(report), intent(out) :: outcome
    integer :: cells, start, i

    if (self%has(id)) return
    call self%reserve(id, outcome)
    if (failed(outcome)) return
    call move_alloc(self%field(id)%spare_values, self%field(id)%values)
    call move_alloc(self%field(id)%spare_known, self%field(id)%known)
    cells = self%columns * self%rows
    associate (field => self%field(id))
      if (field%n_written >= cells) then
        field%values(:) = 0.0_sp
        field%known(:) = .false._c_bool
      else
        do start = 0, size(field%values) - 1, cells
          do i = 1, field%n_written
            field%values(start + field%written(i)) = 0.0_sp
          end do
        end do
        do i = 1, field%n_written
          field%known(field%written(i)) = .false._c_bool
        end do
      end if
      field%n_written = 0
      field%is_whole = .false.
      field%uniform = .false.
      field%is_ordered = .false.
    end associate
  end subroutine begin_derived

  !> Drop from a list the cells in which a derived field is known, and count the others as known from now on.
  pure recursive subroutine take_unknown(self, id, n, cells)
    class(field_store), intent(inout) :: self
    integer, intent(in) :: id
    integer, intent(inout) :: n, cells(:)
    integer :: i, kept

    kept = 0
    associate (field => self%field(id))
      do i = 1, n
        if (field%known(cells(i))) cycle
        field%known(cells(i)) = .true._c_bool
        kept = kept + 1
        cells(kept) = cells(i)
      end do
      field%written(field%n_written + 1:field%n_written + kept) = cells(:kept)
      field%n_written = field%n_written + kept
    end associate
    n = kept
  end subroutine take_unknown

  !> Whether a field is within its range in these cells.
  pure recursive logical function is_in_range(self, id, cells)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id
    integer, intent(in), contiguous :: cells(:)   !! rising
    real(sp) :: batch(1024)
    integer :: start, done, n

    is_in_range = .false.
    do start = 1, size(self%field(id)%values), max(1, self%columns * self%rows)
      do done = 0, size(cells) - 1, size(batch)
        n = min(size(batch), size(cells) - done)
        call gather(self%columns * self%rows, n, cells(done + 1:), self%field(id)%values(start:), batch)
        if (.not. all_within(n, batch, rules(id)%low, rules(id)%high)) return
      end do
    end do
    is_in_range = .true.
  end function is_in_range

  pure recursive function extents(self, id)
    class(field_store), intent(in) :: self
    integer, intent(in) :: id
    integer :: extents(3)

    ! No array constructor mixes constants with variables, because ifx would keep it in static memory.
    extents = 1
    if (level_count(id, self%layers) > 0) then
      extents(:2) = [self%columns, self%rows]
      extents(3) = level_count(id, self%layers)
    end if
    if (rules(id)%extent == per_edge) extents(1) = self%layers + 1
  end function extents

end module lnox_store
