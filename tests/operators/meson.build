suites += {
  'operators': {
    'sources': files(
      '../support/allocations.cpp',
      'cone_projector_test.cpp',
      'convolution_test.cpp',
      'gridding_test.cpp',
      'projector_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
