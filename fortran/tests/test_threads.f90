!> Separate models on separate threads give what they give one after the other, and so do a model's own threads.
!> The former are POSIX's, because a flag for OpenMP also makes a compiler keep its local arrays apart.
module threaded_work
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_null_ptr, c_ptr
  use checks, only: check, alike
  use lnox, only: lnox_model, lnox_ok
  use lnox_kinds, only: sp, dp, i32, i64
  use references, only: nz
  use stormy_tile, only: set_up, set_up_raw, give
  implicit none
  private
  public :: work, check_own_threads

  character(len=*), parameter :: schemes(*) = [character(len=9) :: "hnldn", "pnldn", "simple", "price", "cape-rain", &
                                               "mccaul", "mass-flux", "price"]
  character(len=*), parameter :: profiles(*) = [character(len=12) :: "cmaq", "cmaq-exact", "ott", "decaria", "table", &
                                                "pickering", "ott-adjusted", "decaria"]
  integer, parameter :: nx = 31, rounds = 10, refusals = 25

  type, public :: job
    integer :: seed = 0
    !> A sum of the bits of each emission, and of the words of each refusal.
    integer(i64) :: emitted(rounds, size(schemes)) = 0, refused(rounds, size(schemes)) = 0
  end type job

contains

  recursive type(c_ptr) function work(address) bind(c)
    type(c_ptr), value, intent(in) :: address
    type(job), pointer :: mine
    type(lnox_model) :: model
    real(sp), allocatable :: no(:, :, :)
    real(dp), allocatable :: strength(:, :)
    integer :: ny, pair, round, status, i

    work = c_null_ptr
    call c_f_pointer(address, mine)
    ny = 16 + mine%seed
    allocate (no(nx, ny, nz), strength(nx, ny))
    do pair = 1, size(schemes)
      ! The last model derives its storms.
      if (pair < size(schemes)) then
        call set_up(model, nx, ny, schemes(pair), profiles(pair), status)
      else
        call set_up_raw(model, nx, ny, schemes(pair), profiles(pair), 8000.0_dp + 900 * mine%seed, &
                        mine%seed > 3, status)
      end if
      do round = 1, rounds
        do i = 1, nx * ny
          strength(mod(i - 1, nx) + 1, (i - 1) / nx + 1) = max(0, mod(i * (mine%seed + round), 29) - 12) / 16.0_dp
        end do
        do i = 1, refusals
          call model%set("cg_density", -mine%seed, status)
          mine%refused(round, pair) = mine%refused(round, pair) + letters(model%message)
          call model%set("cg_density", strength(:, 2:), status)
          mine%refused(round, pair) = mine%refused(round, pair) + letters(model%message)
          call model%set(repeat("x", mine%seed), 0, status)
          mine%refused(round, pair) = mine%refused(round, pair) + letters(model%message)
        end do
        call model%set("cg_density", strength, status)
        call give(model, "convective_rain", strength, status)
        if (pair < size(schemes)) call give(model, "cloud_top", 16000 * strength, status)
        if (status == lnox_ok) call model%emit(no, status)
        if (status == lnox_ok) mine%emitted(round, pair) = sum(int(transfer(no, [0_i32]), i64))
      end do
    end do
  end function work

  !> A tile that is wide enough for three threads, with the cloud and the CAPE derived by parcels.
  recursive subroutine check_own_threads(scheme, profile)
    character(len=*), intent(in) :: scheme, profile
    integer, parameter :: ny = 211
    type(lnox_model) :: model
    real(sp), allocatable :: no(:, :, :, :)
    real(dp), allocatable :: rain(:, :)
    integer :: turn, status, i

    allocate (no(nx, ny, nz, 2), rain(nx, ny))
    rain = reshape([(max(0, mod(7 * i, 29) - 6) / 16.0_dp, i=1, nx * ny)], [nx, ny])
    no = -1.0_sp
    do turn = 1, 2
      call set_up_raw(model, nx, ny, scheme, profile, 12000.0_dp, .false., status)
      call give(model, "iccg", 3.0_dp, status)
      call give(model, "convective_rain", rain, status)
      call give(model, "threads", 2.0_dp * turn - 1, status)
      if (status == lnox_ok) call model%emit(no(:, :, :, turn), status)
      call check(status == lnox_ok .and. maxval(no(:, :, :, turn)) > 0, profile//" emits: "//trim(model%message))
    end do
    call check(all(alike(no(:, :, :, 2), no(:, :, :, 1), maxval(no))), "threads do not change "//profile)
  end subroutine check_own_threads

  recursive integer function letters(message)
    character(len=*), intent(in) :: message
    integer :: i

    letters = 0
    do i = 1, len(message)
      letters = letters + i * iachar(message(i:i))
    end do
  end function letters

end module threaded_work

program test_threads
  use, intrinsic :: iso_c_binding, only: c_funloc, c_funptr, c_int, c_intptr_t, c_loc, c_null_ptr, c_ptr
  use checks, only: check
  use threaded_work, only: job, work, check_own_threads
  implicit none

  interface
    integer(c_int) function pthread_create(thread, attributes, routine, argument) bind(c)
      import :: c_funptr, c_int, c_intptr_t, c_ptr
      implicit none
      integer(c_intptr_t), intent(out) :: thread
      type(c_ptr), value, intent(in) :: attributes, argument
      type(c_funptr), value, intent(in) :: routine
    end function pthread_create

    integer(c_int) function pthread_join(thread, returned) bind(c)
      import :: c_int, c_intptr_t, c_ptr
      implicit none
      integer(c_intptr_t), value, intent(in) :: thread
      type(c_ptr), value, intent(in) :: returned
    end function pthread_join
  end interface

  integer, parameter :: n = 6
  type(job), target :: alone(n), together(n)
  integer(c_intptr_t) :: threads(n)
  type(c_ptr) :: nothing
  character(len=40) :: wrong
  integer :: i

  do i = 1, n
    alone(i)%seed = i
    together(i)%seed = i
    nothing = work(c_loc(alone(i)))
    call check(all(alone(i)%emitted > 0), "every model emits")
  end do
  do i = 1, n
    call check(pthread_create(threads(i), c_null_ptr, c_funloc(work), c_loc(together(i))) == 0, "a thread starts")
  end do
  do i = 1, n
    call check(pthread_join(threads(i), c_null_ptr) == 0, "a thread ends")
  end do
  write (wrong, "(i0, a, i0)") sum([(count(together(i)%emitted /= alone(i)%emitted), i=1, n)]), " of ", &
    n * size(alone(1)%emitted)
  call check(wrong(:2) == "0 ", "threads change no emission, not "//wrong)
  call check(all([(together(i)%refused == alone(i)%refused, i=1, n)]), "threads change no message")
  call check_own_threads("cape-rain", "cmaq")
  call check_own_threads("price", "ott")
  call check_own_threads("cape-rain", "decaria")
end program test_threads
