suites += {
  'model': {
    'sources': files(
      'noise_test.cpp',
      'patch_filter_test.cpp',
      'penalty_test.cpp',
      'total_variation_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
