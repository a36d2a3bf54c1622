!> Give each OpenMP thread a span of the columns. A column's result depends on that column alone, so no bit changes.
!> One thread is never made a team, because OpenMP would allocate that team at every call.
module lnox_threads
  use lnox_dispatch, only: on_heights => distribute_on_heights, on_isotherms => distribute_on_isotherms, &
                           on_pressures => distribute_on_pressures
  use lnox_kinds, only: sp
  use lnox_status, only: lnox_ok
  implicit none
  private
  public :: count_parts, span_of, distribute_on_pressures, distribute_on_heights, distribute_on_isotherms

  !> Fewer columns than this do not pay for a thread.
  integer, parameter :: columns_per_thread = 1024
  !> With more layers, a batch could outgrow the 2 MB of stack that a thread often has.
  integer, parameter :: most_layers = 256

contains

  !> How many of the allowed threads to use.
  elemental integer function count_parts(threads, n_columns, n_layers)
    integer, intent(in) :: threads, n_columns
    integer, intent(in), optional :: n_layers   !! of a kernel whose batches hold all their layers

    count_parts = max(1, min(threads, n_columns / columns_per_thread))
    if (present(n_layers)) count_parts = merge(count_parts, 1, n_layers <= most_layers)
  end function count_parts

  !> The first and last columns of a part.
  pure recursive function span_of(part, n_parts, n_columns) result(span)
    integer, intent(in) :: part, n_parts, n_columns
    integer :: span(2)

    span(1) = (part - 1) * (n_columns / n_parts) + 1
    span(2) = merge(n_columns, part * (n_columns / n_parts), part == n_parts)
  end function span_of

  !> See lnox_edge_profile.
  recursive subroutine distribute_on_pressures(threads, n_columns, n_layers, column, edge_pa, profile, layered, status)
    integer, intent(in) :: threads, n_columns, n_layers, profile
    real(sp), intent(in) :: column(n_columns), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(out) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer :: n_parts, part, found

    n_parts = count_parts(threads, n_columns)
    if (n_parts == 1) then
      call on_pressures(n_columns, n_layers, column, edge_pa, profile, layered, status)
      return
    end if
    status = lnox_ok
    !$omp parallel do num_threads(n_parts) private(found) ordered
    do part = 1, n_parts
      call on_pressures(n_columns, n_layers, column, edge_pa, profile, layered, found, &
                        span_of(part, n_parts, n_columns))
      ! Of different faults the first is told, as by one thread.
      !$omp ordered
      if (status == lnox_ok) status = found
      !$omp end ordered
    end do
  end subroutine distribute_on_pressures

  !> See lnox_height_profile.
  recursive subroutine distribute_on_heights(threads, n_columns, n_layers, column, edge_m, cloud_top_m, &
                                             fallback_top_m, regime, n_bins, n_regimes, bin_edge, weight, stretch, &
                                             layered, status, anchor, anchor_m)
    integer, intent(in) :: threads, n_columns, n_layers, n_bins, n_regimes, regime(n_columns), stretch
    real(sp), intent(in) :: column(n_columns), edge_m(n_columns, 0:n_layers), cloud_top_m(n_columns), fallback_top_m
    real(sp), intent(in) :: bin_edge(0:n_bins), weight(n_bins, n_regimes)
    real(sp), intent(out) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    real(sp), intent(in), optional :: anchor, anchor_m(n_columns)
    integer :: n_parts, part, found

    n_parts = count_parts(threads, n_columns)
    if (n_parts == 1) then
      call on_heights(n_columns, n_layers, column, edge_m, cloud_top_m, fallback_top_m, regime, n_bins, n_regimes, &
                      bin_edge, weight, stretch, layered, status, anchor, anchor_m)
      return
    end if
    status = lnox_ok
    !$omp parallel do num_threads(n_parts) private(found) reduction(max:status)
    do part = 1, n_parts
      call on_heights(n_columns, n_layers, column, edge_m, cloud_top_m, fallback_top_m, regime, n_bins, n_regimes, &
                      bin_edge, weight, stretch, layered, found, anchor, anchor_m, span_of(part, n_parts, n_columns))
      status = max(status, found)
    end do
  end subroutine distribute_on_heights

  !> See lnox_decaria.
  recursive subroutine distribute_on_isotherms(threads, n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, &
                                               temperature_k, cloud_base_m, cloud_top_m, fallback_top_m, layered, &
                                               status)
    integer, intent(in) :: threads, n_columns, n_layers
    real(sp), intent(in), dimension(n_columns) :: cg_column, ic_column, cloud_base_m, cloud_top_m
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(in) :: temperature_k(n_columns, n_layers), fallback_top_m
    real(sp), intent(out) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer :: n_parts, part, found

    n_parts = count_parts(threads, n_columns, n_layers)
    if (n_parts == 1) then
      call on_isotherms(n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, temperature_k, cloud_base_m, &
                        cloud_top_m, fallback_top_m, layered, status)
      return
    end if
    status = lnox_ok
    !$omp parallel do num_threads(n_parts) private(found) reduction(max:status)
    do part = 1, n_parts
      call on_isotherms(n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, temperature_k, cloud_base_m, &
                        cloud_top_m, fallback_top_m, layered, found, span_of(part, n_parts, n_columns))
      status = max(status, found)
    end do
  end subroutine distribute_on_isotherms

end module lnox_threads
