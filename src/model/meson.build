core_sources += files(
  'coarse_data.cpp',
  'linear_model.cpp',
  'loss_kernels.cpp',
  'measurements.cpp',
  'model_hierarchy.cpp',
  'noise.cpp',
  'penalty/adaptive_penalty.cpp',
  'penalty/penalty.cpp',
  'penalty/slope_penalty.cpp',
  'penalty/total_variation.cpp',
)
