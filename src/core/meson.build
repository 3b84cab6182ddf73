core_sources += files(
  'failure.cpp',
  'simd.cpp',
  'summary.cpp',
  get_option('threads') ? 'team.cpp' : 'team_serial.cpp',
)
