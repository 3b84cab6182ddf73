# The rules and words that the program, Python and Dask share. It is no part of the library.
job_sources = files(
  'findings.cpp',
  'frame_axes.cpp',
  'gaussian_psf.cpp',
  'notes.cpp',
  'psf_notes.cpp',
  'scan_survey.cpp',
  'scan_volume.cpp',
)
job_dep = declare_dependency(
  link_with: static_library(
    'mlbpgd-job',
    job_sources,
    dependencies: internal_dep.partial_dependency(compile_args: true, includes: true),
    cpp_args: batch_args,
    gnu_symbol_visibility: 'inlineshidden',
    override_options: batch_options + ['optimization=1'],
    pic: true,
    build_by_default: false,
  ),
)
