core_sources += files(
  'failure.cpp',
  'format.cpp',
  'simd.cpp',
  'summary.cpp',
  'system.cpp',
  get_option('threads') ? 'team.cpp' : 'team_serial.cpp',
)
