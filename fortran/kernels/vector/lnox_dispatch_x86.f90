!> Choose the build of each hot loop that suits this x86-64 processor, at run time.
module lnox_dispatch
  use, intrinsic :: iso_c_binding, only: c_int
  use lnox_atmosphere, only: hydrostatic_baseline => hydrostatic_heights
  use lnox_atmosphere_avx2, only: hydrostatic_avx2 => hydrostatic_heights
  use lnox_atmosphere_avx512, only: hydrostatic_avx512 => hydrostatic_heights
  use lnox_batches, only: batch_baseline => find_batch, pieces_baseline => gather_pieces
  use lnox_batches_avx2, only: batch_avx2 => find_batch, pieces_avx2 => gather_pieces
  use lnox_cape, only: cape_baseline => most_unstable_cape
  use lnox_cape_avx2, only: cape_avx2 => most_unstable_cape
  use lnox_cape_avx512, only: cape_avx512 => most_unstable_cape
  use lnox_checked_copy, only: checked_baseline => copy_checked, beside_baseline => copy_beside
  use lnox_checked_copy_avx2, only: checked_avx2 => copy_checked, beside_avx2 => copy_beside
  use lnox_decaria, only: isotherms_baseline => distribute_on_isotherms
  use lnox_decaria_avx2, only: isotherms_avx2 => distribute_on_isotherms
  use lnox_decaria_avx512, only: isotherms_avx512 => distribute_on_isotherms
  use lnox_edge_profile, only: pressures_baseline => distribute_on_pressures
  use lnox_edge_profile_avx2, only: pressures_avx2 => distribute_on_pressures
  use lnox_edge_profile_avx512, only: pressures_avx512 => distribute_on_pressures
  use lnox_height_profile, only: heights_baseline => distribute_on_heights
  use lnox_height_profile_avx2, only: heights_avx2 => distribute_on_heights
  use lnox_height_profile_avx512, only: heights_avx512 => distribute_on_heights
  use lnox_kinds, only: sp, i32
  use lnox_parcel, only: cloud_baseline => parcel_cloud
  use lnox_parcel_avx2, only: cloud_avx2 => parcel_cloud
  use lnox_parcel_avx512, only: cloud_avx512 => parcel_cloud
  use lnox_sigma_table, only: sigma_table_size
  use lnox_tiles, only: tiles_baseline => distribute_tiles
  use lnox_tiles_avx2, only: tiles_avx2 => distribute_tiles
  use lnox_tiles_avx512, only: tiles_avx512 => distribute_tiles
  implicit none
  private
  public :: vector_level, distribute_tiles, distribute_on_pressures
  public :: find_batch, gather_pieces, copy_checked, copy_beside
  public :: distribute_on_heights, distribute_on_isotherms, most_unstable_cape, parcel_cloud, hydrostatic_heights

  integer, parameter, public :: level_avx2 = 1, level_avx512 = 2

  interface
    pure function vector_level() bind(c, name="lnox_vector_level")
      import :: c_int
      implicit none
      integer(c_int) :: vector_level
    end function vector_level
  end interface

contains

  !> See lnox_tiles.
  pure recursive subroutine distribute_tiles(n_columns, n_layers, first, last, column, surface_pa, table, layered, &
                                             valid)
    integer, intent(in) :: n_columns, n_layers, first, last
    real(sp), intent(in) :: column(n_columns), surface_pa(n_columns), table(sigma_table_size(n_layers))
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    logical, intent(out) :: valid

    select case (vector_level())
    case (level_avx512)
      call tiles_avx512(n_columns, n_layers, first, last, column, surface_pa, table, layered, valid)
    case (level_avx2)
      call tiles_avx2(n_columns, n_layers, first, last, column, surface_pa, table, layered, valid)
    case default
      call tiles_baseline(n_columns, n_layers, first, last, column, surface_pa, table, layered, valid)
    end select
  end subroutine distribute_tiles

  !> See lnox_edge_profile.
  pure recursive subroutine distribute_on_pressures(n_columns, n_layers, column, edge_pa, profile, layered, status, &
                                                    span)
    integer, intent(in) :: n_columns, n_layers, profile
    real(sp), intent(in) :: column(n_columns), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer, intent(in), optional :: span(2)
    procedure(pressures_baseline), pointer :: chosen

    chosen => pressures_baseline
    if (vector_level() == level_avx2) chosen => pressures_avx2
    if (vector_level() == level_avx512) chosen => pressures_avx512
    call chosen(n_columns, n_layers, column, edge_pa, profile, layered, status, span)
  end subroutine distribute_on_pressures

  !> See lnox_cape.
  pure recursive subroutine most_unstable_cape(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, &
                                               cape_j_kg)
    integer, intent(in) :: n_columns, n_layers
    logical, intent(in) :: wanted(n_columns)
    real(sp), intent(in), dimension(n_columns, n_layers) :: temperature_k, vapour, pressure_pa
    real(sp), intent(out) :: cape_j_kg(n_columns)
    procedure(cape_baseline), pointer :: chosen

    chosen => cape_baseline
    if (vector_level() == level_avx2) chosen => cape_avx2
    if (vector_level() == level_avx512) chosen => cape_avx512
    call chosen(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, cape_j_kg)
  end subroutine most_unstable_cape

  !> See lnox_decaria.
  pure recursive subroutine distribute_on_isotherms(n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, &
                                                    temperature_k, cloud_base_m, cloud_top_m, fallback_top_m, &
                                                    layered, status, span)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in), dimension(n_columns) :: cg_column, ic_column, cloud_base_m, cloud_top_m
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers), edge_pa(n_columns, 0:n_layers)
    real(sp), intent(in) :: temperature_k(n_columns, n_layers), fallback_top_m
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer, intent(in), optional :: span(2)
    procedure(isotherms_baseline), pointer :: chosen

    chosen => isotherms_baseline
    if (vector_level() == level_avx2) chosen => isotherms_avx2
    if (vector_level() == level_avx512) chosen => isotherms_avx512
    call chosen(n_columns, n_layers, cg_column, ic_column, edge_m, edge_pa, temperature_k, &
                cloud_base_m, cloud_top_m, fallback_top_m, layered, status, span)
  end subroutine distribute_on_isotherms

  !> See lnox_height_profile.
  pure recursive subroutine distribute_on_heights(n_columns, n_layers, column, edge_m, cloud_top_m, fallback_top_m, &
                                                  regime, n_bins, n_regimes, bin_edge, weight, stretch, layered, &
                                                  status, anchor, anchor_m, span)
    integer, intent(in) :: n_columns, n_layers, n_bins, n_regimes, regime(n_columns), stretch
    real(sp), intent(in) :: column(n_columns), edge_m(n_columns, 0:n_layers), cloud_top_m(n_columns), fallback_top_m
    real(sp), intent(in) :: bin_edge(0:n_bins), weight(n_bins, n_regimes)
    real(sp), intent(inout) :: layered(n_columns, n_layers)
    integer, intent(out) :: status
    integer, intent(in), optional :: span(2)
    real(sp), intent(in), optional :: anchor, anchor_m(n_columns)
    procedure(heights_baseline), pointer :: chosen

    chosen => heights_baseline
    if (vector_level() == level_avx2) chosen => heights_avx2
    if (vector_level() == level_avx512) chosen => heights_avx512
    call chosen(n_columns, n_layers, column, edge_m, cloud_top_m, fallback_top_m, regime, &
                n_bins, n_regimes, bin_edge, weight, stretch, layered, status, anchor, anchor_m, span)
  end subroutine distribute_on_heights

  !> See lnox_parcel.
  pure recursive subroutine parcel_cloud(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, edge_m, &
                                         base_m, top_m)
    integer, intent(in) :: n_columns, n_layers
    logical, intent(in) :: wanted(n_columns)
    real(sp), intent(in), dimension(n_columns, n_layers) :: temperature_k, vapour, pressure_pa
    real(sp), intent(in) :: edge_m(n_columns, 0:n_layers)
    real(sp), intent(out) :: base_m(n_columns), top_m(n_columns)
    procedure(cloud_baseline), pointer :: chosen

    chosen => cloud_baseline
    if (vector_level() == level_avx2) chosen => cloud_avx2
    if (vector_level() == level_avx512) chosen => cloud_avx512
    call chosen(n_columns, n_layers, wanted, temperature_k, vapour, pressure_pa, edge_m, base_m, top_m)
  end subroutine parcel_cloud

  !> See lnox_atmosphere.
  pure recursive subroutine hydrostatic_heights(n_columns, n_layers, temperature_k, humidity, edge_pa, edge_m)
    integer, intent(in) :: n_columns, n_layers
    real(sp), intent(in) :: temperature_k(n_columns, n_layers), humidity(n_columns, n_layers)
    real(sp), intent(in) :: edge_pa(n_columns, 0:n_layers)
    real(sp), intent(out) :: edge_m(n_columns, 0:n_layers)
    procedure(hydrostatic_baseline), pointer :: chosen

    chosen => hydrostatic_baseline
    if (vector_level() == level_avx2) chosen => hydrostatic_avx2
    if (vector_level() == level_avx512) chosen => hydrostatic_avx512
    call chosen(n_columns, n_layers, temperature_k, humidity, edge_pa, edge_m)
  end subroutine hydrostatic_heights

  !> See lnox_batches. This and those below wait for memory, so AVX-512 adds nothing.
  pure recursive subroutine gather_pieces(n_columns, n, active, n_pieces, starts, field, values)
    integer, intent(in) :: n_columns, n, active(n), n_pieces, starts(n_pieces + 1)
    real(sp), intent(in) :: field(n_columns)
    real(sp), intent(out) :: values(n)
    procedure(pieces_baseline), pointer :: chosen

    chosen => pieces_baseline
    if (vector_level() >= level_avx2) chosen => pieces_avx2
    call chosen(n_columns, n, active, n_pieces, starts, field, values)
  end subroutine gather_pieces

  !> See lnox_batches.
  pure recursive subroutine find_batch(n_columns, column, start, capacity, finish, n, active)
    integer, intent(in) :: n_columns, start, capacity
    real(sp), intent(in) :: column(n_columns)
    integer, intent(out) :: finish, n, active(capacity)
    procedure(batch_baseline), pointer :: chosen

    chosen => batch_baseline
    if (vector_level() >= level_avx2) chosen => batch_avx2
    call chosen(n_columns, column, start, capacity, finish, n, active)
  end subroutine find_batch

  !> See lnox_checked_copy.
  pure recursive subroutine copy_checked(n, given, bits, kept, is_plain)
    integer, intent(in) :: n
    real(sp), intent(in) :: given(:)
    integer(i32), intent(in) :: bits(3)
    real(sp), intent(out) :: kept(n)
    logical, intent(out) :: is_plain
    procedure(checked_baseline), pointer :: chosen

    chosen => checked_baseline
    if (vector_level() >= level_avx2) chosen => checked_avx2
    call chosen(n, given, bits, kept, is_plain)
  end subroutine copy_checked

  !> See lnox_checked_copy.
  pure recursive subroutine copy_beside(n, given, before, flip, bits, kept, is_plain)
    integer, intent(in) :: n
    real(sp), intent(in) :: given(:), before(n)
    integer(i32), intent(in) :: flip, bits(3)
    real(sp), intent(out) :: kept(n)
    logical, intent(out) :: is_plain
    procedure(beside_baseline), pointer :: chosen

    chosen => beside_baseline
    if (vector_level() >= level_avx2) chosen => beside_avx2
    call chosen(n, given, before, flip, bits, kept, is_plain)
  end subroutine copy_beside

end module lnox_dispatch
