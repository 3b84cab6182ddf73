host_deps = [internal_dep]
host_sources = []
if host_machine.system() != 'windows'
  host_sources = files('host_test.cpp')
endif
fftw_threads = cpp.find_library('fftw3f_threads', required: false)
if have_fftw and fftw_threads.found() and dependency('fftw3f').version().version_compare('>=3.3.9')
  host_deps += declare_dependency(dependencies: fftw_threads, compile_args: '-DMLBPGD_FFTW_THREADS')
endif
suites += {
  'core': {
    'sources': host_sources + files(
      '../support/allocations.cpp',
      'elementary_test.cpp',
      'fft_test.cpp',
      'format_test.cpp',
      'team_test.cpp',
    ),
    'dependencies': host_deps,
  },
}
