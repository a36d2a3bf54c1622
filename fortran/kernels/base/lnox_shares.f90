!> Sharing the amounts in some cells of one mesh among the cells of another.
!> Cells and pairs count from 0. Source cell i has the pairs from starts(i) to before starts(i + 1).
module lnox_shares
  use lnox_kinds, only: sp, dp
  implicit none
  private
  public :: mark_reached, add_shares

contains

  pure recursive subroutine mark_reached(cells, starts, targets, reached)
    integer, intent(in) :: cells(:), starts(0:)
    integer, intent(in) :: targets(0:)      !! each pair's target cell
    integer, intent(inout) :: reached(0:)   !! becomes 1 for each target cell that the cells touch
    integer :: i, first, pair

    first = 1
    do i = 1, size(cells)
      ! Neighbouring cells have neighbouring pairs, so each run of them takes one loop.
      if (cells(min(i + 1, size(cells))) == cells(i) + 1) cycle
      do pair = starts(cells(first)), starts(cells(i) + 1) - 1
        reached(targets(pair)) = 1
      end do
      first = i + 1
    end do
  end subroutine mark_reached

  pure recursive subroutine add_shares(levels, n, cells, starts, targets, km2, source_km2, places, amounts, sums)
    integer, intent(in) :: levels, n        !! n counts the reached cells
    integer, intent(in) :: cells(:), starts(0:), targets(0:)
    real(dp), intent(in) :: km2(0:)         !! the area that each pair shares
    real(dp), intent(in) :: source_km2(0:)  !! the whole of each source cell
    integer, intent(in) :: places(0:)       !! where each reached target cell stands in sums
    real(sp), intent(in) :: amounts(size(cells), levels)
    real(dp), intent(inout) :: sums(levels, 0:n - 1)
    integer, parameter :: batch = 128
    real(dp) :: turned(levels, batch), whole_km2(batch), first_km2(batch)
    integer :: first(batch), last(batch), first_place(batch), done, i, level, cell, pair, place

    do done = 0, size(cells) - 1, batch
      ! Turning a batch at a time reads each level in order, and keeps the result in the cache.
      do level = 1, levels
        do i = 1, min(batch, size(cells) - done)
          turned(level, i) = real(amounts(done + i, level), dp)
        end do
      end do
      ! The weights are far larger than the cache. In a loop of their own, the waits for them overlap.
      do i = 1, min(batch, size(cells) - done)
        cell = cells(done + i)
        first(i) = starts(cell)
        last(i) = starts(cell + 1) - 1
        whole_km2(i) = source_km2(cell)
        if (last(i) < first(i)) cycle
        first_km2(i) = km2(first(i))
        first_place(i) = places(targets(first(i)))
      end do
      do i = 1, min(batch, size(cells) - done)
        if (last(i) < first(i)) cycle
        sums(:, first_place(i)) = sums(:, first_place(i)) + turned(:, i)*(first_km2(i)/whole_km2(i))
        do pair = first(i) + 1, last(i)
          place = places(targets(pair))
          sums(:, place) = sums(:, place) + turned(:, i)*(km2(pair)/whole_km2(i))
        end do
      end do
    end do
  end subroutine add_shares

end module lnox_shares
