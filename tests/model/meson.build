suites += {'model': {'sources': files('penalty_test.cpp'), 'dependencies': internal_dep}}
