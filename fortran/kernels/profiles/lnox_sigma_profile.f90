!> Share columns among sigma layers, from the table that lnox_sigma_table builds.
module lnox_sigma_profile
  use lnox_dispatch, only: distribute_tiles
  use lnox_kinds, only: sp, dp
  use lnox_limits, only: column_status
  use lnox_sigma_table, only: lanes, sigma_table_size, sigma_weights
  use lnox_status, only: lnox_ok, lnox_bad_pressure
  use lnox_threads, only: count_parts, span_of
  implicit none
  private
  public :: distribute_on_sigma

contains

  recursive subroutine distribute_on_sigma(n_columns, n_layers, column, surface_pa, sigma, top_pa, profile, table, &
                                           fits, threads, layered, status)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: column(n_columns)       !! any unit
    real(sp), intent(in) :: surface_pa(n_columns)   !! matters only where there is lightning
    real(dp), intent(in) :: sigma(0:n_layers), top_pa             !! as given to build_sigma_table
    integer, intent(in) :: profile                                !! the same
    real(sp), intent(in) :: table(sigma_table_size(n_layers))     !! as it returned
    logical, intent(in) :: fits                                   !! the same
    integer, intent(in) :: threads                                !! the most OpenMP threads to use
    real(sp), intent(out) :: layered(n_columns, n_layers)         !! the unit of column
    integer, intent(out) :: status
    logical :: valid
    integer :: i

    status = lnox_ok
    if (.not. fits) then
      call from_formula(n_columns, n_layers, column, surface_pa, sigma, top_pa, profile, layered, status)
      return
    end if
    if (n_columns >= lanes .and. n_layers >= lanes) then
      call in_parallel(n_columns, n_layers, column, surface_pa, table, threads, layered, valid)
    else
      call with_padding(n_columns, n_layers, column, surface_pa, table, layered, valid)
    end if
    if (valid) return
    do i = 1, n_columns
      status = max(status, column_status(column(i), surface_pa(i)))
    end do
  end subroutine distribute_on_sigma

  recursive subroutine in_parallel(n_columns, n_layers, column, surface_pa, table, threads, layered, valid)
    integer, intent(in) :: n_columns, n_layers, threads
    real(sp), intent(in) :: column(n_columns), surface_pa(n_columns), table(sigma_table_size(n_layers))
    real(sp), intent(out) :: layered(n_columns, n_layers)
    logical, intent(out) :: valid
    integer :: n_parts, part, span(2)
    logical :: part_valid

    n_parts = count_parts(threads, n_columns)
    if (n_parts == 1) then
      call distribute_tiles(n_columns, n_layers, 1, n_columns, column, surface_pa, table, layered, valid)
      return
    end if
    valid = .true.
    !$omp parallel do num_threads(n_parts) private(span, part_valid) reduction(.and.:valid)
    do part = 1, n_parts
      span = span_of(part, n_parts, n_columns)
      call distribute_tiles(n_columns, n_layers, span(1), span(2), column, surface_pa, table, layered, part_valid)
      valid = valid .and. part_valid
    end do
  end subroutine in_parallel

  !> A field smaller than a tile goes through the same loop, so that it gets the same bits.
  pure recursive subroutine with_padding(n_columns, n_layers, column, surface_pa, table, layered, valid)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: column(n_columns), surface_pa(n_columns), table(sigma_table_size(n_layers))
    real(sp), intent(out) :: layered(n_columns, n_layers)
    logical, intent(out) :: valid
    integer, parameter :: width = 128
    real(sp) :: padded_column(width), padded_pa(width), padded(width, max(lanes, n_layers))
    integer :: done, n

    valid = .true.
    do done = 0, n_columns - 1, width
      n = min(width, n_columns - done)
      padded_column = 0.0_sp
      padded_pa = 0.0_sp
      padded_column(:n) = column(done + 1:done + n)
      padded_pa(:n) = surface_pa(done + 1:done + n)
      call distribute_tiles(width, size(padded, 2), 1, width, padded_column, padded_pa, table, padded, valid)
      if (.not. valid) return
      layered(done + 1:done + n, :) = padded(:n, :n_layers)
    end do
  end subroutine with_padding

  pure recursive subroutine from_formula(n_columns, n_layers, column, surface_pa, sigma, top_pa, profile, layered, &
                                         status)
    integer, intent(in) :: n_columns, n_layers, profile
    real(sp), intent(in) :: column(n_columns), surface_pa(n_columns)
    real(dp), intent(in) :: sigma(0:n_layers), top_pa
    real(sp), intent(out) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    real(dp) :: weight(n_layers)
    integer :: i

    layered = 0.0_sp
    status = lnox_ok
    do i = 1, n_columns
      status = column_status(column(i), surface_pa(i))
      if (status /= lnox_ok) return
      if (column(i) <= 0.0_sp) cycle
      if (surface_pa(i) <= top_pa) then
        status = lnox_bad_pressure
        return
      end if
      call sigma_weights(n_layers, sigma, top_pa, real(surface_pa(i), dp), profile, weight)
      layered(i, :) = real(column(i) * weight, sp)
    end do
  end subroutine from_formula

end module lnox_sigma_profile
