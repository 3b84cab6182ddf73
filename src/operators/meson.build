core_sources += files(
  'convolution.cpp',
  'convolution_axis.cpp',
  'fft.cpp',
  'fft_blocks.cpp',
  'fft_convolution.cpp',
  'separable_convolution.cpp',
)
