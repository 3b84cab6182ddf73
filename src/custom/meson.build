core_sources += files(
  'convex_problem.cpp',
  'custom_plan.cpp',
  'fit.cpp',
  'fit_examiner.cpp',
  'inverse_problem.cpp',
  'level_constraints.cpp',
  'model_operator.cpp',
)
