suites += {
  'tomography': {
    'sources': files(
      '../support/allocations.cpp',
      'clean_scans_test.cpp',
      'cone_test.cpp',
      'corrections_test.cpp',
      'filtered_test.cpp',
      'repairs_test.cpp',
      'scan_test.cpp',
      'slab_test.cpp',
      'tomography_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
