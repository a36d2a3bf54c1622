!> The inputs that a host sets by name. Names, units and ranges are those of python/lnox/domain/fields.py.
module lnox_fields
  use lnox_kinds, only: sp
  use lnox_limits, only: lowest_surface_pa, highest_surface_pa
  implicit none
  private
  public :: field_names

  integer, parameter :: name_length = 20

  ! How many values a field has.
  integer, parameter, public :: one_value = 1, per_cell = 2, per_edge = 3, per_cell_and_edge = 4

  type, public :: field_rule
    character(len=name_length) :: name
    character(len=16) :: units
    integer :: extent
    real(sp) :: low, high
  end type field_rule

  ! A field's number is its place in the rules.
  integer, parameter, public :: f_sigma = 1, f_top_pressure = 2, f_surface_pressure = 3, f_edge_pressure = 4, &
                                f_threads = 5, f_cell_area = 6, f_molsn = 7, f_molsnic = 8, f_iccg = 9, &
                                f_ocean_factor = 10, f_cg_density = 11, f_convective_rain = 12, f_slope = 13, &
                                f_intercept = 14, f_log_slope = 15, f_log_intercept = 16, f_flashes_per_cm = 17, &
                                f_local_ratio = 18, f_ic_density = 19, f_total_density = 20

  type(field_rule), parameter, public :: rules(*) = [ &
    field_rule("sigma", "", per_edge, 0.0, 1.0), &
    field_rule("top_pressure", "Pa", one_value, 0.0, highest_surface_pa), &
    field_rule("surface_pressure", "Pa", per_cell, lowest_surface_pa, highest_surface_pa), &
    field_rule("edge_pressure", "Pa", per_cell_and_edge, 0.0, highest_surface_pa), &
    field_rule("threads", "", one_value, 1.0, 256.0), &
    field_rule("cell_area", "km2", per_cell, 0.0, 1.0e7), &
    field_rule("molsn", "mol", per_cell, 0.0, 1.0e6), &
    field_rule("molsnic", "mol", per_cell, 0.0, 1.0e6), &
    field_rule("iccg", "", per_cell, 0.0, 1.0e4), &
    field_rule("ocean_factor", "", per_cell, 0.0, 1.0), &
    field_rule("cg_density", "km-2 h-1", per_cell, 0.0, 1.0e6), &
    field_rule("convective_rain", "cm h-1", per_cell, -0.1, 1.0e3), &
    field_rule("slope", "", per_cell, -9.0e3, 9.0e3), &
    field_rule("intercept", "", per_cell, -9.0e3, 9.0e3), &
    field_rule("log_slope", "", per_cell, -9.0e3, 9.0e3), &
    field_rule("log_intercept", "", per_cell, -9.0e3, 9.0e3), &
    field_rule("flashes_per_cm", "cm-1", per_cell, 0.0, 1.0e9), &
    field_rule("local_ratio", "", per_cell, 0.0, 1.0e9), &
    field_rule("ic_density", "km-2 h-1", per_cell, 0.0, 1.0e6), &
    field_rule("total_density", "km-2 h-1", per_cell, 0.0, 1.0e6)]

contains

  pure function field_names() result(names)
    character(len=name_length) :: names(size(rules))
    integer :: id

    do id = 1, size(rules)
      names(id) = rules(id)%name
    end do
  end function field_names

end module lnox_fields
