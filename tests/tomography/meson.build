suites += {
  'tomography': {
    'sources': files('../support/allocations.cpp', 'scan_test.cpp', 'tomography_test.cpp'),
    'dependencies': internal_dep,
  },
}
