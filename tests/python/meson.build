# Debian's modules belong to Debian's interpreter, which need not be the first on PATH.
python = find_program('/usr/bin/python3', 'python3', required: false)
if not python.found()
  subdir_done()
endif

python_suites = {
  'python': files(
    'test_abi.py',
    'test_calls.py',
    'test_cone.py',
    'test_inputs.py',
    'test_priors.py',
    'test_program.py',
    'test_scans.py',
  ),
  'dask': files('test_cluster.py', 'test_dask.py', 'test_manual.py', 'test_psf.py'),
}
foreach name, sources : python_suites
  test(
    name,
    python,
    args: [files('run.py'), sources],
    env: {
      'PYTHONPATH': python_path,
      'MLBPGD_PROGRAM': program.full_path(),
      'MALLOC_PERTURB_': name == 'dask' ? '0' : '165',  # It would slow and swell the workers.
      'MLBPGD_CXX': ' '.join(cpp.cmd_array()),
    },
    depends: [python_package, programs],
    suite: ['python', 'examples'],  # So they are left out under an emulator, as the examples are.
    priority: 1,
    timeout: 600,
  )
endforeach

executable('bench-call', 'bench_call.cpp', dependencies: mlbpgd_dep)
