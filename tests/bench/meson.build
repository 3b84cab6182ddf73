foreach name : ['kernels', 'levels', 'models', 'richardson_lucy']
  executable(
    'bench-' + name.replace('_', '-'),
    name + '.cpp',
    dependencies: [internal_dep, io_dep],
    include_directories: test_include,
  )
endforeach
