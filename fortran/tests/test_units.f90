!> Fields in wrong units are refused or doubted, and odd but valid hosts and rounding errors are not refused.
program test_units
  use checks, only: check, spoil
  use lnox, only: lnox_model, lnox_ok, lnox_bad_value
  use lnox_fields, only: rules, per_cell, one_value
  use lnox_kinds, only: sp, dp, pi
  use references, only: nz, layer_m, air_k
  use stormy_tile, only: set_up, set_up_raw, give, give_levels
  implicit none

  real(dp), parameter :: radians = pi / 180, m2 = 1.0e6_dp, degree_km = 111.2_dp
  type(lnox_model) :: model
  integer :: nx, ny, status

  call test_latitudes()
  call test_areas()
  call test_weather()
  call test_faint_rain()
  call test_bounds()

contains

  !> Square cells of this many km, on a grid that is turned by some degrees from north.
  subroutine place(columns, rows, side_km, south, turned, latitude_unit, area_unit)
    integer, intent(in) :: columns, rows, side_km, turned
    real(dp), intent(in) :: south, latitude_unit, area_unit
    integer :: i, j

    call start(columns, rows, "simple", "ott")
    call give(model, "cell_area", real(side_km, dp)**2 * area_unit, status)
    call give(model, "latitude", latitude_unit * (south + side_km / degree_km * reshape( &
              [((i * sin(turned * radians) + j * cos(turned * radians), i=0, nx - 1), j=0, ny - 1)], [nx, ny])), status)
  end subroutine place

  subroutine start(columns, rows, scheme, profile)
    integer, intent(in) :: columns, rows
    character(len=*), intent(in) :: scheme, profile

    nx = columns
    ny = rows
    call set_up(model, nx, ny, scheme, profile, status)
  end subroutine start

  !> The verdict is "accepted", "doubted" or "refused", and the words are in the warning or the message.
  subroutine expect(verdict, words, case)
    character(len=*), intent(in) :: verdict, words, case
    real(sp) :: no(nx, ny, nz)
    logical :: met

    if (status == lnox_ok) call model%emit(no, status)
    met = status == lnox_ok .and. model%warning == ""
    if (verdict == "doubted") met = status == lnox_ok .and. index(model%warning, words) > 0
    if (verdict == "refused") met = status == lnox_bad_value .and. index(model%message, words) > 0
    call check(met, case//" is "//verdict//", not: "//trim(model%message)//" "//model%warning)
  end subroutine expect

  subroutine test_latitudes()
    integer :: turned, i

    do turned = 0, 135, 45
      call place(4, 3, 12, -35.0_dp, turned, radians, 1.0_dp)
      call expect("refused", "radians", "a small tile in radians")
      call place(2, 2, 3, 0.6_dp, turned, 1.0_dp, 1.0_dp)
      call expect("accepted", "", "a small tile at the equator")
    end do
    call place(9, 1, 12, 0.6_dp, 1, 1.0_dp, 1.0_dp)
    call expect("doubted", "radians", "a row near the equator")
    call place(1, 9, 12, 0.6_dp, 0, 1.0_dp, 1.0_dp)
    call expect("accepted", "", "a column of cells near the equator")
    call place(1, 1, 12, 0.0_dp, 0, 1.0_dp, 1.0_dp)
    call expect("accepted", "", "one cell on the equator")
    call place(1, 1, 12, 35.0_dp, 0, radians, 1.0_dp)
    call expect("doubted", "radians", "one cell in radians")
    call start(642, 1, "simple", "ott")
    call give(model, "cell_area", 5.1e8_dp / nx, status)
    call give(model, "latitude", reshape([(asin((2 * i - 1.0_dp) / nx - 1), i=1, nx)], [nx, ny]), status)
    call expect("refused", "radians", "a global mesh in radians")
    call start(1936, 1, "simple", "ott")
    call give(model, "cell_area", 225.0_dp, status)
    call give(model, "latitude", reshape([(radians * (37 + mod(i, 44) * 15 / degree_km), i=1, nx)], [nx, ny]), status)
    call expect("doubted", "radians", "a regional mesh in radians")
  end subroutine test_latitudes

  subroutine test_areas()
    call place(1, 1, 3, 40.0_dp, 0, 1.0_dp, m2)
    call expect("refused", "m2", "a 3 km cell in m2")
    call place(4, 3, 1, 40.0_dp, 20, 1.0_dp, m2)
    call expect("refused", "m2", "a tile of 1 km cells in m2")
    call start(50, 40, "simple", "cmaq")
    call give(model, "cell_area", m2, status)
    call expect("refused", "m2", "many 1 km cells in m2")
    call place(1, 1, 1, 40.0_dp, 0, 1.0_dp, m2)
    call expect("doubted", "m2", "one 1 km cell in m2")
    call place(1, 1, 500, 40.0_dp, 0, 1.0_dp, 1.0_dp)
    call expect("accepted", "", "one cell of 4 by 5 degrees")
    call place(12, 6, 2500, -60.0_dp, 0, 1.0_dp, 1.0_dp)
    call expect("accepted", "", "a very coarse globe")
    call start(4, 3, "simple", "cmaq")
    call model%set("cell_area", 36.0_dp**2, status, units="m2")
    call expect("doubted", "under 50 m", "36 km cells in km2 that are called m2")
    call model%set("cell_area", 100.0_dp**2, status, units="m2")
    call expect("accepted", "", "the 100 m cells of a large-eddy model")
    call start(1, 1, "price", "cmaq")
    call give(model, "grid_scaling", "ukca", status)
    call give(model, "cell_area", 5 * degree_km**2, status)
    call give(model, "cell_square_degrees", 5 * radians**2, status)
    call expect("refused", "cell_square_degrees", "square radians")
  end subroutine test_areas

  subroutine test_weather()
    integer :: k

    call change("price", "cmaq", "cloud_top", 12.0_dp, "refused", "cloud_top looks like km")
    call change("hnldn", "ott", "cloud_top", 12.0_dp, "refused", "cloud_top looks like km")
    call change("hnldn", "cmaq", "cloud_top", 12.0_dp, "accepted", "")   ! nothing reads it
    call change("price", "cmaq", "cloud_top", 0.0_dp, "accepted", "")
    call change("price", "cmaq", "freezing_level", 4.2_dp, "refused", "freezing_level looks like km")
    call change("price", "cmaq", "freezing_level", 0.0_dp, "accepted", "")
    call change("hnldn", "decaria", "cloud_base", 0.8_dp, "refused", "cloud_base looks like km")
    call change("hnldn", "decaria", "cloud_base", 0.0_dp, "accepted", "")
    call change("simple", "cmaq", "convective_rain", 25.0_dp, "doubted", "mm h-1")
    call change("price", "cmaq", "cloud_top", 200.0_dp, "doubted", "hPa")
    call change("mass-flux", "cmaq", "mass_flux", -9999.0_dp, "doubted", "fill")
    call change("pnldn", "cmaq", "log_intercept", -999.0_dp, "doubted", "fill")
    call start(4, 3, "hnldn", "decaria")
    call give_levels(model, "temperature", [(300.0_dp + 0.1_dp * k, k=1, nz)], nx * ny, status)
    call expect("doubted", "potential", "potential temperature under a low lid")
    call start(4, 3, "hnldn", "ott")
    call give_levels(model, "edge_height", [(9.81_dp * k * layer_m, k=0, nz)], nx * ny, status)
    call expect("refused", "geopotential", "geopotential")
  end subroutine test_weather

  subroutine test_faint_rain()
    real(dp), parameter :: shower_mm_s = 5.0_dp / 3600, faint_mm_s = shower_mm_s / 1000
    real(dp) :: middle_m(nz), cloud(4, 3, nz)
    integer :: k

    middle_m = [((k - 0.5_dp) * layer_m, k=1, nz)]
    do k = 0, 1
      call rain_under(13000.0_dp, k == 1, faint_mm_s)
      call expect("doubted", "too faint", "a storm's rain in m/s that is called mm/s")
    end do
    call model%set("convective_rain", reshape([(faint_mm_s / k, k=1, nx * ny)], [nx, ny]), status, units="mm s-1")
    cloud = 0
    cloud(nx, ny, :) = 1.0e-3_dp
    call model%set("condensate", cloud, status)
    call expect("doubted", "too faint", "deep cloud over the lightest of the faint rain")
    call rain_in_one_cell(shower_mm_s)
    call expect("accepted", "", "the same rain in its own unit")
    call model%set("convective_rain", faint_mm_s, status, units="mm s-1")
    call expect("accepted", "", "a trace of rain after a shower")
    call rain_under(13000.0_dp, .false., 0.0_dp)
    call expect("accepted", "", "deep cloud without convective rain")
    call rain_under(13000.0_dp, .false., faint_mm_s)
    call give(model, "min_rain", 1.0e-4_dp, status)
    call expect("accepted", "", "faint rain that reaches the host's own min_rain")
    call rain_under(3000.0_dp, .false., faint_mm_s)
    call expect("accepted", "", "drizzle from low cloud")
    call rain_under(3000.0_dp, .false., faint_mm_s)
    call give_levels(model, "condensate", merge(1.0e-3_dp, 0.0_dp, middle_m < 3000 .or. air_k(middle_m) < 245), &
                     nx * ny, status)
    call expect("accepted", "", "drizzle under an anvil")
    call rain_under(13000.0_dp, .false., faint_mm_s)
    call give_levels(model, "condensate", spread(2.0e-5_dp, 1, nz), nx * ny, status)
    call expect("accepted", "", "drizzle from deep, thin cloud")
  end subroutine test_faint_rain

  subroutine rain_under(cloudy_m, down, mm_s)
    real(dp), intent(in) :: cloudy_m, mm_s
    logical, intent(in) :: down

    nx = 4
    ny = 3
    call set_up_raw(model, nx, ny, "price", "ott", cloudy_m, down, status)
    call rain_in_one_cell(mm_s)
  end subroutine rain_under

  subroutine rain_in_one_cell(mm_s)
    real(dp), intent(in) :: mm_s
    real(dp) :: rain(nx, ny)

    rain = 0
    rain(3, 2) = mm_s
    if (status == lnox_ok) call model%set("convective_rain", rain, status, units="mm s-1")
  end subroutine rain_in_one_cell

  subroutine change(scheme, profile, name, number, verdict, words)
    character(len=*), intent(in) :: scheme, profile, name, verdict, words
    real(dp), intent(in) :: number

    call start(4, 3, scheme, profile)
    call give(model, name, number, status)
    call expect(verdict, words, name//" in "//scheme//" and "//profile)
  end subroutine change

  !> Each field with one level, as a number and as an array, in both precisions.
  subroutine test_bounds()
    real(dp) :: bound, away, wide(1), water(1, 1, nz), past_water(1, 1, nz)
    real(sp) :: narrow(1)
    integer :: id, side, kind

    call start(1, 1, "price", "cmaq")
    do id = 1, size(rules)
      if (all(rules(id)%extent /= [per_cell, one_value])) cycle
      do side = -1, 1, 2
        bound = merge(rules(id)%low, rules(id)%high, side < 0)
        away = side * max(1.0_dp, abs(bound))
        call set_each_way(id, [bound + 2.3e-16_dp * away], [real(bound + 2.0e-7_dp * away, sp)], lnox_ok)
        call set_each_way(id, [bound + 0.02_dp * away], [real(bound + 0.02_dp * away, sp)], lnox_bad_value)
      end do
      do kind = 1, 3
        call spoil(narrow(1), kind, wide(1))
        call set_each_way(id, wide, narrow, lnox_bad_value)
      end do
    end do

    call start(1, 1, "price", "cmaq")
    call give(model, "land_fraction", 0.0_dp, status)
    call model%emit(water, status)
    call give(model, "land_fraction", -5.0e-7_dp, status)
    call model%emit(past_water, status)
    call check(status == lnox_ok .and. all(abs(past_water - water) <= 0), "a value just past a bound is the bound")
  end subroutine test_bounds

  subroutine set_each_way(id, wide, narrow, wanted)
    integer, intent(in) :: id, wanted
    real(dp), intent(in) :: wide(1)
    real(sp), intent(in) :: narrow(1)
    integer :: found(4)

    call model%set(rules(id)%name, wide, found(1))
    call model%set(rules(id)%name, wide(1), found(2))
    call model%set(rules(id)%name, narrow, found(3))
    call model%set(rules(id)%name, narrow(1), found(4))
    call check(all(found == wanted), "the range of "//rules(id)%name//model%message)
  end subroutine set_each_way

end program test_units
