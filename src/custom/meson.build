core_sources += files(
  'convex_problem.cpp',
  'inverse_problem.cpp',
  'own_constraints.cpp',
  'own_plan.cpp',
)
