suites += {
  'tomography': {
    'sources': files(
      '../support/allocations.cpp',
      'filtered_test.cpp',
      'repairs_test.cpp',
      'scan_test.cpp',
      'tomography_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
