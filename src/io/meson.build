# libtiff 4.5 is the first to report errors for each file on its own.
tiff_deps = [
  dependency('libtiff-4', version: '>=4.5', required: get_option('tiff'), include_type: 'system'),
  dependency('pugixml', required: get_option('tiff'), include_type: 'system'),
]
png_dep = dependency('libpng', required: get_option('png'), include_type: 'system')
jpeg_dep = dependency('libjpeg', required: get_option('jpeg'), include_type: 'system')
fits_dep = dependency('cfitsio', required: get_option('fits'), include_type: 'system')
hdf5_dep = dependency(
  'hdf5',
  language: 'cpp',
  method: 'pkg-config',
  required: get_option('hdf5'),
  include_type: 'system',
)
io_formats = {
  'tiff': tiff_deps[0].found() and tiff_deps[1].found(),
  'png': png_dep.found(),
  'jpeg': jpeg_dep.found(),
  'fits': fits_dep.found(),
  'hdf5': hdf5_dep.found(),
}
summary(io_formats, section: 'File formats', bool_yn: true)

module_dir = get_option('libdir') / 'mlbpgd'
up_from_bindir = []
foreach folder : get_option('bindir').split('/')
  up_from_bindir += '..'
endforeach
io_config = configuration_data()
io_config.set_quoted('MLBPGD_MODULE_DIR', get_option('prefix') / module_dir)
io_config.set_quoted('MLBPGD_MODULES_FROM_BINDIR', '/'.join(up_from_bindir) / module_dir)
foreach name, found : io_formats
  io_config.set10('MLBPGD_' + name.to_upper(), found)
endforeach
configure_file(output: 'io_config.hpp', configuration: io_config)
io_config_include = include_directories('.')

# What the modules share with the rest.
io_base_sources = files(
  'codec.cpp',
  'fits/cards.cpp',
  'input_file.cpp',
  'length_unit.cpp',
  'limits.cpp',
  'narrowing.cpp',
  'samples.cpp',
  'scratch.cpp',
  'text.cpp',
)
io_base_lib = static_library(
  'mlbpgd-io-base',
  io_base_sources,
  include_directories: internal_include,
  gnu_symbol_visibility: 'inlineshidden',
  cpp_args: batch_args,
  override_options: batch_options,
  pic: true,
)

io_modules = []
module_sources = {
  'fits': files('fits/fits_module.cpp'),
  'hdf5': files(
    'hdf5/dataset.cpp',
    'hdf5/exchange.cpp',
    'hdf5/frame_selection.cpp',
    'hdf5/hdf5_module.cpp',
    'hdf5/nexus.cpp',
    'hdf5/nexus_angles.cpp',
    'hdf5/nexus_entry.cpp',
    'hdf5/node.cpp',
    'hdf5/reordered.cpp',
    'hdf5/storage.cpp',
    'hdf5/virtual_sources.cpp',
  ),
}
foreach name, library : {'fits': fits_dep, 'hdf5': hdf5_dep}
  if library.found()
    io_modules += shared_module(
      'mlbpgd-' + name,
      module_sources[name],
      name_prefix: '',
      name_suffix: 'so',
      include_directories: internal_include,
      link_with: io_base_lib,
      dependencies: library,
      gnu_symbol_visibility: 'inlineshidden',
      cpp_args: batch_args,
      override_options: batch_options + ['optimization=1'],
      install: true,
      install_dir: module_dir,
    )
  endif
endforeach
# Nothing links the modules, so this is what builds them along with a program.
io_modules_stamp = custom_target(
  output: 'modules.stamp',
  command: [find_program('touch'), '@OUTPUT@'],
  depends: io_modules,
)

io_sources = files(
  'array_reader.cpp',
  'fingerprint.cpp',
  'formats.cpp',
  'header_dictionary.cpp',
  'image_file.cpp',
  'inputs.cpp',
  'module.cpp',
  'mrc/deltavision.cpp',
  'mrc/mrc.cpp',
  'mrc/mrc_header.cpp',
  'mrc/mrc_writer.cpp',
  'nikon/xtekct.cpp',
  'npy.cpp',
  'output_file.cpp',
  'palette.cpp',
  'result_file.cpp',
  'scan.cpp',
  'series.cpp',
  'table/encoding.cpp',
  'table/numbers.cpp',
  'table/table.cpp',
  'table/table_body.cpp',
  'table/table_cells.cpp',
  'table/table_lines.cpp',
  'table/table_text.cpp',
  'table/totals.cpp',
  'unfinished.cpp',
)
io_deps = [dependency('dl')]
if io_formats['tiff']
  io_sources += files(
    'tiff/descriptions.cpp',
    'tiff/imagej.cpp',
    'tiff/ome.cpp',
    'tiff/ome_document.cpp',
    'tiff/ome_optics.cpp',
    'tiff/tiff.cpp',
    'tiff/tiff_file.cpp',
    'tiff/tiff_writer.cpp',
  )
  io_deps += tiff_deps
endif
if io_formats['fits']
  io_sources += files('fits/fits.cpp')
endif
foreach name, library : {'png': png_dep, 'jpeg': jpeg_dep}
  if io_formats[name]
    io_sources += files(name + '.cpp')
    io_deps += library
  endif
endforeach

# The loops over values are in the base library; the rest gains nothing from a slower compile.
io_lib = static_library(
  'mlbpgd-io',
  io_sources,
  include_directories: internal_include,
  link_with: io_base_lib,
  dependencies: io_deps,
  cpp_args: batch_args,
  override_options: batch_options + ['optimization=1'],
)
io_dep = declare_dependency(
  link_with: io_lib,
  include_directories: internal_include,
  sources: io_modules_stamp,
)
