!> Which clouds are storms, and how high a profile reaches. docs/schemes.md explains the order of preference.
module lnox_storms
  use lnox_atmosphere, only: ceiling_m
  use lnox_clouds, only: own_top, any_cloud, least_cloud, least_top, detraining_height
  use lnox_derivation, only: derivation, derived, trigger, columns, base, top, unset
  use lnox_dispatch, only: parcel_cloud
  use lnox_fields, only: f_cloud_base, f_cloud_layer, f_cloud_top, f_condensate, f_condensed_cloud, f_convective_rain, &
                         f_core_water, f_cumulus, f_cumulus_rain, f_edge_height, f_fallback, f_fallback_top, &
                         f_freezing_level, f_high_cloud_top, f_layer_pressure, f_min_condensate, &
                         f_min_rain, f_min_resolved_rain, f_next_cumulus_rain, f_no_cumulus_scheme, f_profile_top, &
                         f_resolved_rain, f_storm, f_temperature, f_tropopause_height, f_vapour_ratio
  use lnox_height_profile, only: default_fallback_top_m
  use lnox_kinds, only: sp, dp
  use lnox_scheme, only: given
  implicit none
  private
  public :: of_storms

  !> The choices of fallback.
  type(given), parameter, public :: to_tropopause = given(f_fallback, 1.0_dp), to_fixed_top = given(f_fallback, 2.0_dp)
  type(given), parameter :: usual_top = given(f_fallback_top, real(default_fallback_top_m, dp))

  type(given), parameter, public :: least_rain = given(f_min_rain, 0.001_dp)
  !> Rain before an instant and after it shows a storm at that instant, however long the steps are.
  type(trigger), parameter :: raining(2) = [trigger(f_cumulus_rain, least_rain), &
                                            trigger(f_next_cumulus_rain, least_rain)]
  character(len=*), parameter :: while_raining = "with cumulus rain of {min_rain} cm/h in the steps before and after"
  !> Without a cumulus scheme, rain this heavy is taken for a storm's.
  type(trigger), parameter :: downpour(1) = [trigger(f_resolved_rain, given(f_min_resolved_rain, 1.0_dp))]
  character(len=*), parameter :: after_downpour = "[with resolved rain of {min_resolved_rain} cm/h in the step before]"

  character(len=*), parameter :: by_step = &
    "--min-resolved-rain looks at the step before, so the storms found depend on how often the model wrote"
  character(len=*), parameter :: no_parcel = &
    "without humidity (vapour_ratio and a pressure; in files, QVAPOR, or QV and PRES) any cirrus above a shower "// &
    "counts as the storm's top, which can make price 3 times too high"
  character(len=*), parameter :: cldt_alone = &
    "the cloud top is CLDT, which is seldom a storm's top: price can come out 50 times too low, and profiles too "// &
    "shallow. Give a METCRO3D that holds TA, QV, PRES, ZF and the condensate (QC, QI, QS, QG)."
  character(len=*), parameter :: not_own_top = &
    "--cloud-method any-cloud, which the first 0.1.0 ran and fitted with, can take cirrus or noise for a storm's "// &
    "top and miss storms. For the storm's own top, leave the option out, and fit that release's factors again."

contains

  !> The plainest way to a storm comes last, since an error of lnox run asks for what that one lacks.
  pure recursive function of_storms() result(rows)
    type(derivation) :: rows(23)

    rows(1) = derived(f_storm, [f_cumulus], method=own_top)
    ! Without a cumulus scheme the model shows its storms' cores, so no rain is needed unless the user asks for it.
    rows(2) = derived(f_storm, [f_core_water, f_condensate, f_temperature, f_freezing_level, f_edge_height, &
                                f_no_cumulus_scheme], around_core, [least_cloud], method=own_top, &
                      condition=given(f_min_resolved_rain, unset), &
                      origin="the cloud around 0.5 g/kg of core water between 0 and -25 C")
    rows(3) = derived(f_storm, [f_condensed_cloud, f_no_cumulus_scheme], method=own_top, &
                      condition=given(f_min_resolved_rain, 0.0_dp))
    rows(4) = derived(f_storm, [f_condensed_cloud, f_no_cumulus_scheme, f_min_resolved_rain], triggers=downpour, &
                      method=own_top, origin=after_downpour, caution=by_step)
    rows(5) = derived(f_storm, [f_high_cloud_top, f_temperature, f_vapour_ratio, f_layer_pressure, f_edge_height], &
                      under_parcel, triggers=[raining, trigger(f_high_cloud_top)], method=own_top, &
                      origin="the lower of the condensate's top and a lifted parcel's[, "//while_raining//"]")
    rows(6) = derived(f_storm, [f_condensed_cloud, f_edge_height], detrained, triggers=raining, method=own_top, &
                      origin="["//while_raining//"]", caution=no_parcel)
    rows(7:9) = after_rain(f_cloud_layer, own_top, cldt_alone)

    rows(10) = derived(f_storm, [f_cumulus], method=any_cloud, caution=not_own_top)
    rows(11:13) = after_rain(f_condensed_cloud, any_cloud, not_own_top)
    rows(14:16) = after_rain(f_cloud_layer, any_cloud, not_own_top)

    rows(17) = derived(f_cloud_top, [f_storm, f_freezing_level], deep_top, [own_top], [trigger(f_storm, least_top)], &
                       origin="above the freezing level[ and at least {min_cloud_top} m high]")
    rows(18) = derived(f_cloud_base, [f_storm, f_cloud_top], deep_base)

    rows(19) = derived(f_profile_top, [f_cloud_top, f_fallback_top], profile_top)
    rows(20) = derived(f_profile_top, [f_cloud_top, f_tropopause_height], profile_top, [usual_top], &
                       method=to_tropopause)
    rows(21) = derived(f_profile_top, [f_cloud_top], profile_top, [usual_top], method=to_fixed_top)

    ! A host has one rate of rain, which stands for the steps before and after. Files hold each step's own.
    rows(22) = derived(f_cumulus_rain, [f_convective_rain])
    rows(23) = derived(f_next_cumulus_rain, [f_cumulus_rain])
  end function of_storms

  !> A cloud is a storm if it rained in the step before. A threshold of 0 for either rain drops the test.
  pure recursive function after_rain(cloud, method, caution) result(rows)
    integer, intent(in) :: cloud
    type(given), intent(in) :: method
    character(len=*), intent(in) :: caution
    type(derivation) :: rows(3)

    rows(1) = derived(f_storm, [cloud], defaults=[least_rain], method=method, condition=given(f_min_rain, 0.0_dp), &
                      caution=caution)
    rows(2) = derived(f_storm, [cloud], triggers=downpour, method=method, origin=after_downpour, caution=caution)
    rows(3) = derived(f_storm, [cloud], triggers=raining(:1), method=method, caution=caution, &
                      origin="with cumulus rain of {min_rain} cm/h in the step before")
  end function after_rain

  !> The unbroken cloud around a resolved storm's core. A core is rich in riming water where charge separates.
  pure recursive subroutine around_core(air, storm_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: storm_m(:, :)
    ! Charge separates between the freezing level and -25 C. A core holds about the water in rain of 1 cm/h.
    real(sp), parameter :: coldest_k = 248.15_sp, least_core_kg_kg = 5.0e-4_sp
    integer :: i, k, core(air%n)

    associate (core_water => air%field(f_core_water)%values, condensate => air%field(f_condensate)%values, &
               air_k => air%field(f_temperature)%values, freezing_m => air%field(f_freezing_level)%values, &
               edge_m => air%field(f_edge_height)%values, least_kg_kg => real(air%setting(f_min_condensate), sp))
      core = 0
      do k = 1, air%layers
        where (core_water(:, k) >= least_core_kg_kg .and. air_k(:, k) >= coldest_k &
               .and. edge_m(:, k) > freezing_m(:, 1) .and. edge_m(:, k - 1) < ceiling_m) core = k
      end do
      storm_m = 0.0_sp
      do i = 1, air%n
        if (core(i) == 0) cycle
        do k = core(i) + 1, air%layers
          if (max(condensate(i, k), core_water(i, k)) <= least_kg_kg .or. edge_m(i, k - 1) >= ceiling_m) exit
        end do
        storm_m(i, top) = edge_m(i, k - 1)
        do k = core(i) - 1, 1, -1
          if (max(condensate(i, k), core_water(i, k)) <= least_kg_kg) exit
        end do
        storm_m(i, base) = edge_m(i, k)
      end do
    end associate
  end subroutine around_core

  !> Condensate alone takes old cirrus for a storm, and a parcel alone knows nothing of dilution.
  pure recursive subroutine under_parcel(air, storm_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: storm_m(:, :)
    logical :: wanted(air%n)

    wanted = .true.
    call parcel_cloud(air%n, air%layers, wanted, air%field(f_temperature)%values, &
                      air%field(f_vapour_ratio)%values, air%field(f_layer_pressure)%values, &
                      air%field(f_edge_height)%values, storm_m(:, base), storm_m(:, top))
    storm_m(:, top) = min(storm_m(:, top), air%field(f_high_cloud_top)%values(:, 1))
  end subroutine under_parcel

  pure recursive subroutine detrained(air, storm_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: storm_m(:, :)

    storm_m = air%field(f_condensed_cloud)%values
    storm_m(:, top) = detraining_height(air, storm_m(:, top))
  end subroutine detrained

  !> The top of a storm that is cold enough for lightning, or 0. The trigger has tested its height.
  pure recursive subroutine deep_top(air, top_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: top_m(:, :)

    top_m = air%field(f_storm)%values(:, top:top)
    where (top_m <= air%field(f_freezing_level)%values) top_m = 0.0_sp
  end subroutine deep_top

  pure recursive subroutine deep_base(air, base_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: base_m(:, :)

    base_m = merge(air%field(f_storm)%values(:, base:base), 0.0_sp, air%field(f_cloud_top)%values > 0)
  end subroutine deep_base

  !> The cloud top. Flashes without a deep cloud reach to the fallback top, or to the tropopause if that is lower.
  pure recursive subroutine profile_top(air, top_m)
    type(columns), intent(in) :: air
    real(sp), intent(out) :: top_m(:, :)

    top_m = real(air%setting(f_fallback_top), sp)
    if (associated(air%field(f_tropopause_height)%values)) top_m = min(top_m, air%field(f_tropopause_height)%values)
    where (air%field(f_cloud_top)%values > 0) top_m = air%field(f_cloud_top)%values
  end subroutine profile_top

end module lnox_storms
