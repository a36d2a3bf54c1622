!> Every build of the tile loop that this x86-64 processor can run gives the same bits.
program test_vectors
  use checks, only: check, same_bits, random_field
  use lnox_dispatch, only: vector_level, level_avx2, level_avx512
  use lnox_kinds, only: sp, dp
  use lnox_sigma_table, only: build_sigma_table, sigma_table_size
  use lnox_tiles, only: tiles_baseline => distribute_tiles
  use lnox_tiles_avx2, only: tiles_avx2 => distribute_tiles
  use lnox_tiles_avx512, only: tiles_avx512 => distribute_tiles
  implicit none

  integer, parameter :: n = 1003, layers = 35
  real(sp), allocatable :: table(:), expected(:, :), found(:, :)
  real(sp) :: column(n), surface_pa(n)
  integer :: k, status
  logical :: fits, valid

  allocate (table(sigma_table_size(layers)), expected(n, layers), found(n, layers))
  call build_sigma_table(layers, [(1 - real(k, dp) / layers, k=0, layers)], 5000.0_dp, 1, table, fits, status)
  column = max(0.0, random_field(n, 1, -9.0, 1.0))
  surface_pa = random_field(n, 2, 45000.0, 109000.0)
  call tiles_baseline(n, layers, 1, n, column, surface_pa, table, expected, valid)
  call check(valid .and. any(expected > 0), "the baseline runs")
  if (vector_level() >= level_avx2) then
    found = -1
    call tiles_avx2(n, layers, 1, n, column, surface_pa, table, found, valid)
    call check(all(same_bits(found, expected)), "AVX2 gives the same bits")
  end if
  if (vector_level() >= level_avx512) then
    found = -1
    call tiles_avx512(n, layers, 1, n, column, surface_pa, table, found, valid)
    call check(all(same_bits(found, expected)), "AVX-512 gives the same bits")
  end if
end program test_vectors
