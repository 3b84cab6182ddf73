"""Draws docs/pictures from what the manual's own commands write. Run demo.py first."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable

import numpy as np

from drawing import Panel, composite, enlarged, grey, load, save, shrink
from imaging import Array
from pages import ROOT, Outcome, run_page
from rock import MATRIX
from samples import CAMERA_OFFSET, SKY_LEVEL

PICTURES = ROOT / "docs/pictures"
MODEL_LABELS = {
    "fusion": ["View 1: blurred downwards", "View 2: blurred across", "Fused"],
    "super_resolution": ["One of four coarse frames", "Restored from all four"],
    "emission": ["Counts, one row a view", "Attenuation ignored", "Attenuation in the model"],
}


def row(name: str, look: Callable[[Array], Array], images: dict[str, Array]) -> None:
    save(PICTURES / f"{name}.png", [[Panel(label, look(image)) for label, image in images.items()]])


def preview(name: str, made: Outcome, file: str = "preview.png") -> None:
    shrink(made.folder / file, PICTURES / f"{name}.png")


def rock_look(image: Array) -> Array:
    return grey(image, 2.1 * MATRIX)


def cell_look(image: Array) -> Array:
    return enlarged(grey(image, 1700), 2, 2)


def microscope(made: Outcome) -> None:
    stacks = {"Measured": made["stack.ome.tif"] - CAMERA_OFFSET,
              "Restored": made["sharp.ome.tif"], "Truth": made["truth/stack.npy"]}
    planes = [Panel(f"{label}: the middle plane", enlarged(composite(stack[::-1, 12]), 2, 2))
              for label, stack in stacks.items()]
    sides = [Panel(f"{label}: from the side", enlarged(composite(stack[::-1, :, 80]), 5, 2))
             for label, stack in stacks.items()]
    save(PICTURES / "microscope.png", [planes, sides], colours=256)
    preview("microscope-preview", made)


def sky(made: Outcome) -> None:
    row("sky", lambda image: grey(np.arcsinh(image / 100), 4.2, -0.3),
        {"Measured": made["sky.fits"] - SKY_LEVEL, "Restored": made["sharp.fits"] - SKY_LEVEL,
         "Truth": made["truth/sky.npy"]})
    preview("sky-preview", made)


def scan(made: Outcome) -> None:
    row("scan", rock_look, {"Filtered back-projection": made["quick.tif"],
                            "Default options": made["slices.tif"][1],
                            "Truth": made["truth/scan.npy"][1]})
    preview("scan-preview", made)
    flags = {"shaky": "--correct jitter", "hardened": "--correct hardening",
             "pins": "--correct metal", "fringes": "--paganin 2"}
    save(PICTURES / "scan-corrections.png",
         [[Panel(f"{name}.npy", rock_look(made[f"{name}.tif"])) for name in flags],
          [Panel(flag, rock_look(made[f"{name}-corrected.tif"])) for name, flag in flags.items()]])


def model(made: Outcome) -> None:
    row("model", lambda image: grey(image, 550),
        {"Short exposure, times 50": 50 * made["short.npy"], "Long exposure": made["long.npy"],
         "Restored from both": made["scene.npy"]})


def priors(made: Outcome) -> None:
    row("priors", cell_look, {"Measured": made["cell.tif"], "Default": made["measurement.tif"],
                              "--prior patches": made["picture.tif"],
                              "Truth": made["truth/cell.npy"]})


def bad_images(made: Outcome) -> None:
    def crossed(image: Array) -> Array:
        pixels = cell_look(image)
        pixels[101] = pixels[:, 155] = (1, 0.75, 0)  # Through a bright spot of the nucleus.
        return pixels

    for name, file in {"none": "good.png", "wide": "wide.png", "narrow": "narrow.png"}.items():
        preview(f"bad-{name}", made, file)
    good = made["good.tif"]
    row("bad-shifted", crossed, {"Input": made["cell.tif"], "PSF off centre": made["shifted.tif"],
                                 "PSF centred": good})
    row("bad-smoothing", cell_look, {"--sharpness -5": made["smooth.tif"], "Default": good,
                                     "--smoothing 0": made["grainy.tif"]})
    row("bad-edge", cell_look, {"--boundary periodic": made["periodic.tif"],
                                "--boundary zero": made["zero.tif"], "Default": good})
    for name, file in {"hot": "hot", "saturated": "clipped"}.items():
        row(f"bad-{name}", cell_look, {"Input": made[f"{file}.tif"],
                                       "--repair none": made[f"{file}-kept.tif"],
                                       "Default": made[f"{file}-mended.tif"]})
    row("bad-axes", lambda image: enlarged(grey(image[0, 130:274, 150:294], 300), 2, 2),
        {"Input: the microtubules' channel": made["cells.tif"],
         "Taken for ZYX": made["mixed.tif"], "Taken for CYX": made["apart.tif"]})


def bad_scans(made: Outcome) -> None:
    preview("bad-axis", made, "axis.png")
    row("bad-angles", lambda image: grey(image, float(np.percentile(image, 99.5))),
        {"Radians taken for degrees": made["as-degrees.tif"],
         "Degrees taken for radians": made["as-radians.tif"],
         "Half a turn taken for a whole": made["arc.tif"]})
    row("bad-rings", rock_look, {"--repair none": made["rings.tif"], "Default": made["mended.tif"],
                                 "--mask": made["masked.tif"]})
    black, white = np.percentile(made["raw.tif"], (1, 99))
    save(PICTURES / "bad-layout.png",
         [[Panel("Views taken for sinograms", rock_look(made["layout.tif"])),
           Panel("No flat field (on its own scale)", grey(made["raw.tif"], white, black)),
           Panel("Good", rock_look(made["slice.tif"]))]])


def bad_results(made: Outcome) -> None:
    bad_images(made)
    bad_scans(made)


def model_examples(build: Path, scratch: Path) -> None:
    """Each example writes square panels side by side, without labels."""
    for name, labels in MODEL_LABELS.items():
        subprocess.run([build / "examples" / name, scratch / "panels.png"], check=True)
        pixels = load(scratch / "panels.png")
        side, width = pixels.shape[:2]
        lefts = np.linspace(0, width - side, len(labels)).astype(int)
        row(name, np.asarray,
            {label: pixels[:, left:left + side] for label, left in zip(labels, lefts)})


def python_tutorial(build: Path, scratch: Path) -> None:
    page = (ROOT / "docs/tutorials/python.md").read_text()
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    environment = dict(os.environ, PYTHONPATH=str(build.resolve() / "src/python"))
    subprocess.run([sys.executable, "-c", code], cwd=scratch, env=environment, check=True)
    shrink(scratch / "python.png", PICTURES / "python.png")


def main(build: Path) -> None:
    shutil.copyfile(build / "demo.png", PICTURES / "demo.png")
    with tempfile.TemporaryDirectory() as folder:
        for page, draw in {"tutorials/microscope": microscope, "tutorials/sky": sky,
                           "tutorials/scan": scan, "tutorials/model": model,
                           "priors": priors, "bad-results": bad_results}.items():
            draw(run_page(f"docs/{page}.md", build, build / "samples", Path(folder)))
        model_examples(build, Path(folder))
        python_tutorial(build, Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
