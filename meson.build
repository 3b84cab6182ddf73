project(
  'mlbpgd',
  'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0.0',
  default_options: ['cpp_std=c++17', 'buildtype=release', 'warning_level=3'],
)

cpp = meson.get_compiler('cpp')
public_include = include_directories('include')
internal_include = include_directories('include', 'src')

subdir('src')
install_subdir('include/mlbpgd', install_dir: get_option('includedir'))

if get_option('examples')
  subdir('examples')
endif
if get_option('tests')
  subdir('tests')
endif
