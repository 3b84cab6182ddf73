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

demo_png_dep = dependency('libpng', required: get_option('png'), include_type: 'system')
if demo_png_dep.found()
  examples += {
    'demo': {
      'program': executable('demo', 'demo.cpp', dependencies: [mlbpgd_dep, demo_png_dep]),
      'args': meson.current_build_dir() / 'demo.png',
    },
  }
  support = static_library('example-support', 'models/support.cpp', dependencies: [mlbpgd_dep, demo_png_dep])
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
