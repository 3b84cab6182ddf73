core_sources += files('deconvolution.cpp', 'solver.cpp', 'tomography.cpp')
