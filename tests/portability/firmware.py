"""Builds the firmwares, runs them under QEMU and on the host, and holds them to their limits."""
import re
import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, "examples/firmware")
from inputs import measure  # noqa: E402

FOLDER = Path("build-bare-metal/checks").resolve()
TUTORIAL = Path("docs/tutorials/firmware.md").read_text()
QEMU = re.search(r"^(qemu-system-arm .*) -kernel", TUTORIAL, re.MULTILINE)[1].split()
KB = 1024


def run(*command, cwd=None, check=True):
    done = subprocess.run(command, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=900)
    assert done.returncode == 0 or not check, f"{command} failed:\n{done.stdout}"
    return done.stdout


class Firmware:
    """The host restores two exposures, whose difference is the noise of its result."""

    def __init__(self, source, exposures, on_board):
        name = Path(source).stem
        folder = FOLDER / name
        sizes = run("examples/firmware/build.sh", source, folder)
        code, data, bss = map(int, sizes.splitlines()[-1].split()[:3])

        def restore(some, *command):
            some.tofile(folder / "input.raw")
            (folder / "output.raw").unlink(missing_ok=True)
            return run(*command, cwd=folder), np.fromfile(folder / "output.raw", np.float32)

        self.host_text, first = restore(exposures[0], folder / name)
        second = restore(exposures[1], folder / name)[1]
        self.text, image = restore(exposures[:on_board], *QEMU, "-kernel", f"{name}.elf")
        difference = image - np.concatenate([first, second][:on_board])
        self.error = np.sqrt(np.mean(difference**2)) / (np.std(first - second) / np.sqrt(2))

        costs = np.array(re.findall(r"(\d+) thousand instructions, (\d+)", self.text), int)
        assert len(costs) == 1 + on_board, self.text
        self.stack = costs[:, 1].max()
        self.flash, self.ram = code + data, data + bss + self.stack
        print(f"{name}: flash {self.flash}, RAM {self.ram}, workspace "
              f"{run(folder / name, '--bytes').strip()}, stack {costs[0, 1]} to plan and "
              f"{costs[1:, 1].max()} to solve, {costs[1, 0] // 1000} million instructions a frame, "
              f"{self.error:.1g} of the noise from the host's", flush=True)


class BareMetal(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        two = range(2)
        jobs = {
            "tiles": ("examples/firmware/tiles.cpp", measure("tiles", two), 1),
            "camera": ("examples/firmware/camera.cpp", measure("camera", two), 2),
            "scanner": ("examples/firmware/scanner.cpp", measure("scanner", two), 2),
            "corners": ("tests/portability/corner_cases.cpp",
                        measure("camera", two)[:, :64, :64], 1),
        }
        # The tiles take longer than all the rest, which runs beside them.
        pool = ThreadPoolExecutor(2)
        cls.addClassCleanup(pool.shutdown)
        cls.built = {name: pool.submit(Firmware, *job) for name, job in jobs.items()}

    def check(self, name, most_flash):
        firmware = self.built[name].result()
        self.assertLess(firmware.error, 0.1)
        self.assertLessEqual(firmware.flash, most_flash)
        self.assertLessEqual(firmware.ram, 512 * KB)
        self.assertLessEqual(firmware.stack, 16 * KB)

    def test_a_stream_of_whole_frames(self):
        self.check("camera", 256 * KB)

    def test_a_stream_of_slices(self):
        self.check("scanner", 512 * KB)

    def test_a_wide_psf(self):
        self.check("corners", 512 * KB)

    def test_tiles(self):
        self.check("tiles", 256 * KB)

    def test_sizes_are_the_hosts_or_refused(self):
        corners = self.built["corners"].result()
        board, host = (re.findall(r"^size (.*) (\d+)$", text, re.MULTILINE)
                       for text in (corners.text, corners.host_text))
        self.assertEqual([size[0] for size in board], [size[0] for size in host])
        refused = 0
        for (problem, narrow), (_, wide) in zip(board, host):
            narrow, wide = int(narrow), int(wide)
            with self.subTest(problem, narrow=narrow, wide=wide):
                if narrow == 0:
                    refused += 1
                    elements = max(np.prod(np.array(shape.split("x"), int))
                                   for shape in problem.split())
                    self.assertTrue(wide >= 2**31 or elements >= 2**26)
                else:  # Only pointers and indices are shorter.
                    self.assertTrue(0 <= wide - narrow < 32 * KB + wide / 1000)
        self.assertTrue(5 < refused < len(board) - 5, refused)

    def test_errors_have_messages(self):
        messages = re.findall(r"^refusal: (.*)$", self.built["corners"].result().text, re.MULTILINE)
        causes = ["no heap", r"is 100 bytes; \d+ needed", "no clock", "background is -1.25e-07;",
                  "too large to address: 65536x65536"]
        self.assertEqual(len(messages), len(causes))
        for message, cause in zip(messages, causes):
            self.assertRegex(message, cause)

    def test_the_link_fails_with_malloc(self):
        self.assertIn("there is no heap",
                      run("examples/firmware/build.sh", "examples/firmware/camera.cpp",
                          FOLDER / "heap", "--specs=nosys.specs", "-Wl,--undefined=malloc",
                          "-Wl,--defsym=end=stack_bottom", check=False))

    def test_the_tutorial(self):
        commands, = re.findall(r"^```sh\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL)
        commands = commands.replace("python3", sys.executable)
        printed = re.sub(r"\d+", "#", run("bash", "-ec", commands))
        quoted, = re.findall(r"^```text\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL)
        self.assertIn(re.sub(r"\d+", "#", quoted), printed)


if __name__ == "__main__":
    unittest.main()
