!> The clouds that a model shows, whether or not they are storms.
module lnox_clouds
  use lnox_atmosphere, only: ceiling_m
  use lnox_derivation, only: derivation, derived, trigger, columns, base, top
  use lnox_fields, only: f_any_cloud_base, f_any_cloud_top, f_cloud_layer, f_cloud_method, f_condensate, &
                         f_condensed_cloud, f_cumulus, f_cumulus_top_layer, f_detrainment, f_edge_height, &
                         f_edge_mass_flux, f_high_cloud_top, f_min_cloud_top, f_min_condensate
  use lnox_kinds, only: sp, dp
  use lnox_scheme, only: given
  implicit none
  private
  public :: of_clouds, detraining_height

  !> The choices of cloud_method. The second has no ceiling, and takes noise in the mass flux for convection.
  type(given), parameter, public :: own_top = given(f_cloud_method, 1.0_dp), any_cloud = given(f_cloud_method, 2.0_dp)
  type(given), parameter, public :: least_cloud = given(f_min_condensate, 1.0e-5_dp)
  type(given), parameter, public :: least_top = given(f_min_cloud_top, 6500.0_dp)
  !> Above the noise of a model's arithmetic and of packing in 16 bits, and a 500th of the least that makes lightning.
  real(sp), parameter, public :: least_flux_kg_m2_min = 1.0e-3_sp

contains

  pure recursive function of_clouds() result(rows)
    type(derivation) :: rows(7)
    character(len=*), parameter :: cloudy = "condensate over {min_condensate} kg/kg"

    rows(1) = derived(f_cumulus, [f_edge_mass_flux, f_detrainment, f_edge_height], convecting, [own_top])
    rows(2) = derived(f_cumulus, [f_cumulus_top_layer, f_edge_height], up_to_top_layer, [own_top], &
                      [trigger(f_cumulus_top_layer)])
    rows(3) = derived(f_cumulus, [f_edge_mass_flux, f_edge_height], convecting, [own_top])
    rows(4) = derived(f_condensed_cloud, [f_condensate, f_edge_height], condensed, [own_top, least_cloud], &
                      origin=cloudy)
    rows(5) = derived(f_high_cloud_top, [f_condensate, f_edge_height], high_top, [own_top, least_cloud, least_top], &
                      floor=f_min_cloud_top, origin=cloudy)
    rows(6) = derived(f_cloud_layer, [f_any_cloud_top, f_any_cloud_base], as_given, [own_top])
    rows(7) = derived(f_cloud_layer, [f_any_cloud_top], as_given, [own_top])
  end function of_clouds

  pure recursive logical function takes_any_cloud(air)
    type(columns), intent(in) :: air

    takes_any_cloud = nint(air%setting(f_cloud_method)) == nint(any_cloud%value)
  end function takes_any_cloud

  !> The base of the lowest and the top of the highest layer in which a quantity passes a threshold.
  pure recursive subroutine find_bounds(air, quantity, threshold, cloud_m)
    type(columns), intent(in) :: air
    real(sp), intent(in) :: quantity(air%n, air%layers), threshold
    real(sp), intent(out) :: cloud_m(air%n, base:top)
    real(sp) :: highest_m
    integer :: k

    highest_m = merge(huge(1.0_sp), ceiling_m, takes_any_cloud(air))
    cloud_m = 0.0_sp
    associate (edge_m => air%field(f_edge_height)%values, n => air%layers)
      do k = 1, n
        call move_bound(air%n, quantity(:, k), threshold, edge_m(:, k - 1), highest_m, edge_m(:, k), cloud_m(:, top))
        call move_bound(air%n, quantity(:, n + 1 - k), threshold, edge_m(:, n - k), huge(1.0_sp), edge_m(:, n - k), &
                        cloud_m(:, base))
      end do
    end associate
    cloud_m(:, base) = min(cloud_m(:, base), cloud_m(:, top))
  end subroutine find_bounds

  !> Move a bound to an edge where the layer passes the threshold and starts low enough. No branch hinders vectors.
  pure recursive subroutine move_bound(n, quantity, threshold, start_m, highest_m, edge_m, bound_m)
    integer, intent(in) :: n
    real(sp), intent(in) :: quantity(n), threshold, start_m(n), highest_m, edge_m(n)
    real(sp), intent(inout) :: bound_m(n)
    real(sp) :: old_m, new_m
    integer :: i

    do i = 1, n
      old_m = bound_m(i)
      new_m = edge_m(i)
      bound_m(i) = merge(new_m, old_m, &
                         iand(merge(1, 0, quantity(i) > threshold), merge(1, 0, start_m(i) < highest_m)) > 0)
    end do
  end subroutine move_bound

  !> A layer convects if mass enters it from below, or detrains in it.
  pure recursive subroutine convecting(air, cloud_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: cloud_m(:, :)
    real(sp) :: moved(air%n, air%layers)

    moved = air%field(f_edge_mass_flux)%values(:, :air%layers - 1)
    if (associated(air%field(f_detrainment)%values)) moved = max(moved, air%field(f_detrainment)%values)
    call find_bounds(air, moved, merge(0.0_sp, least_flux_kg_m2_min, takes_any_cloud(air)), cloud_m)
  end subroutine convecting

  !> A cumulus scheme works at the middles of its layers, and so does WRF's law. Layer 0 means no cloud.
  pure recursive subroutine up_to_top_layer(air, cloud_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: cloud_m(:, :)
    integer :: i, k

    cloud_m = 0.0_sp
    associate (layer => air%field(f_cumulus_top_layer)%values, edge_m => air%field(f_edge_height)%values)
      do i = 1, air%n
        ! Halves arise between two records. They go to the even layer, so that they have no bias.
        k = nint(layer(i, 1))
        if (abs(layer(i, 1) - real(k, sp)) >= 0.5_sp) k = 2 * nint(layer(i, 1) / 2)
        k = min(k, air%layers)
        if (air%counts_down .and. k > 0) k = air%layers + 1 - k
        cloud_m(i, top) = min(0.5_sp * (edge_m(i, max(k - 1, 0)) + edge_m(i, k)), ceiling_m)
        if (takes_any_cloud(air)) cloud_m(i, top) = edge_m(i, k)
      end do
    end associate
  end subroutine up_to_top_layer

  pure recursive subroutine condensed(air, cloud_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: cloud_m(:, :)

    call find_bounds(air, air%field(f_condensate)%values, real(air%setting(f_min_condensate), sp), cloud_m)
  end subroutine condensed

  !> Where the condensate detrains, if it reaches as high as a storm must; else 0.
  pure recursive subroutine high_top(air, top_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: top_m(:, :)
    real(sp) :: cloud_m(air%n, base:top)

    call condensed(air, cloud_m)
    top_m(:, 1) = merge(detraining_height(air, cloud_m(:, top)), 0.0_sp, &
                        cloud_m(:, top) >= real(air%setting(f_min_cloud_top), sp))
  end subroutine high_top

  !> The middle of the layer that holds a cloud's top, which is where a cumulus scheme detrains. 0 stays 0.
  pure recursive function detraining_height(air, top_m) result(height_m)
    type(columns), intent(in) :: air
    real(sp), intent(in) :: top_m(air%n)
    real(sp) :: height_m(air%n)
    integer :: k

    associate (edge_m => air%field(f_edge_height)%values)
      height_m = edge_m(:, 0)
      do k = 1, air%layers
        call move_middle(air%n, edge_m(:, k - 1), edge_m(:, k), top_m, height_m)
      end do
    end associate
    height_m = min(height_m, ceiling_m)
  end function detraining_height

  !> Move a height to the middle of a layer that starts below the top. No branch hinders vectors.
  pure recursive subroutine move_middle(n, lower_m, upper_m, top_m, height_m)
    integer, intent(in) :: n
    real(sp), intent(in) :: lower_m(n), upper_m(n), top_m(n)
    real(sp), intent(inout) :: height_m(n)
    real(sp) :: old_m, middle_m
    integer :: i

    do i = 1, n
      old_m = height_m(i)
      middle_m = 0.5_sp * (lower_m(i) + upper_m(i))
      height_m(i) = merge(middle_m, old_m, lower_m(i) < top_m(i))
    end do
  end subroutine move_middle

  !> The one layer of cloud that MCIP stores.
  pure recursive subroutine as_given(air, cloud_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: cloud_m(:, :)

    cloud_m(:, base) = 0.0_sp
    if (associated(air%field(f_any_cloud_base)%values)) cloud_m(:, base) = air%field(f_any_cloud_base)%values(:, 1)
    cloud_m(:, top) = min(air%field(f_any_cloud_top)%values(:, 1), merge(huge(1.0_sp), ceiling_m, takes_any_cloud(air)))
  end subroutine as_given

end module lnox_clouds
