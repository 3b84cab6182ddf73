# A cross file may lend the build machine's libraries of headers. They are searched last, so that
# the C library beside them hides nothing of the target's.
lent_headers = meson.get_external_property('lent_headers', '')
if lent_headers != ''
  lent_args = '-idirafter' + lent_headers
  xtensor_dep = declare_dependency(compile_args: lent_args)
else
  xtensor_dep = dependency('xtensor', include_type: 'system')
endif
have_fftw = get_option('fft') == 'fftw'
linked_deps = []
if have_fftw
  linked_deps += dependency('fftw3f')
  linked_deps += get_option('double') ? dependency('fftw3') : []
endif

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
if not get_option('double')
  core_args += '-DMLBPGD_FLOAT_ONLY'
endif
if get_option('threads')
  linked_deps += dependency('threads')
else
  core_args += '-DMLBPGD_NO_THREADS'
endif
bare_metal = host_machine.system() == 'none'
if bare_metal
  if have_fftw or get_option('threads')
    error('without an operating system, set -Dfft=builtin -Dthreads=false')
  endif
  core_args += '-DMLBPGD_BARE_METAL'
  core_args += '-fno-threadsafe-statics'  # Their guards are in the C++ runtime.
elif host_machine.system() == 'windows'
  core_args += '-DMLBPGD_BUILDING'
  # There GCC spills AVX registers as if the stack were aligned for them.
  core_args += cpp.get_id() == 'gcc' ? ['-Wa,-muse-unaligned-vector-move'] : []
endif
core_deps = [xtensor_dep, linked_deps]

configure_file(
  output: 'mlbpgd_version.h',
  configuration: {'MLBPGD_VERSION': '"@0@"'.format(meson.project_version())},
)

# A subproject takes its parent's build type, and Meson's default leaves the kernels unvectorised.
promoted = not standalone and get_option('optimization') == '0'

# Most files take longer over their headers, and the templates in them, than over their own code.
# So a release or sanitized build compiles each folder of the core, and each other target, as one
# batch.
batched = promoted or get_option('optimization') == '3' or get_option('b_sanitize') != 'none'
batch_options = batched ? ['unity=on', 'unity_size=1000'] : []
# GCC takes the files of a batch for headers.
batch_args = batched and cpp.get_id() == 'gcc' ? ['-Wno-subobject-linkage'] : []
core_options = batch_options + (promoted ? ['optimization=3'] : [])
# Newlib and MinGW hide M_PI and j0 from standard C++.
core_options += host_machine.system() in ['none', 'windows'] ? ['cpp_std=gnu++17'] : []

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

core_folders = {}
foreach source : core_sources
  folder = import('fs').parent(source).split('src/')[-1].underscorify()
  core_folders += {folder: core_folders.get(folder, []) + [source]}
endforeach
core_objects = []
foreach folder, sources : core_folders
  core_objects += static_library(
    'mlbpgd-' + folder,
    sources,
    cpp_args: core_args + prelude_args + batch_args,
    include_directories: internal_include,
    dependencies: core_deps,
    gnu_symbol_visibility: 'inlineshidden',
    override_options: core_options,
    pic: not bare_metal,
    build_by_default: false,
  ).extract_all_objects(recursive: false)
endforeach

# Compiled once: the installed library is made of these objects, and tests reach the hidden ones.
internal_lib = static_library('mlbpgd-internal', objects: core_objects, pic: not bare_metal)
internal_dep = declare_dependency(
  link_with: internal_lib,
  compile_args: core_args,
  include_directories: internal_include,
  dependencies: core_deps,
)

mlbpgd_lib = library(
  'mlbpgd',
  objects: core_objects,
  dependencies: linked_deps,
  version: meson.project_version(),
  soversion: soversion,
  install: true,
)
mlbpgd_dep = declare_dependency(link_with: mlbpgd_lib, include_directories: public_include)
meson.override_dependency('mlbpgd', mlbpgd_dep)

subdir('design')

# It throws.
if standalone and get_option('cpp_eh') != 'none'
  subdir('job')
endif

if standalone and get_option('program')
  subdir('io')
  subdir('cli')
endif

# Never built. It gives clang-tidy and editors a command for each file that a batch hides.
if batched and standalone
  listed_sources = core_sources
  listed_include = []
  listed_deps = [internal_dep]
  if have_design
    listed_sources += design_sources
    listed_deps += xtensor_blas_dep
  endif
  if get_option('program')
    listed_sources += [io_base_sources, io_sources, module_sources['fits'], module_sources['hdf5']]
    listed_sources += [job_sources, program_sources]
    listed_include += io_config_include
    listed_deps += [io_deps, fits_dep, hdf5_dep, cli11_dep, json_dep]
  endif
  static_library(
    'mlbpgd-each-file',
    listed_sources,
    include_directories: listed_include,
    dependencies: listed_deps,
    build_by_default: false,
  )
endif
