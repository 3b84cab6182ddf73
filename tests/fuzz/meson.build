if not (get_option('program') and io_formats['tiff'] and cpp.get_id() == 'clang')
  error('-Dfuzz=true needs clang, the program and TIFF support')
endif

fuzz_checks = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all']
fuzz_args = fuzz_checks + ['-fsanitize=fuzzer-no-link', '-D_GLIBCXX_ASSERTIONS', '-g1']
fuzzed_lib = static_library(
  'mlbpgd-io-fuzzed',
  io_base_sources + io_sources,
  cpp_args: fuzz_args,
  include_directories: [internal_include, io_config_include],
  dependencies: io_deps,
  override_options: ['optimization=1'],
)

fuzzers = {
  'npy': ['npy.cpp', []],
  'table': ['table.cpp', []],
  'imagej': ['description.cpp', []],
  'ome': ['description.cpp', ['-DREAD_DESCRIPTION=read_ome']],
}
foreach name, fuzzer : fuzzers
  executable(
    'fuzz-' + name,
    fuzzer[0],
    cpp_args: fuzz_args + fuzzer[1],
    link_args: fuzz_checks + ['-fsanitize=fuzzer'],
    include_directories: internal_include,
    link_with: fuzzed_lib,
    override_options: ['optimization=1'],
  )
endforeach
