!> Module lnox for C. lnox.h describes each function.
module lnox_c
  use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_f_pointer, c_float, c_int, c_loc, &
                                         c_null_char, c_null_ptr, c_ptr, c_size_t
  use lnox, only: lnox_model, lnox_iccg_summer, lnox_ok, lnox_bad_shape, lnox_not_ready, lnox_stroke_charge, &
                  lnox_flash_energy, lnox_flash_yield
  use lnox_report, only: message_length
  implicit none
  private
  public :: c_create, c_destroy, c_init, c_read_environment, c_set_value, c_set_float, c_set_double
  public :: c_emit_float, c_emit_double, c_message, c_set_choice, c_fallback_columns
  public :: c_iccg_summer, c_stroke_charge, c_flash_energy, c_flash_yield

  integer, parameter :: name_length = 64

  type :: c_model
    type(lnox_model) :: model
    integer :: extents(3) = 0
    character(kind=c_char) :: message(message_length + 1) = c_null_char
  end type c_model

contains

  type(c_ptr) function c_create() bind(c, name="lnox_create")
    type(c_model), pointer :: self
    integer :: allocation

    c_create = c_null_ptr
    allocate (self, stat=allocation)
    if (allocation == 0) c_create = c_loc(self)
  end function c_create

  subroutine c_destroy(handle) bind(c, name="lnox_destroy")
    type(c_ptr), value, intent(in) :: handle
    type(c_model), pointer :: self
    integer :: status

    if (found(handle, self, status)) deallocate (self)
  end subroutine c_destroy

  integer(c_int) function c_init(handle, columns, rows, layers, scheme, profile, yield) result(status) &
    bind(c, name="lnox_init")
    type(c_ptr), value, intent(in) :: handle, scheme, profile, yield
    integer(c_int), value, intent(in) :: columns, rows, layers
    type(c_model), pointer :: self

    if (.not. found(handle, self, status)) return
    call self%model%init(columns, rows, layers, status, text(scheme), text(profile), text(yield))
    self%extents = merge([columns, rows, layers], 0, status == lnox_ok)
  end function c_init

  integer(c_int) function c_read_environment(handle) result(status) bind(c, name="lnox_read_environment")
    type(c_ptr), value, intent(in) :: handle
    type(c_model), pointer :: self

    if (found(handle, self, status)) call self%model%read_environment(status)
  end function c_read_environment

  integer(c_int) function c_set_value(handle, name, uniform) result(status) bind(c, name="lnox_set_value")
    type(c_ptr), value, intent(in) :: handle, name
    real(c_double), value, intent(in) :: uniform
    type(c_model), pointer :: self

    if (found(handle, self, status)) call self%model%set(text(name), uniform, status)
  end function c_set_value

  integer(c_int) function c_set_choice(handle, name, choice) result(status) bind(c, name="lnox_set_choice")
    type(c_ptr), value, intent(in) :: handle, name, choice
    type(c_model), pointer :: self

    if (found(handle, self, status)) call self%model%set(text(name), text(choice), status)
  end function c_set_choice

  integer(c_int) function c_set_float(handle, name, address, length) result(status) bind(c, name="lnox_set_float")
    type(c_ptr), value, intent(in) :: handle, name, address
    integer(c_size_t), value, intent(in) :: length
    type(c_model), pointer :: self
    real(c_float), pointer :: values(:)

    if (.not. found(handle, self, status)) return
    if (.not. settable(self, name, address, length, status)) return
    call c_f_pointer(address, values, [length])
    call self%model%set(text(name), values, status)
  end function c_set_float

  integer(c_int) function c_set_double(handle, name, address, length) result(status) bind(c, name="lnox_set_double")
    type(c_ptr), value, intent(in) :: handle, name, address
    integer(c_size_t), value, intent(in) :: length
    type(c_model), pointer :: self
    real(c_double), pointer :: values(:)

    if (.not. found(handle, self, status)) return
    if (.not. settable(self, name, address, length, status)) return
    call c_f_pointer(address, values, [length])
    call self%model%set(text(name), values, status)
  end function c_set_double

  integer(c_int) function c_emit_float(handle, no_address, column_address) result(status) &
    bind(c, name="lnox_emit_float")
    type(c_ptr), value, intent(in) :: handle, no_address, column_address
    type(c_model), pointer :: self
    real(c_float), pointer :: no(:, :, :), column(:, :)

    if (.not. found(handle, self, status)) return
    if (.not. usable(self, no_address, 0_c_size_t, status)) return
    call c_f_pointer(no_address, no, self%extents)
    nullify (column)   ! which counts as absent
    if (c_associated(column_address)) call c_f_pointer(column_address, column, self%extents(:2))
    call self%model%emit(no, status, column)
  end function c_emit_float

  integer(c_int) function c_emit_double(handle, no_address, column_address) result(status) &
    bind(c, name="lnox_emit_double")
    type(c_ptr), value, intent(in) :: handle, no_address, column_address
    type(c_model), pointer :: self
    real(c_double), pointer :: no(:, :, :), column(:, :)

    if (.not. found(handle, self, status)) return
    if (.not. usable(self, no_address, 0_c_size_t, status)) return
    call c_f_pointer(no_address, no, self%extents)
    nullify (column)
    if (c_associated(column_address)) call c_f_pointer(column_address, column, self%extents(:2))
    call self%model%emit(no, status, column)
  end function c_emit_double

  type(c_ptr) function c_message(handle) bind(c, name="lnox_message")
    type(c_ptr), value, intent(in) :: handle
    type(c_model), pointer :: self
    integer :: i, status

    c_message = c_null_ptr
    if (.not. found(handle, self, status)) return
    self%message = c_null_char
    do i = 1, len_trim(self%model%message)
      self%message(i) = self%model%message(i:i)
    end do
    c_message = c_loc(self%message)
  end function c_message

  integer(c_int) function c_iccg_summer(day_of_year) bind(c, name="lnox_iccg_summer")
    integer(c_int), value, intent(in) :: day_of_year

    c_iccg_summer = merge(1, 0, lnox_iccg_summer(day_of_year))
  end function c_iccg_summer

  integer(c_int) function c_fallback_columns(handle) bind(c, name="lnox_fallback_columns")
    type(c_ptr), value, intent(in) :: handle
    type(c_model), pointer :: self
    integer :: status

    c_fallback_columns = 0
    if (found(handle, self, status)) c_fallback_columns = self%model%fallback_columns
  end function c_fallback_columns

  real(c_double) function c_stroke_charge(peak_current_ka, first) bind(c, name="lnox_stroke_charge")
    real(c_double), value, intent(in) :: peak_current_ka
    integer(c_int), value, intent(in) :: first

    c_stroke_charge = lnox_stroke_charge(peak_current_ka, first /= 0)
  end function c_stroke_charge

  real(c_double) function c_flash_energy(peak_current_ka) bind(c, name="lnox_flash_energy")
    real(c_double), value, intent(in) :: peak_current_ka

    c_flash_energy = lnox_flash_energy(peak_current_ka)
  end function c_flash_energy

  subroutine c_flash_yield(peak_current_ka, molsn, molsnic) bind(c, name="lnox_flash_yield")
    real(c_double), value, intent(in) :: peak_current_ka
    real(c_double), intent(out) :: molsn, molsnic

    call lnox_flash_yield(peak_current_ka, molsn, molsnic)
  end subroutine c_flash_yield

  logical function found(handle, self, status)
    type(c_ptr), intent(in) :: handle
    type(c_model), pointer, intent(out) :: self
    integer, intent(out) :: status

    found = c_associated(handle)
    status = lnox_not_ready
    if (found) call c_f_pointer(handle, self)
  end function found

  logical function usable(self, address, length, status)
    type(c_model), intent(inout) :: self
    type(c_ptr), intent(in) :: address
    integer(c_size_t), intent(in) :: length
    integer, intent(out) :: status

    usable = c_associated(address) .and. length >= 0 .and. length <= huge(0)
    status = lnox_bad_shape
    if (.not. usable) self%model%message = "an array is NULL, or has more than 2**31 values"
  end function usable

  !> A field whose array cannot be read is refused like any other, so that its old values are not used unawares.
  logical function settable(self, name, address, length, status)
    type(c_model), intent(inout) :: self
    type(c_ptr), intent(in) :: name, address
    integer(c_size_t), intent(in) :: length
    integer, intent(out) :: status

    if (.not. usable(self, address, length, status)) call self%model%set(text(name), "", status)   ! no field takes ""
    settable = usable(self, address, length, status)
  end function settable

  !> A C string, or blanks for NULL.
  character(len=name_length) function text(address)
    type(c_ptr), intent(in) :: address
    character(kind=c_char), pointer :: letters(:)
    integer :: i

    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [name_length])
    do i = 1, name_length
      if (letters(i) == c_null_char) return
      text(i:i) = letters(i)
    end do
  end function text

end module lnox_c
