foreach name : ['kernels', 'levels', 'models', 'richardson_lucy']
  executable(
    'bench-' + name.replace('_', '-'),
    name + '.cpp',
    dependencies: [internal_dep, io_dep],
    include_directories: test_include,
  )
endforeach
shared_module('bench-prior-trial', 'prior_trial.cpp', dependencies: internal_dep, name_prefix: '')
