suites += {
  'own-problems': {
    'sources': files('../support/allocations.cpp', 'own_problem_test.cpp'),
    'dependencies': internal_dep,
  },
}
