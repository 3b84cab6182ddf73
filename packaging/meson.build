# What an installation needs beside the binaries: headers, and files for pkg-config and CMake.
install_subdir('../include/mlbpgd', install_dir: get_option('includedir'))

pkgconfig = import('pkgconfig')
# A C compiler adds neither the C++ runtime nor libm to a static link.
uses_libcxx = cpp.get_define('_LIBCPP_VERSION', prefix: '#include <cstddef>') != ''
cpp_runtime = [uses_libcxx ? '-lc++' : '-lstdc++', '-lm']
pkgconfig.generate(
  mlbpgd_lib,
  description: 'Multilevel Bregman proximal gradient descent',
  libraries_private: cpp_runtime,
)

if have_design
  # Given design_lib itself, Meson would make its users install xtensor too.
  pkgconfig.generate(
    name: 'mlbpgd-design',
    libraries: ['-L${libdir}', '-lmlbpgd-design'],
    description: 'D-optimal design with mlbpgd',
    requires: 'mlbpgd',
    requires_private: 'openblas',
  )
endif

# The headers' folder as seen from the libraries', so that an installation can be moved.
to_headers = ''
foreach part : get_option('libdir').split('/')
  to_headers = to_headers / '..'
endforeach
if import('fs').is_absolute(get_option('libdir'))
  to_headers = get_option('prefix')
endif

cmake_values = {
  'VERSION': meson.project_version(),
  'TO_HEADERS': to_headers / get_option('includedir'),
}
foreach name : ['mlbpgdConfig.cmake', 'mlbpgdConfigVersion.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    configuration: cmake_values,
    format: 'cmake@',
    install_dir: get_option('libdir') / 'cmake' / 'mlbpgd',
  )
endforeach
