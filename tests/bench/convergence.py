"""Draws how one objective falls with and without the coarse levels, for docs/method.md.

usage: convergence.py BUILD_DIRECTORY OUT.png
"""

import io
import sys
import tempfile

import levels
from matplotlib.figure import Figure
from PIL import Image
from processes import Bench

CASES = [("σ = 1.5", 1000), ("σ = 3", 1000), ("σ = 8", 1000)]
SOLVERS = {
    "one": ("One level", "#777777"),
    "start": ("The default start, then steps alone", "#e69f00"),
    "default": ("The default", "#0072b2"),
}
SHOWN_WORK = 150


def draw(bench, axes, psf_name, photons):
    truth = photons * next(levels.truths(2, 256))
    files = levels.save_frame(bench, truth, levels.PSFS[psf_name])
    courses = levels.courses(bench, files, 1000)
    least = min(course[-1, 2] for course in courses.values())
    for solver, (label, colour) in SOLVERS.items():
        work, _, objective, corrected = courses[solver].T
        excess = objective / least - 1
        axes.semilogy(work, excess, color=colour, label=label)
        if corrected.any():
            axes.plot(work[corrected > 0], excess[corrected > 0], "o", color=colour, markersize=4,
                      label="A coarse correction")
    stop = bench.report(levels.deconvolve(bench, files))
    axes.plot(stop["work"], stop["final_objective"] / least - 1, "ks", fillstyle="none",
              markersize=8, label="The default stop")
    axes.set(title=f"{psf_name}, {photons} photons", xlabel="Work", xlim=(0, SHOWN_WORK),
             ylim=(1e-5, 100))
    axes.grid(color="#eeeeee")


if __name__ == "__main__":
    build, out = sys.argv[1:]
    figure = Figure(figsize=(10.5, 4), layout="constrained")
    panels = figure.subplots(1, len(CASES), sharey=True)
    with tempfile.TemporaryDirectory() as folder:
        for panel, case in zip(panels, CASES):
            draw(Bench(build, folder), panel, *case)
    panels[0].set_ylabel("Objective / minimum − 1")
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="lower center", ncols=5,
                  frameon=False, fontsize=9, columnspacing=1.2)
    figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
    figure.savefig(drawn := io.BytesIO(), dpi=100)
    Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(out)
