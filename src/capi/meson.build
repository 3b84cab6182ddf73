core_sources += files('deconvolution.cpp', 'solver.cpp', 'tomography.cpp')
if have_psf
  core_sources += files('psf.cpp')
endif
