# Through the installed library, so that a symbol left hidden fails to link.
suites += {
  'capi': {
    'sources': files('../support/allocations.cpp', 'capi_test.cpp'),
    'dependencies': [mlbpgd_dep, dependency('threads')],
  },
}
