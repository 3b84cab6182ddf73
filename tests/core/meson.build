suites += {
  'core': {
    'sources': files('../support/allocations.cpp', 'team_test.cpp'),
    'dependencies': internal_dep,
  },
}
