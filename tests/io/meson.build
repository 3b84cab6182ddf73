# The tests make their files with each format's own library.
io_test_sources = files(
  'image_file_test.cpp',
  'inputs_test.cpp',
  'mrc_test.cpp',
  'parts_test.cpp',
  'scan_test.cpp',
  'table_test.cpp',
)
if io_formats['tiff']
  io_test_sources += files('tiff_test.cpp')
endif
if io_formats['fits']
  io_test_sources += files('fits_test.cpp')
endif
if io_formats['hdf5']
  io_test_sources += files('nexus_test.cpp', 'storage_test.cpp')
endif
suites += {
  'io': {
    'sources': io_test_sources,
    'dependencies': declare_dependency(
      include_directories: io_config_include,
      dependencies: [io_dep, tiff_deps[0], png_dep, jpeg_dep, fits_dep, hdf5_dep],
    ),
  },
}

# Gives the linter the fuzz targets' flags in a build without -Dfuzz.
static_library(
  'fuzz-targets',
  files('../fuzz/description.cpp', '../fuzz/npy.cpp', '../fuzz/table.cpp'),
  dependencies: io_dep,
  build_by_default: false,
)
