# Through the installed libraries, so that a symbol left hidden fails to link.
capi_dep = mlbpgd_dep
if have_design
  capi_dep = declare_dependency(sources: files('design_test.cpp'), dependencies: design_dep)
endif
if have_psf
  capi_dep = declare_dependency(sources: files('psf_test.cpp'), dependencies: capi_dep)
endif
suites += {
  'capi': {
    'sources': files('../support/allocations.cpp', 'capi_test.cpp'),
    'dependencies': [capi_dep, dependency('threads')],
  },
}
