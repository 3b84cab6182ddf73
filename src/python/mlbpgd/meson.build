# The package is laid out in the build folder too, where the tests import it.
python_sources = [
  '__init__.py',
  '_abi.py',
  '_arrays.py',
  '_deconvolve.py',
  '_design.py',
  '_frames.py',
  '_lazy.py',
  '_lazy_deconvolve.py',
  '_options.py',
  '_project.py',
  '_reconstruct.py',
  '_report.py',
  '_scan.py',
  '_solver.py',
  '_tiles.py',
  'dask.py',
  'psf.py',
  'py.typed',
]
python_package = []
python_home = ''
if get_option('wheel')
  interpreter = import('python').find_installation(pure: false)
  interpreter.install_sources(python_sources, subdir: 'mlbpgd')
  python_home = interpreter.get_install_dir(subdir: 'mlbpgd')
else
  foreach name : python_sources
    python_package += import('fs').copyfile(name)
  endforeach
endif

# Neither module needs Python's headers, or the other module.
python_modules = {
  'core': {
    'sources': files('../native/progress.cpp', '../native/scans.cpp', '../native/tiles.cpp'),
    'objects': core_objects,
    'dependencies': [],
  },
}
if have_design
  python_modules += {
    'design': {
      'sources': files('../native/design.cpp'),
      'objects': design_internal_lib.extract_all_objects(recursive: false),
      'dependencies': openblas_dep,
    },
  }
endif
foreach name, module : python_modules
  python_package += shared_module(
    name,
    module['sources'],
    objects: module['objects'],
    dependencies: [internal_dep, module['dependencies']],
    link_args: cpp.get_supported_link_arguments('-Wl,--exclude-libs,ALL', '-Wl,-Bsymbolic'),
    gnu_symbol_visibility: 'inlineshidden',
    name_prefix: 'lib',
    name_suffix: 'so',
    install: get_option('wheel'),
    install_dir: python_home,
  )
endforeach
python_path = meson.current_build_dir() / '..'
