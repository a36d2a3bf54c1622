!> An MPI model: each rank takes a band of rows, and rank 0 writes the gathered field to the file named
!> on the command line. The file is the same, bit for bit, on any number of ranks. The storms are made up.
program parallel
  use mpi, only: mpi_abort, mpi_allgather, mpi_comm_rank, mpi_comm_size, mpi_comm_world, mpi_finalize, mpi_gatherv, &
                 mpi_init, mpi_integer, mpi_real
  use lnox, only: lnox_model, lnox_ok
  implicit none

  integer, parameter :: columns = 61, all_rows = 47, layers = 20
  type(lnox_model) :: lightning
  real, allocatable :: rain(:, :), surface_pressure(:, :), no(:, :, :), gathered(:, :, :)
  integer, allocatable :: counts(:), offsets(:)
  integer :: rank, ranks, before, rows, i, j, k, status, error, unit
  character(len=256) :: path

  call mpi_init(error)
  call mpi_comm_rank(mpi_comm_world, rank, error)
  call mpi_comm_size(mpi_comm_world, ranks, error)
  before = rank * all_rows / ranks
  rows = (rank + 1) * all_rows / ranks - before

  allocate (rain(columns, rows), surface_pressure(columns, rows), no(columns, rows, layers))
  do j = 1, rows
    do i = 1, columns
      rain(i, j) = 0.125 * max(0, mod(i / 3 * 7 + (before + j) * 5, 23) - 15)
      surface_pressure(i, j) = 101000.0 - 311.0 * i - 173.0 * (before + j)
    end do
  end do

  call lightning%init(columns, rows, layers, status, scheme="simple")
  if (status == lnox_ok) call lightning%set("sigma", [(1.0 - real(k) / layers, k=0, layers)], status)
  if (status == lnox_ok) call lightning%set("top_pressure", 5000.0, status)
  if (status == lnox_ok) call lightning%set("cell_area", 144.0, status)
  if (status == lnox_ok) call lightning%set("surface_pressure", surface_pressure, status)
  if (status == lnox_ok) call lightning%set("convective_rain", rain, status)
  if (status == lnox_ok) call lightning%emit(no, status)
  if (status /= lnox_ok) then
    print "(a)", trim(lightning%message)
    call mpi_abort(mpi_comm_world, 1, error)
  end if

  allocate (counts(ranks), offsets(ranks), gathered(columns, all_rows, layers))
  call mpi_allgather([columns * rows], 1, mpi_integer, counts, 1, mpi_integer, mpi_comm_world, error)
  call mpi_allgather([columns * before], 1, mpi_integer, offsets, 1, mpi_integer, mpi_comm_world, error)
  do k = 1, layers
    call mpi_gatherv(no(:, :, k), columns * rows, mpi_real, gathered(:, :, k), counts, offsets, mpi_real, 0, &
                     mpi_comm_world, error)
  end do

  if (rank == 0) then
    call get_command_argument(1, path)
    open (newunit=unit, file=path, access="stream", action="write", status="new")
    write (unit) gathered
    close (unit)
  end if
  call mpi_finalize(error)
end program parallel
