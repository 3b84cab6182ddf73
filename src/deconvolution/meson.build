core_sources += files(
  'deconvolution.cpp',
  'deconvolution_plan.cpp',
  'deconvolver.cpp',
  'defects.cpp',
  'edges.cpp',
  'frame_source.cpp',
  'psf_preparation.cpp',
  'tiling.cpp',
)
if have_psf
  subdir('psf')
endif
