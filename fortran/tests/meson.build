checks = static_library('checks', 'checks.f90', dependencies: host_dep, build_by_default: false)

foreach name : ['kernels', 'host'] + (x86_dispatch ? ['vectors'] : [])
  program = executable(
    'test_' + name,
    'test_@0@.f90'.format(name),
    dependencies: host_dep,
    link_with: checks,
    build_by_default: false,
  )
  test(name, program, timeout: 300)
endforeach
