project(
  'mlbpgd',
  'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0.0',
  default_options: [
    'cpp_std=c++17',
    'c_std=c99',
    'buildtype=release',
    'warning_level=3',
    'default_library=both',
    'pkgconfig.relocatable=true',
  ],
)

cpp = meson.get_compiler('cpp')
public_include = include_directories('include')
internal_include = include_directories('include', 'src')
soversion = '0'
# A project that depends on this one gets the libraries alone.
standalone = not meson.is_subproject()

subdir('src')
subdir('packaging')

if standalone and get_option('examples')
  subdir('examples')
endif
if standalone and get_option('tests')
  subdir('tests')
endif
if get_option('fuzz')
  subdir('tests/fuzz')
endif
