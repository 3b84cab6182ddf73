design_option = get_option('design').require(
  get_option('double'),
  error_message: 'designs need -Ddouble=true',
)
openblas_dep = dependency('openblas', required: design_option, include_type: 'system')
xtensor_blas_dep = dependency(
  'xtensor-blas',
  required: design_option,
  allow_fallback: openblas_dep.found(),
  include_type: 'system',
)
have_design = openblas_dep.found() and xtensor_blas_dep.found()
if not have_design
  subdir_done()
endif

design_sources = files(
  '../capi/design.cpp',
  'blas.cpp',
  'candidates.cpp',
  'dense_candidates.cpp',
  'design.cpp',
  'design_plan.cpp',
  'design_steps.cpp',
  'exact_plan.cpp',
  'exchanges.cpp',
  'information.cpp',
  'ray_candidates.cpp',
  'regressors.cpp',
  'run_pool.cpp',
  'run_search.cpp',
)

design_internal_lib = static_library(
  'mlbpgd-design-internal',
  design_sources,
  dependencies: [
    internal_dep.partial_dependency(compile_args: true, includes: true),
    xtensor_blas_dep.partial_dependency(compile_args: true, includes: true),
  ],
  gnu_symbol_visibility: 'inlineshidden',
  cpp_args: batch_args,
  override_options: core_options,
  pic: true,
)
design_internal_dep = declare_dependency(
  link_with: design_internal_lib,
  dependencies: [internal_dep, openblas_dep],
)

# The cycle's symbols are hidden in the core library, so this one carries its own copy of them.
design_lib = library(
  'mlbpgd-design',
  objects: design_internal_lib.extract_all_objects(recursive: false),
  link_with: internal_lib,
  link_args: cpp.get_supported_link_arguments('-Wl,--exclude-libs,ALL'),
  dependencies: [openblas_dep, linked_deps],
  version: meson.project_version(),
  soversion: soversion,
  install: true,
)
design_dep = declare_dependency(link_with: design_lib, dependencies: mlbpgd_dep)
meson.override_dependency('mlbpgd-design', design_dep)
