!> From a model's state to NO and flashes. docs/linking.md shows the subroutine; the program gives it a made-up storm.
module from_state
  implicit none
  private
  public :: lightning_no

contains

  subroutine lightning_no(t, qv, p, z, cloud, rain, land, lat, area, no, cg, ic)
    use lnox, only: lnox_model, lnox_ok
    real, intent(in), dimension(:, :, :) :: t, qv, p, z, cloud   ! K, kg/kg, Pa, m at the layers' edges, kg/kg
    real, intent(in), dimension(:, :) :: rain, land, lat, area   ! mm/s, 0 to 1, degrees, m2
    real, intent(out) :: no(:, :, :), cg(:, :), ic(:, :)         ! mol/s, and flashes per hour
    type(lnox_model) :: lightning
    integer :: status

    call lightning%init(size(t, 1), size(t, 2), size(t, 3), status, scheme="price", profile="ott")
    call lightning%set("price_variant", "michalon", status)
    call lightning%set("cell_area", area, status, units="m2")
    call lightning%set("latitude", lat, status)
    call lightning%set("land_fraction", land, status)
    call lightning%set("temperature", t, status)
    call lightning%set("vapour_ratio", qv, status)
    call lightning%set("layer_pressure", p, status)
    call lightning%set("edge_height", z, status)
    call lightning%set("condensate", cloud, status)
    call lightning%set("convective_rain", rain, status, units="mm s-1")
    call lightning%emit(no, status)
    if (status == lnox_ok) call lightning%get("cg_flashes", cg, status)
    if (status == lnox_ok) call lightning%get("ic_flashes", ic, status)
    if (status /= lnox_ok .or. lightning%warning /= "") print *, trim(lightning%message), trim(lightning%warning)
    if (status /= lnox_ok) error stop
  end subroutine lightning_no

end module from_state

program one_storm
  use from_state, only: lightning_no
  implicit none
  integer, parameter :: layers = 18
  real, dimension(1, 1, layers) :: t, qv, p, cloud, no
  real, dimension(1, 1) :: rain, land, lat, area, cg, ic
  real :: z(1, 1, 0:layers), middle_m(layers)
  integer :: k

  ! Warm, moist air over one cell of 36 km, with cloud from 1 to 12 km.
  z(1, 1, :) = [(1000.0 * k, k=0, layers)]
  middle_m = z(1, 1, 1:) - 500
  t(1, 1, :) = max(303 - 0.007 * middle_m, 200.0)
  p(1, 1, :) = 1.0e5 * exp(-middle_m / 7800)
  qv(1, 1, :) = 0.022 * exp(-middle_m / 2500)
  cloud(1, 1, :) = merge(5.0e-4, 0.0, middle_m > 1000 .and. middle_m < 12000)
  rain = 0.002
  land = 1
  lat = 35
  area = 36000.0**2

  call lightning_no(t, qv, p, z, cloud, rain, land, lat, area, no, cg, ic)
  print "(f0.1, a, i0, a)", sum(no), " mol/s of NO from ", nint(sum(cg + ic)), " flashes an hour"
end program one_storm
