core_sources += files('deconvolution.cpp', 'solver.cpp', 'tomography.cpp')
core_sources += files('psf.cpp')
