suites += {
  'operators': {
    'sources': files(
      '../support/allocations.cpp',
      'convolution_test.cpp',
      'gridding_test.cpp',
      'projector_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
