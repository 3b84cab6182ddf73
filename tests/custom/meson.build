suites += {
  'own-problems': {
    'sources': files(
      '../support/allocations.cpp',
      'convex_problem_test.cpp',
      'inverse_problem_test.cpp',
      'stops_test.cpp',
    ),
    'dependencies': internal_dep,
  },
  'models': {
    'sources': files(
      '../support/allocations.cpp',
      'cone_model_test.cpp',
      'expressions_test.cpp',
      'model_test.cpp',
      'priors_test.cpp',
      'random_models_test.cpp',
    ),
    'dependencies': internal_dep,
  },
}
