suites += {'geometries': {'sources': files('geometry_test.cpp'), 'dependencies': internal_dep}}
