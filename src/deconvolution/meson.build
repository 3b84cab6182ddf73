core_sources += files(
  'deconvolution.cpp',
  'deconvolution_plan.cpp',
  'deconvolver.cpp',
  'frame_source.cpp',
  'image_statistics.cpp',
  'sample_region.cpp',
  'smoothing_map.cpp',
  'smoothing_probe.cpp',
  'tiling.cpp',
)
