suites += {
  'deconvolution': {
    'sources': files(
      '../support/allocations.cpp',
      'deconvolution_memory_test.cpp',
      'deconvolution_test.cpp',
      'levels_test.cpp',
    ),
    'dependencies': [internal_dep, dependency('threads')],
    'priority': 1,  # long suites start first
  },
  'restoration': {
    'sources': files(
      '../support/allocations.cpp',
      'edges_test.cpp',
      'fidelity_test.cpp',
      'psf_check_test.cpp',
      'psf_grid_test.cpp',
      'repairs_test.cpp',
      'smoothing_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
if get_option('program')
  suites += {
    'camera': {'sources': files('camera_samples_test.cpp'), 'dependencies': [internal_dep, io_dep]},
  }
endif
if have_psf
  suites += {
    'psf': {
      'sources': files('psf/measure_test.cpp', 'psf/optics_test.cpp', 'psf/varying_test.cpp'),
      'dependencies': internal_dep,
    },
  }
endif
