core_sources += files(
  'convolution/convolution.cpp',
  'convolution/convolution_axis.cpp',
  'convolution/fft.cpp',
  'convolution/fft_blocks.cpp',
  'convolution/fft_convolution.cpp',
  'convolution/psf.cpp',
  'convolution/separable_convolution.cpp',
  'projection/back_projector.cpp',
  'projection/forward_projector.cpp',
  'projection/projection.cpp',
  'projection/scan_geometry.cpp',
)
