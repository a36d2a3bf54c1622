!> What a derivation states about itself, and how it is applied. A host model and Python both run it from this alone.
module lnox_derivation
  use lnox_batches, only: find_pieces
  use lnox_dispatch, only: gather_pieces
  use lnox_elementary, only: width
  use lnox_fields, only: n_fields, rules, level_count, has_levels, a_choice, per_cell_and_edge, f_edge_height, &
                         f_threads
  use lnox_kinds, only: sp, dp
  use lnox_scheme, only: given
  use lnox_threads, only: count_parts
  implicit none
  private
  public :: column_formula, derived, apply, gather_levels, place_of

  !> A cloud has these two levels, in m above the ground. Both are 0 where there is none.
  integer, parameter, public :: base = 1, top = 2
  !> The value of a setting that has no default and was not given.
  real(dp), parameter, public :: unset = -1.0_dp

  !> A batch has this many values in all its fields, in whole rows of a kernel, or else the fewest columns.
  integer, parameter :: batch_values = 81920, fewest_columns = 32, most_columns = 1024

  type :: column_values
    real(sp), pointer, contiguous :: values(:, :) => null()   !! (column, level); edges count from 0
  end type column_values

  !> Some columns with the fields that a derivation needs. Levels run from the ground up, and heights start at it.
  type, public :: columns
    integer :: n = 0, layers = 0
    logical :: counts_down = .false.   !! a field that holds the number of a layer counts from the top
    type(column_values) :: field(n_fields)
    real(dp) :: setting(n_fields) = unset
    real(dp), pointer, contiguous :: sigma(:) => null()
  end type columns

  !> A field in all the cells, where the caller keeps it: as (width, levels, cells / width).
  type, public :: field_view
    real(sp), pointer, contiguous :: values(:) => null()
    integer :: width = 0
    integer, pointer, contiguous :: slot(:) => null()   !! each cell's place, if only some cells are kept
  end type field_view

  abstract interface
    pure subroutine column_formula(air, made)
      import :: columns, sp
      implicit none
      type(columns), intent(in) :: air
      real(sp), intent(out) :: made(:, :)   !! (column, level)
    end subroutine column_formula
  end interface

  !> A derived field is 0 unless this field (for a cloud, its top) is positive and reaches the setting `least`.
  !> A least of 0 turns off the test of a field that is not among the needs, so that the field may be absent.
  type, public :: trigger
    integer :: field = 0
    type(given) :: least = given()
  end type trigger

  !> One way to derive a field. Of a field's derivations, the first whose conditions hold and needs are met is taken.
  type, public :: derivation
    integer :: field = 0, needs(8) = 0, floor = 0
    procedure(column_formula), pointer, nopass :: formula => null()
    type(trigger) :: triggers(3)
    type(given) :: defaults(8), conditions(2)
    character(len=240) :: origin = "", caution = ""
    !> It applies only if a host has set all its needs. So two fields can each give the other, and files never take it.
    logical :: from_host = .false.
  end type derivation

contains

  pure recursive type(derivation) function derived(field, needs, formula, defaults, triggers, method, condition, &
                                                   floor, origin, caution) result(row)
    integer, intent(in) :: field, needs(:)
    procedure(column_formula), optional :: formula        !! without one, the first need is taken as it is
    type(given), intent(in), optional :: defaults(:)      !! of the settings that the formula reads
    type(trigger), intent(in), optional :: triggers(:)    !! cheapest first; no other column is read
    type(given), intent(in), optional :: method, condition   !! the row applies only if these settings have these values
    integer, intent(in), optional :: floor                !! layers that end below this setting need not be read
    !> For the report. A {setting} is replaced by its value, and a part in [] is left out if that value is 0.
    character(len=*), intent(in), optional :: origin
    character(len=*), intent(in), optional :: caution     !! why the result should not be trusted

    row%field = field
    row%needs(:size(needs)) = needs
    if (present(formula)) row%formula => formula
    if (present(triggers)) row%triggers(:size(triggers)) = triggers
    if (present(method)) row%conditions(1) = method
    if (present(condition)) row%conditions(2) = condition
    if (present(floor)) row%floor = floor
    if (present(origin)) row%origin = origin
    if (present(caution)) row%caution = caution
    ! Every setting that the row looks at gets a default. That of a choice is its first name.
    row%defaults(:2)%field = row%conditions%field
    row%defaults(:2)%value = merge(1.0_dp, unset, rules(max(1, row%conditions%field))%extent == a_choice)
    row%defaults(3:5) = row%triggers%least
    if (present(defaults)) row%defaults(6:5 + size(defaults)) = defaults
  end function derived

  !> Fill the wanted cells of `made`. They are gathered in batches that stay in the cache, which threads take in turn.
  recursive subroutine apply(row, air, sources, n_cells, wanted, down, made, from_ground, room)
    type(derivation), intent(in) :: row
    type(columns), intent(in) :: air                    !! with its layers, settings and sigma
    type(field_view), intent(in) :: sources(n_fields)   !! those of the needs that have a value in each cell
    integer, intent(in) :: n_cells
    integer, intent(in), contiguous :: wanted(:)        !! the cells to fill, rising
    logical, intent(in) :: down                         !! the caller's levels run from the top down
    real(sp), intent(inout) :: made(n_cells, level_count(row%field, air%layers))
    logical, intent(in), optional :: from_ground        !! take the lowest edge_height off the others
    integer, intent(in), optional :: room               !! in place of batch_values
    integer :: levels, fitting, capacity, n_parts, i

    levels = size(made, 2)
    do i = 1, count(row%needs > 0)
      levels = levels + level_count(row%needs(i), air%layers)
    end do
    fitting = batch_values / levels
    if (present(room)) fitting = room / levels
    capacity = max(fewest_columns, min(most_columns, fitting / width * width))
    n_parts = count_parts(nint(air%setting(f_threads)), size(wanted), air%layers)
    if (n_parts == 1) then
      call in_batches(1)
      return
    end if
    !$omp parallel do num_threads(n_parts)
    do i = 1, n_parts
      call in_batches(i)
    end do

  contains

    recursive subroutine in_batches(part)
      integer, intent(in) :: part
      real(sp), target :: work(capacity * levels)
      real(sp), pointer, contiguous :: found(:, :)
      type(columns) :: batch
      integer :: n, done, used, id, first, last, j, k

      batch = air
      do done = (part - 1) * capacity, size(wanted) - 1, n_parts * capacity
        n = min(capacity, size(wanted) - done)
        batch%n = n
        found(1:n, 1:size(made, 2)) => work
        used = size(found)
        do j = 1, count(row%needs > 0)
          id = row%needs(j)
          if (.not. associated(sources(id)%values)) cycle
          first = merge(0, 1, rules(id)%extent == per_cell_and_edge)
          last = first + level_count(id, air%layers) - 1
          batch%field(id)%values(1:n, first:last) => work(used + 1:)
          used = used + size(batch%field(id)%values)
          call gather_field(id, n, wanted(done + 1:), batch%field(id)%values)
        end do
        if (associated(row%formula)) then
          call row%formula(batch, found)
        else
          found => batch%field(row%needs(1))%values
        end if
        do k = 1, size(made, 2)
          call scatter(n_cells, n, wanted(done + 1:), found(:, lbound(found, 2) + k - 1), &
                       made(:, stored_level(row%field, k)))
        end do
      end do
    end subroutine in_batches

    recursive subroutine gather_field(id, n, cells, values)
      integer, intent(in) :: id, n, cells(n)
      real(sp), intent(out) :: values(n, level_count(id, air%layers))
      real(sp) :: ground_m(most_columns)
      integer :: level

      call gather_levels(sources(id), size(values, 2), down .and. has_levels(id), n, cells, values)
      if (id /= f_edge_height .or. .not. present(from_ground)) return
      ground_m(:n) = values(:, 1)
      do level = 1, merge(size(values, 2), 0, from_ground)
        values(:, level) = values(:, level) - ground_m(:n)
      end do
    end subroutine gather_field

    !> Where the caller keeps a field's level. A cloud's base and top are never turned.
    pure recursive integer function stored_level(id, level)
      integer, intent(in) :: id, level

      stored_level = level
      if (down .and. has_levels(id)) stored_level = level_count(id, air%layers) + 1 - level
    end function stored_level

  end subroutine apply

  !> Where a cell's level lies in a field that is kept as (width, levels, cells / width).
  elemental integer function place_of(cell, level, width, levels)
    integer, intent(in) :: cell, level, width, levels

    place_of = cell + ((cell - 1) / width * (levels - 1) + level - 1) * width
  end function place_of

  pure recursive subroutine gather_levels(field, levels, turned, n, cells, values)
    type(field_view), intent(in) :: field
    integer, intent(in) :: levels, n, cells(n)   !! rising
    logical, intent(in) :: turned                !! the last level is to come first
    real(sp), intent(out) :: values(n, levels)
    integer :: places(most_columns), starts(most_columns + 1), done, m, n_pieces, reach, first, last, i, k

    reach = size(field%values) - (levels - 1) * field%width
    do done = 0, n - 1, most_columns
      m = min(most_columns, n - done)
      do i = 1, m
        places(i) = cells(done + i)
        if (associated(field%slot)) places(i) = field%slot(places(i))
      end do
      if (levels > 1) places(:m) = place_of(places(:m), 1, field%width, levels)
      if (field%width == 1) then
        ! Level by level, a few columns are all on their way from memory at once, and then stay in the cache.
        do first = 1, m, fewest_columns
          last = min(m, first + fewest_columns - 1)
          do k = 1, levels
            call gather_each(last - first + 1, places(first), size(field%values) - k + 1, field%values(k:), &
                             values(done + first, merge(levels + 1 - k, k, turned)))
          end do
        end do
        cycle
      end if
      call find_pieces(reach, m, places, n_pieces, starts)
      do k = 1, levels
        call gather_pieces(reach, m, places, n_pieces, starts, field%values((k - 1) * field%width + 1:), &
                           values(done + 1, merge(levels + 1 - k, k, turned)))
      end do
    end do
  end subroutine gather_levels

  !> As arguments of a known shape, the arrays need no arithmetic on a pointer's strides.
  pure recursive subroutine gather_each(n, places, reach, field, values)
    integer, intent(in) :: n, places(n), reach
    real(sp), intent(in) :: field(reach)
    real(sp), intent(out) :: values(n)

    values = field(places)
  end subroutine gather_each

  pure recursive subroutine scatter(n_cells, n, cells, found, made)
    integer, intent(in) :: n_cells, n, cells(n)
    real(sp), intent(in) :: found(n)
    real(sp), intent(inout) :: made(n_cells)

    if (cells(n) - cells(1) == n - 1) then
      made(cells(1):cells(n)) = found
    else
      made(cells) = found
    end if
  end subroutine scatter

end module lnox_derivation
