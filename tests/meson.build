if lent_headers != ''
  boost_test_dep = declare_dependency(compile_args: [lent_args, '-DMLBPGD_BOOST_FROM_HEADERS'])
else
  boost_test_dep = dependency('boost', modules: ['unit_test_framework'], include_type: 'system')
endif
test_include = include_directories('.')
test_main = static_library('test-main', 'support/main.cpp', dependencies: boost_test_dep)
test_dep = declare_dependency(
  link_with: test_main,
  include_directories: test_include,
  dependencies: boost_test_dep,
)
# Optimising Boost.Test's macros costs more time than it saves.
test_options = ['optimization=1']
test_env = {'MLBPGD_DATA': meson.project_source_root() / '..' / 'shared' / 'data'}

# Each folder adds {name: {'sources': ..., 'dependencies': ...}}; each entry is one executable.
suites = {}
subdir('core')
subdir('solver')
subdir('operators')
subdir('model')
subdir('deconvolution')
subdir('tomography')
subdir('custom')
if have_design
  subdir('design')
endif
subdir('capi')
if get_option('program')
  subdir('io')
  subdir('cli')
  subdir('bench')
endif

if have_python
  subdir('python')
endif

# Some suites run once more with the built-in FFT: given its object, the linker passes over FFTW's.
builtin_fft_suites = have_fftw ? ['core', 'operators'] : []
if have_fftw and get_option('b_sanitize') == 'none'
  builtin_fft_suites += ['deconvolution', 'tomography']
endif
builtin_fft = static_library(
  'builtin-fft',
  '../src/operators/convolution/fft/builtin.cpp',
  dependencies: internal_dep.partial_dependency(compile_args: true, includes: true),
  build_by_default: false,
).extract_all_objects(recursive: false)

foreach name, suite : suites
  dependencies = [test_dep, suite['dependencies']]
  test_program = executable(
    'test-' + name,
    suite['sources'],
    dependencies: dependencies,
    override_options: test_options,
  )
  variants = {name: test_program}
  if name in builtin_fft_suites
    variants += {
      name + '-builtin-fft': executable(
        'test-' + name + '-builtin-fft',
        objects: [test_program.extract_all_objects(recursive: false), builtin_fft],
        dependencies: dependencies,
      ),
    }
  endif
  foreach variant, variant_program : variants
    test(
      variant,
      variant_program,
      args: ['--report_level=short'],
      env: test_env + suite.get('env', {}),
      depends: suite.get('depends', []),
      priority: suite.get('priority', 0),
      timeout: 1200,
    )
  endforeach
endforeach
