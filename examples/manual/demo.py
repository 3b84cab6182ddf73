"""Writes BUILD/samples, restores its cells with default options, and draws BUILD/demo.png."""

import subprocess
import sys
from pathlib import Path

from drawing import Panel, composite, save
from files import read
from samples import write_samples


def main(build: Path) -> None:
    samples = build / "samples"
    write_samples(samples)
    command = ["deconvolve", "cells.tif", "--psf", "cells-psf.tif", "-o", "cells-sharp.tif"]
    print("mlbpgd", *command, flush=True)
    subprocess.run([str(build.absolute() / "src/cli/mlbpgd"), *command], cwd=samples, check=True)
    before = Panel("Before: blurred and noisy", composite(read(samples / "cells.tif")))
    after = Panel("After: mlbpgd with default options",
                  composite(read(samples / "cells-sharp.tif")))
    save(build / "demo.png", [[before, after]], colours=256)
    print(f"The picture is {build / 'demo.png'}, and the tutorials' files are in {samples}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
