cli_test_sources = files(
  'batch_test.cpp',
  'cone_test.cpp',
  'deconvolve_test.cpp',
  'findings_test.cpp',
  'preview_test.cpp',
  'program.cpp',
  'psf_test.cpp',
  'reconstruct_test.cpp',
  'resume_test.cpp',
  'scan_files_test.cpp',
  'session_test.cpp',
  'streaming_test.cpp',
  'volume_test.cpp',
)
if have_design
  cli_test_sources += files('design_test.cpp')
endif
suites += {
  'cli': {
    'sources': cli_test_sources,
    'dependencies': [
      cli_dep,
      json_dep,
      declare_dependency(include_directories: io_config_include, dependencies: hdf5_dep),
      declare_dependency(
        compile_args: '-DMLBPGD_SANITIZERS="@0@"'.format(get_option('b_sanitize')),
      ),
    ],
    'env': {'MLBPGD_PROGRAM': program.full_path()},
    'depends': programs,
    'priority': 2,  # The longest under a sanitizer.
  },
}
