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
