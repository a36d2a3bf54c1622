!> A model hour of 12 synchronisation steps, with the drop-in and with the scalar version.
module model_hour
  use, intrinsic :: iso_c_binding, only: c_double
  use centralized_io_module, only: interpolate_var, ocean_mask, iccg_sum
  use grid_conf, only: vglvs_gd, vgtop_gd
  use ltng_defn, only: ltng_init, get_ltng, vdemis_lt
  use runtime_vars, only: stdate, sttime
  use scalar_baseline, only: scalar_columns, scalar_distribute
  use stand_in_case, only: load_case
  use utilio_defn, only: nextime
  implicit none
  private
  public :: start, drop_in_hour, scalar_hour, difference

  real, allocatable :: density(:, :), surface_pa(:, :), column(:, :), layered(:, :, :)
  integer :: date, time

contains

  subroutine start() bind(c)
    call load_case()
    date = stdate
    time = sttime
    if (.not. ltng_init(date, time, 10000)) error stop 1
    allocate (density, surface_pa, column, mold=ocean_mask)
    allocate (layered, mold=vdemis_lt)
  end subroutine start

  subroutine drop_in_hour() bind(c)
    integer :: step

    do step = 1, 12
      call get_ltng(date, time, [10000, 500, 0], .false.)
    end do
    call nextime(date, time, 10000)
  end subroutine drop_in_hour

  !> The same hour as the next drop_in_hour: read once, and computed at every call.
  subroutine scalar_hour() bind(c)
    integer :: step

    call interpolate_var("LNT", date, time, density)
    call interpolate_var("PRSFC", date, time, surface_pa)
    do step = 1, 12
      call scalar_columns(size(column), density, ocean_mask, iccg_sum, column)
      call scalar_distribute(size(column), size(layered, 3), column, surface_pa, vglvs_gd, vgtop_gd, layered)
    end do
  end subroutine scalar_hour

  real(c_double) function difference() bind(c)
    difference = maxval(abs(layered - vdemis_lt)) / maxval(column)
  end function difference

end module model_hour
