core_sources += files('planning.cpp')
