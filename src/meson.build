xtensor_dep = dependency('xtensor', include_type: 'system')
linked_deps = [dependency('fftw3f')]

# The two -fno flags let the compiler turn selects and square roots into vector code; neither
# changes a result.
core_args = cpp.get_supported_arguments(
  '-fopenmp-simd',
  '-fno-math-errno',
  '-fno-trapping-math',
  '-ffp-contract=fast',
)
if cpp.get_id() == 'clang'
  core_args += '-Wno-pass-failed'  # Instrumented or lightly optimised loops need not vectorise.
  core_args += '-Wno-mismatched-tags'  # One macro instantiates both classes and structs.
endif
if get_option('double')
  linked_deps += dependency('fftw3')
else
  core_args += '-DMLBPGD_FLOAT_ONLY'
endif
if get_option('threads')
  linked_deps += dependency('threads')
else
  core_args += '-DMLBPGD_NO_THREADS'
endif
core_deps = [xtensor_dep, linked_deps]

configure_file(
  output: 'mlbpgd_version.h',
  configuration: {'MLBPGD_VERSION': '"@0@"'.format(meson.project_version())},
)

have_psf = get_option('psf') or (standalone and get_option('program'))
core_sources = []
subdir('core')
subdir('solver')
subdir('operators')
subdir('plan')
subdir('model')
subdir('deconvolution')
subdir('tomography')
subdir('custom')
subdir('capi')

prelude_args = []
if get_option('cpp_eh') == 'none'
  prelude_args = ['-include', meson.current_source_dir() / 'core' / 'xtensor_prelude.hpp']
endif

# A subproject takes its parent's build type, and Meson's default leaves the kernels unvectorised.
core_options = not standalone and get_option('optimization') == '0' ? ['optimization=3'] : []

# Compiled once: the installed library is made of these objects, and tests reach the hidden ones.
internal_lib = static_library(
  'mlbpgd-internal',
  core_sources,
  cpp_args: core_args + prelude_args,
  include_directories: internal_include,
  dependencies: core_deps,
  gnu_symbol_visibility: 'inlineshidden',
  override_options: core_options,
  pic: true,
)
internal_dep = declare_dependency(
  link_with: internal_lib,
  compile_args: core_args,
  include_directories: internal_include,
  dependencies: core_deps,
)

mlbpgd_lib = library(
  'mlbpgd',
  objects: internal_lib.extract_all_objects(recursive: false),
  dependencies: linked_deps,
  version: meson.project_version(),
  soversion: soversion,
  install: true,
)
mlbpgd_dep = declare_dependency(link_with: mlbpgd_lib, include_directories: public_include)
meson.override_dependency('mlbpgd', mlbpgd_dep)

subdir('design')

if standalone and get_option('program')
  subdir('io')
  subdir('cli')
endif
