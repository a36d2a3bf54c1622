# A kernel's work arrays hold one batch of columns. On the stack, they spare a host's emit every allocation.
on_stack = fc.get_id() in ['gcc', 'llvm-flang'] and not get_option('python') ? ['-fstack-arrays'] : []

# What the hot loops need, then the loops once per instruction set, then what calls them.
base = static_library('lnox_base', sources['base'], sources['vector'], fortran_args: on_stack, pic: true)
kernel_parts = [base]

vector_flags = {
  'avx2': ['-mavx2'],
  # AVX-512 adds the two-source shuffle for tiles, and its wide registers lift parcels a third faster.
  # Without BW, which every processor with VL has, gfortran 8 writes moves that do not exist.
  'avx512': ['-mavx512f', '-mavx512vl', '-mprefer-vector-width=512']
  + (fc.version().version_compare('<10') ? ['-mavx512bw'] : []),
}
x86_dispatch = host_machine.cpu_family() == 'x86_64' and fc.get_id() == 'gcc'
if x86_dispatch
  vector_modules = []
  foreach source : sources['vector']
    vector_modules += fs.stem(source)
  endforeach
  foreach name, flags : vector_flags
    renamed = []
    foreach source : sources['vector']
      renamed += configure_file(
        input: source,
        output: '@BASENAME@_' + name + '.f90',
        command: ['sed', '-E', 's/@0@/&_@1@/'.format('|'.join(vector_modules), name), '@INPUT@'],
        capture: true,
      )
    endforeach
    kernel_parts += static_library('lnox_' + name, renamed, fortran_args: flags + on_stack, link_with: base, pic: true)
  endforeach
endif

kernel_parts += static_library(
  'lnox_front',
  sources[x86_dispatch ? 'x86' : 'portable'],
  sources['kernel'],
  fortran_args: on_stack,
  dependencies: openmp,
  link_with: kernel_parts,
  pic: true,
)

kernels_dep = declare_dependency(link_with: kernel_parts, dependencies: openmp)
if not get_option('python')
  subdir_done()
endif

# Only Python has the satellite kernels. They take NaN for a missing value, so fast math is turned off for them.
# With trapping math gfortran keeps the branches of the pressure integrals, and cannot vectorise them.
satellite_flags = {
  'gcc': ['-fno-finite-math-only', '-fno-unsafe-math-optimizations', '-fno-trapping-math', '-fstack-arrays'],
  'llvm-flang': ['-fno-fast-math'],
  'intel-llvm': ['-fp-model=precise'],
}.get(fc.get_id(), [])
satellite_sources = ['satellite/lnox_pressure_integrals.f90', 'satellite/lnox_air_mass.f90', 'satellite/lnox_members.f90']
kernel_parts += static_library(
  'lnox_satellite', satellite_sources, fortran_args: satellite_flags, link_with: kernel_parts, pic: true,
)
if x86_dispatch
  renamed = []
  foreach source : satellite_sources
    renamed += configure_file(
      input: source,
      output: '@BASENAME@_avx2.f90',
      command: ['sed', '-E', 's/lnox_(air_mass|members|pressure_integrals)/&_avx2/', '@INPUT@'],
      capture: true,
    )
  endforeach
  kernel_parts += static_library(
    'lnox_satellite_avx2', renamed, fortran_args: satellite_flags + vector_flags['avx2'], link_with: kernel_parts,
    pic: true,
  )
endif
kernel_parts += static_library(
  'lnox_pixels',
  ['satellite/lnox_pixels.f90', 'vector/lnox_air_mass_@0@.f90'.format(x86_dispatch ? 'x86' : 'portable')],
  link_with: kernel_parts,
  pic: true,
)
kernels_dep = declare_dependency(link_with: kernel_parts, dependencies: openmp)
