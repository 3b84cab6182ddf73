# Each example checks its own result and says so in its exit code, so the tests run them.
# {name: {'program': ..., 'args': ...}}
examples = {}

examples += {'stream': {'program': executable('stream', 'stream.cpp', dependencies: mlbpgd_dep)}}
examples += {
  'reconstruct': {'program': executable('reconstruct', 'reconstruct.cpp', dependencies: mlbpgd_dep)},
}

examples += {
  'inpainting': {
    'program': executable('inpainting', 'inpainting.cpp', dependencies: [mlbpgd_dep, xtensor_dep]),
  },
}

examples += {
  'huber': {'program': executable('huber', 'huber.cpp', dependencies: [mlbpgd_dep, xtensor_dep])},
}

# The README's own code, so that it cannot go stale.
readme_source = custom_target(
  input: '../README.md',
  output: 'readme.cpp',
  command: [find_program('sed'), '-n', '/^```cpp$/,/^```$/{/^```/!p;}', '@INPUT@'],
  capture: true,
)
examples += {'readme': {'program': executable('readme', readme_source, dependencies: mlbpgd_dep)}}

if get_option('double')

  examples += {
    'obstacle': {'program': executable('obstacle', 'obstacle.cpp', dependencies: mlbpgd_dep)},
  }
endif

if get_option('program') and have_design and png_dep.found()
  paper = executable(
    'reproduce-paper',
    'paper/experiments.cpp',
    'paper/main.cpp',
    'paper/pictures.cpp',
    dependencies: [design_internal_dep, cli_dep],
    override_options: cli_options,
  )
  examples += {
    'paper': {'program': paper, 'args': [meson.current_build_dir() / 'paper-small', '--small']},
  }
endif

example_png_dep = dependency('libpng', required: get_option('png'), include_type: 'system')
if example_png_dep.found()
  support = static_library('example-support', 'models/support.cpp', dependencies: [mlbpgd_dep, example_png_dep])
  foreach name : ['fusion', 'super_resolution', 'emission']
    example = executable(
      name,
      'models' / name + '.cpp',
      link_with: support,
      dependencies: [mlbpgd_dep, xtensor_dep],
    )
    examples += {name: {'program': example, 'args': meson.current_build_dir() / name + '.png'}}
  endforeach
endif

if add_languages('c', required: false, native: false)
  examples += {
    'c': {'program': executable('deconvolve-c', 'deconvolve.c', dependencies: mlbpgd_dep)},
  }
  if have_design
    examples += {
      'c-design': {'program': executable('design-c', 'design.c', dependencies: design_dep)},
    }
  endif
endif

if get_option('tests')
  foreach name, example : examples
    test(name, example['program'], args: example.get('args', []), suite: 'examples', timeout: 600)
  endforeach
endif

# The manual's links, and its commands on the samples of examples/manual. Its C++ is linked to the
# shared library by the reader's own compiler, which knows nothing of a sanitizer.
docs_python = find_program('/usr/bin/python3', 'python3', required: false)
if get_option('tests') and docs_python.found() and not meson.is_cross_build()
  test('links', docs_python, args: files('../tests/docs/links_test.py'), suite: 'docs')
  whole = get_option('program') and have_design and get_option('default_library') != 'static'
  foreach format : ['tiff', 'png', 'fits', 'hdf5']
    whole = whole and io_formats[format]
  endforeach
  if whole and get_option('b_sanitize') == 'none'
    test(
      'tutorials',
      docs_python,
      args: files('../tests/docs/tutorials_test.py'),
      env: {'MLBPGD_BUILD': meson.project_build_root(), 'PYTHONPATH': meson.current_source_dir() / 'manual'},
      depends: [programs, mlbpgd_lib],
      suite: 'docs',
      timeout: 600,
    )
  endif
endif
