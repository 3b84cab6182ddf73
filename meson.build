project(
  'mlbpgd',
  'cpp',
  version: '0.2.0',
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
# A wheel holds the package's own modules, so the libraries that would take this are left out.
soversion = get_option('wheel') ? disabler() : '0'
# A project that depends on this one gets the libraries alone.
standalone = not meson.is_subproject()

subdir('src')
if get_option('wheel')
  subdir('src/python/mlbpgd')
  subdir_done()
endif
subdir('packaging')

# Python can load neither an archive, nor another machine's code, nor a sanitizer's runtime.
have_python = (
  standalone
  and get_option('tests')
  and get_option('program')
  and get_option('double')
  and get_option('default_library') != 'static'
  and not meson.is_cross_build()
  and get_option('b_sanitize') == 'none'
)
if have_python
  subdir('src/python/mlbpgd')
endif

if standalone and get_option('examples')
  subdir('examples')
endif
if standalone and get_option('tests')
  subdir('tests')
endif
if get_option('fuzz')
  subdir('tests/fuzz')
endif
