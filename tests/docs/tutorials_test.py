"""Runs the commands and code of the README and the tutorials, and checks what their text claims."""

import os
import re
import sys
import tempfile
import unittest
from pathlib import Path

SKIPPED = 77

try:
    import numpy as np

    import demo
    from drawing import load
    from imaging import smoothed
    from pages import ROOT, blocks, run_page
    from rock import MATRIX
    from samples import CAMERA_OFFSET, SCAN_AXIS, SKY_LEVEL
except ModuleNotFoundError as missing:
    if missing.name not in ("numpy", "PIL", "tifffile", "h5py"):
        raise
    print(missing)
    sys.exit(SKIPPED)

BUILD = Path(os.environ["MLBPGD_BUILD"])


def error(image, truth):
    return np.linalg.norm(image - truth) / np.linalg.norm(truth)


def without_numbers(text):
    return re.sub(r"\d[\d.]*", "#", text)


class Manual(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(folder.cleanup)
        cls.scratch = Path(folder.name)
        (cls.scratch / "src").symlink_to(BUILD / "src")
        demo.main(cls.scratch)

    def follow(self, page):
        """Also checks the messages that the page quotes."""
        made = run_page(page, BUILD, self.scratch / "samples", self.scratch)
        for line in "".join(blocks(page, "text")).splitlines():
            self.assertIn(without_numbers(line), without_numbers(made.messages))
        return made

    def test_the_demo_draws_the_readme_picture(self):
        drawn, shown = load(self.scratch / "demo.png"), load(ROOT / "docs/pictures/demo.png")
        self.assertEqual(drawn.shape, shown.shape)
        self.assertLess(abs(drawn - shown).mean(), 0.02, "run ./run pictures")

    def test_priors(self):
        made = self.follow("docs/priors.md")
        truth = made["truth/cell.npy"]
        self.assertLess(error(made["picture.tif"], truth), error(made["measurement.tif"], truth))

    def test_readme(self):
        made = self.follow("README.md")
        for before, after, truth in zip(made["cells.tif"], made["sharp.tif"],
                                        made["truth/cells.npy"]):
            self.assertLess(error(after, truth), 0.7 * error(before, truth))
        self.assertGreater(made["sharp.fits"].max(), 2 * made["sky.fits"].max())
        self.assertLess(error(made["slices.tif"], made["truth/scan.npy"]), 0.12)
        self.assertEqual(len((made.folder / "runs.csv").read_text().splitlines()), 1 + 14)
        self.assertTrue(made.messages.endswith("\nconverged\n"), made.messages)

    def test_microscope(self):
        made = self.follow("docs/tutorials/microscope.md")
        signal = made["stack.ome.tif"] - CAMERA_OFFSET
        for before, after, truth in zip(signal, made["sharp.ome.tif"], made["truth/stack.npy"]):
            self.assertLess(error(after, truth), 0.7 * error(before, truth))
            self.assertAlmostEqual(after.sum() / truth.sum(), 1, delta=0.1)
        self.assertAlmostEqual(made["sharp.ome.tif"].sum() / signal.sum(), 2, delta=0.2)
        self.assertEqual(made["psf.tif"].ndim, 4)

    def test_sky(self):
        made = self.follow("docs/tutorials/sky.md")
        truth = made["truth/sky.npy"]
        before, after = made["sky.fits"] - SKY_LEVEL, made["sharp.fits"] - SKY_LEVEL
        self.assertLess(error(smoothed(after, (1, 1)), smoothed(truth, (1, 1))),
                        0.5 * error(smoothed(before, (1, 1)), smoothed(truth, (1, 1))))
        bright_stars = np.argwhere(truth[5:-5, 5:-5] > 20000)
        boxes = [np.s_[y:y + 11, x:x + 11] for y, x in bright_stars]
        self.assertGreater(len(boxes), 10)
        fluxes = [after[box].sum() / truth[box].sum() for box in boxes]
        self.assertAlmostEqual(np.median(fluxes), 1, delta=0.05)
        self.assertLess(made["smoother.fits"].std(), made["sharp.fits"].std())

    def test_scan(self):
        made = self.follow("docs/tutorials/scan.md")
        truth, slices = made["truth/scan.npy"], made["slices.tif"]
        center = float(re.search(r"center ([\d.]+)", made.messages)[1])
        self.assertAlmostEqual(center, SCAN_AXIS, delta=0.25)
        self.assertLess(error(slices[1], truth[1]), 0.6 * error(made["quick.tif"], truth[1]))
        self.assertAlmostEqual(np.median(slices[np.isclose(truth, MATRIX)]) / MATRIX, 1, delta=0.02)
        np.testing.assert_array_equal(made["loose.tif"], slices)
        for name in "shaky", "hardened", "pins", "fringes":
            plain, corrected = (made[name + end] for end in (".tif", "-corrected.tif"))
            rock = np.isclose(truth[1], MATRIX) & (np.maximum(plain, corrected) < 4 * MATRIX)
            self.assertLess(corrected[rock].std() / corrected[rock].mean(),
                            0.9 * plain[rock].std() / plain[rock].mean(), name)

    def test_model(self):
        made = self.follow("docs/tutorials/model.md")
        truth = made["truth/exposures.npy"]
        for single in (50 * made["short.npy"], made["long.npy"]):
            self.assertLess(error(made["scene.npy"], truth), 0.7 * error(single, truth))

    def test_each_bad_result_is_worse_than_its_remedy(self):
        made = self.follow("docs/bad-results.md")
        cell, rock = made["truth/cell.npy"], made["truth/scan.npy"][1]
        cases = [
            (cell, "good", "cell wide narrow shifted smooth grainy periodic zero"),
            (cell, "hot-mended", "hot-kept"),
            (cell, "clipped-mended", "clipped-kept"),
            (made["truth/cells.npy"], "apart", "mixed"),
            (rock, "slice", "axis as-degrees as-radians arc layout raw"),
            (rock, "mended", "rings"),
            (rock, "masked", "rings"),
        ]
        for truth, remedy, faults in cases:
            for fault in faults.split():
                with self.subTest(fault):
                    self.assertGreater(error(made[f"{fault}.tif"], truth),
                                       1.1 * error(made[f"{remedy}.tif"], truth))
        self.assertLess(error(made["mended.tif"], rock), 1.05 * error(made["masked.tif"], rock))


if __name__ == "__main__":
    unittest.main()
