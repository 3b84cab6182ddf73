suites += {
  'tomography': {
    'sources': files(
      '../operators/projector_test.cpp',
      '../support/allocations.cpp',
      'scan_test.cpp',
      'tomography_test.cpp',
    ),
    'dependencies': internal_dep,
  },
  'own-problems': {
    'sources': files('../support/allocations.cpp', 'own_problem_test.cpp'),
    'dependencies': internal_dep,
  },
}
suites += {
  'deconvolution': {
    'sources': files(
      '../operators/convolution_test.cpp',
      '../support/allocations.cpp',
      'deconvolution_memory_test.cpp',
      'deconvolution_test.cpp',
      'penalty_test.cpp',
    ),
    'dependencies': [internal_dep, dependency('threads')],
    'priority': 1,  # the longest suite starts first
  },
}
if get_option('program')
  suites += {
    'camera': {'sources': files('camera_samples_test.cpp'), 'dependencies': [internal_dep, io_dep]},
  }
endif
