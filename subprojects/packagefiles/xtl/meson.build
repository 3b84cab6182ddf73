project('xtl', 'cpp', version: '0.7.2', license: 'BSD-3-Clause')

headers = include_directories('include', is_system: true)
meson.override_dependency(
  'xtl',
  declare_dependency(include_directories: headers),
)
