suites += {'geometries': {'sources': files('geometry_test.cpp'), 'dependencies': internal_dep}}
suites += {'cycle': {'sources': files('cycle_test.cpp'), 'dependencies': internal_dep}}
suites += {'paper': {'sources': files('paper_test.cpp'), 'dependencies': internal_dep}}
