project('xtensor', 'cpp', version: '0.24.3', license: 'BSD-3-Clause')

headers = include_directories('include', is_system: true)
meson.override_dependency(
  'xtensor',
  declare_dependency(include_directories: headers, dependencies: dependency('xtl')),
)
