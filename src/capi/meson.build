core_sources += files('cone.cpp', 'deconvolution.cpp', 'solver.cpp', 'tomography.cpp')
if have_psf
  core_sources += files('psf.cpp')
endif
