"""Planned solvers, callbacks, threads and Ctrl-C."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mlbpgd
import samples
from conftest import assert_same_bits, needs_design

PSF = samples.bell(1.5)
FILM = samples.film(4, 1)[:, 0]
FRAME = FILM[0]
ENDLESS = {"iterations": 2**31 - 1, "tolerance": 0}


def test_a_stream_of_frames():
    mask = np.eye(*FRAME.shape)
    expected = [mlbpgd.deconvolve(frame, PSF, mask=mask) for frame in FILM]
    with mlbpgd.Deconvolver(FRAME.shape, PSF, mask=mask) as solver:
        mask[:] = 1  # The solver has its own.
        with ThreadPoolExecutor(3) as pool:
            assert_same_bits(np.array(list(pool.map(solver.solve, FILM))), np.array(expected))
        with pytest.raises(ValueError, match="was planned"):
            solver.solve(FRAME.T)
        with pytest.raises(RuntimeError, match="its own callback"):
            solver.solve(FRAME, progress=lambda _: solver.solve(FRAME))
        assert_same_bits(solver.solve(FRAME), expected[0])
    with pytest.raises(ValueError, match="closed"):
        solver.solve(FRAME)


def test_a_warm_start():
    solver = mlbpgd.Deconvolver(FRAME.shape, PSF, smoothing=0, iterations=10)
    cold, warm = {}, {}
    solver.solve(FRAME, start=solver.solve(FRAME, report=cold), report=warm)
    assert warm["objective"][0] <= cold["objective"][-1] < cold["objective"][0]


def test_a_new_psf():
    solver = mlbpgd.Deconvolver(FRAME.shape, PSF ** 8, any_psf=True)
    expected, before = mlbpgd.deconvolve(FRAME, PSF), solver.solve(FRAME)
    solver.set_psf(PSF)
    assert abs(solver.solve(FRAME) - expected).mean() < abs(before - expected).mean() / 4
    with pytest.raises(ValueError, match="PSF"):
        solver.set_psf(PSF[1:])


def test_progress():
    seen, images, report = [], [], {}

    def watch(progress):
        seen.append(progress)
        images.append(progress.image())

    restored = mlbpgd.deconvolve(FILM[:2], PSF, axes="TYX", iterations=4, tolerance=0,
                                 progress=watch, report=report)
    steps = [step for step in seen if step.iteration > 0]
    assert [(step.frame, step.frames, step.iteration) for step in steps] == [
        (frame, 2, iteration) for frame in (0, 1) for iteration in (1, 2, 3, 4)]
    assert [step.objective for step in steps[4:]] == report["parts"][1]["objective"]
    assert_same_bits(images[-1], restored[1])
    with pytest.raises(RuntimeError, match="within the callback"):
        seen[-1].image()


def test_false_stops_and_keeps_the_iterate():
    report = {}
    stopped = mlbpgd.deconvolve(FRAME, PSF, progress=lambda now: now.iteration < 3, report=report,
                                **ENDLESS)
    assert (report["stop"], report["iterations"]) == ("cancelled", 3)
    assert_same_bits(stopped, mlbpgd.deconvolve(FRAME, PSF, iterations=3, tolerance=0))


@pytest.mark.parametrize("kind", [ValueError, StopIteration, SystemExit])
def test_a_callbacks_exception_propagates(kind):
    error = kind("mine")

    def fail(progress):
        raise error

    with pytest.raises(kind) as caught:
        mlbpgd.deconvolve(FILM, PSF, axes="TYX", progress=fail, **ENDLESS)
    assert caught.value is error


def test_the_lock_is_free_during_a_call():
    """With so long an interval, this thread runs only if the other gives the lock up."""
    image, inside, seen = np.tile(FRAME, (16, 16)), [False], []
    solver = mlbpgd.Deconvolver(image.shape, PSF, threads=1)
    out, done = np.empty_like(image), threading.Event()

    def work():
        for _ in range(100):
            if True not in seen:
                inside[0] = True
                solver.solve(image, out=out)
                inside[0] = False
        done.set()

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=work).start()
        while not done.wait(0.001):
            seen.append(inside[0])
    finally:
        sys.setswitchinterval(interval)
    assert True in seen


def python(code, **arguments):
    return subprocess.Popen([sys.executable, "-c", "import mlbpgd, numpy as np\n" + code],
                            stdout=subprocess.PIPE, text=True, **arguments)


@pytest.mark.parametrize("call", [
    "mlbpgd.deconvolve(noise, np.ones((5, 5)), iterations=2**31 - 1, tolerance=0)",
    "mlbpgd.reconstruct(noise, arc=180, smoothing=0, iterations=2**31 - 1, tolerance=0)",
    # A long call that has no callback, as planning is.
    "mlbpgd.project(np.ones((3000, 3000), 'f4'), arc=180, views=10**5, detectors=300, threads=1)"])
def test_ctrl_c(call):
    child = python(f"""
import signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
noise = np.random.default_rng(0).poisson(50, (100, 100))
start = time.process_time()
def when_busy():
    while time.process_time() < start + 0.3:
        time.sleep(0.01)
    print("busy", flush=True)
threading.Thread(target=when_busy).start()
try:
    {call}
except KeyboardInterrupt:
    prompt = time.process_time() < start + 8
    print("promptly:", prompt, mlbpgd.deconvolve(noise, np.ones((3, 3))).shape)
""")
    try:
        assert child.stdout.readline() == "busy\n"
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0] == "promptly: True (100, 100)\n"
        assert child.returncode == 0
    finally:
        child.kill()


@needs_design
@pytest.mark.skipif(not os.path.exists("/proc/self/maps"), reason="needs Linux")
def test_designs_and_dask_are_loaded_on_demand():
    """NumPy may bring an OpenBLAS of its own, so the core's own needs are checked too."""
    child = python("""
import os, sys
loaded = lambda: print('libdesign' in open('/proc/self/maps').read(), 'dask' in sys.modules)
loaded()
mlbpgd.design(np.eye(2))
loaded()
os.execv(sys.executable, [sys.executable, '-c', f'''
import ctypes
ctypes.CDLL({os.path.dirname(mlbpgd.__file__)!r} + '/libcore.so')
print('blas' in open('/proc/self/maps').read())'''])
""", env=os.environ | {"PYTHONUNBUFFERED": "1"})
    assert child.communicate()[0] == "False False\nTrue False\nFalse\n"


PLANNING_BESIDE_A_HOST = """
import ctypes, threading
import numpy as np

fftw = ctypes.CDLL("libfftw3f.so.3", ctypes.RTLD_GLOBAL)
fftw.fftwf_plan_dft_1d.restype = ctypes.c_void_p
done = threading.Event()

def plan():
    arrays = [np.zeros(512, np.complex64) for _ in "io"]
    while not done.is_set():
        for length in range(16, 512, 16):
            made = fftw.fftwf_plan_dft_1d(length, *(own.ctypes for own in arrays), -1, 64)
            fftw.fftwf_destroy_plan(ctypes.c_void_p(made))
        fftw.fftwf_cleanup()

host = threading.Thread(target=plan)
host.start()
try:
    import mlbpgd
    random = np.random.default_rng(0)
    image, psf = random.poisson(100, (48, 48)), random.random((21, 21))
    results = [mlbpgd.deconvolve(image, psf, iterations=1, threads=1) for _ in range(200)]
finally:
    done.set()
assert all(np.array_equal(result, results[0]) for result in results)
"""


def test_another_thread_may_use_fftw():
    subprocess.run([sys.executable, "-Wignore", "-c", PLANNING_BESIDE_A_HOST], check=True,
                   timeout=300)
