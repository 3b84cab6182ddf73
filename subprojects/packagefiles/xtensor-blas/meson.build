project('xtensor-blas', 'cpp', version: '0.20.0', license: 'BSD-3-Clause')

headers = include_directories('include', is_system: true)
meson.override_dependency(
  'xtensor-blas',
  declare_dependency(include_directories: headers, dependencies: dependency('xtensor')),
)
