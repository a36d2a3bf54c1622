py = import('python').find_installation(pure: false, modules: ['numpy', 'f90wrap'])
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()

wrappers = custom_target(
  'wrappers',
  input: ['generate.py', 'kind_map', 'lnox_binding.f90'],
  output: ['_fortran.c', 'f90wrap_lnox_binding.f90'],
  command: [py, '@INPUT0@', '@OUTDIR@', '@INPUT1@', '@INPUT2@'],
)

py.extension_module(
  '_fortran',
  ['lnox_binding.f90', wrappers],
  c_args: ['-I' + numpy_include],
  dependencies: kernels_dep,
  link_language: 'fortran',
  override_options: ['warning_level=0', 'werror=false'],  # generated code
  subdir: 'lnox/kernels',
  install: true,
)

install_subdir(
  meson.project_source_root() / 'python' / 'lnox',
  install_dir: py.get_install_dir(),
  exclude_directories: ['__pycache__'],
  install_tag: 'python-runtime',
)
