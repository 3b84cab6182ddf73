core_sources += files(
  'back_projector.cpp',
  'convolution.cpp',
  'convolution_axis.cpp',
  'fft.cpp',
  'fft_blocks.cpp',
  'fft_convolution.cpp',
  'forward_projector.cpp',
  'separable_convolution.cpp',
)
