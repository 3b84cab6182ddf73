suites += {
  'design': {
    'sources': files('../support/allocations.cpp', 'design_test.cpp', 'exact_design_test.cpp'),
    'dependencies': [design_dep, declare_dependency(include_directories: internal_include)],
  },
}
