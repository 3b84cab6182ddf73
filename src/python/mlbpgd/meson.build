# The package is laid out in the build folder too, where the tests import it.
python_sources = [
  '__init__.py',
  '_abi.py',
  '_abi_blur.py',
  '_abi_cone.py',
  '_abi_design.py',
  '_abi_psf.py',
  '_abi_scan.py',
  '_arrays.py',
  '_cone.py',
  '_deconvolve.py',
  '_denoiser.py',
  '_design.py',
  '_frames.py',
  '_lazy.py',
  '_lazy_cone.py',
  '_lazy_deconvolve.py',
  '_lazy_reconstruct.py',
  '_options.py',
  '_project.py',
  '_reconstruct.py',
  '_report.py',
  '_scan.py',
  '_scan_job.py',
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

# FFTW's planner is global and not thread-safe, and other packages in the process may be using it
# at any time. So the module has a copy of its own, where there is an archive that it can hold.
private_fftw = []
foreach name : have_fftw ? ['fftw3f', 'fftw3'] : []
  private_fftw += cpp.find_library(
    name,
    dirs: dependency(name).get_variable(pkgconfig: 'libdir', default_value: '/usr/lib'),
    static: true,
    required: false,
  )
endforeach
if have_fftw and not cpp.links(
  '''#include <fftw3.h>
  void* plan() { return fftwf_plan_dft_1d(8, 0, 0, 1, 0) ? fftw_plan_dft_1d(8, 0, 0, 1, 0) : 0; }''',
  args: ['-shared', '-fPIC', '-Wl,--no-undefined'],
  dependencies: [private_fftw, dependency('fftw3f').partial_dependency(compile_args: true)],
  name: 'FFTW archives in a module',
)
  warning('The Python package will share FFTW: no other thread may plan with it during a call.')
  private_fftw = []
else
  # Nor is it to find the threads of another copy.
  private_fftw += declare_dependency(
    link_args: cpp.get_supported_link_arguments('-Wl,-z,nodynamic-undefined-weak'),
  )
endif

# Neither module needs Python's headers, or the other module.
python_modules = {
  'core': {
    'sources': files(
      '../native/cone.cpp',
      '../native/notes.cpp',
      '../native/progress.cpp',
      '../native/psfs.cpp',
      '../native/scans.cpp',
      '../native/tiles.cpp',
    ),
    'objects': core_objects,
    'dependencies': [job_dep, private_fftw],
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
    dependencies: [module['dependencies'], internal_dep],
    link_args: cpp.get_supported_link_arguments('-Wl,--exclude-libs,ALL', '-Wl,-Bsymbolic'),
    gnu_symbol_visibility: 'inlineshidden',
    name_prefix: 'lib',
    name_suffix: 'so',
    install: get_option('wheel'),
    install_dir: python_home,
  )
endforeach
python_path = meson.current_build_dir() / '..'
