core_sources += files(
  'calibration/center.cpp',
  'calibration/flat_field.cpp',
  'calibration/parallel_views.cpp',
  'ordered_subsets.cpp',
  'scan_levels.cpp',
  'sinogram.cpp',
  'smoothing_search.cpp',
  'tomography.cpp',
)
