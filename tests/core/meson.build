suites += {
  'core': {
    'sources': files('../support/allocations.cpp', 'elementary_test.cpp', 'team_test.cpp'),
    'dependencies': internal_dep,
  },
}
