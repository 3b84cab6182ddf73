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
}
