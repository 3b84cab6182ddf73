"""Runs a page of the manual as its reader would, in a stand-in for the project's root.

Its `sh` blocks make one script. Its `cpp` block is main.cpp among the samples.
"""

import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from files import read
from imaging import Array

ROOT = Path(__file__).resolve().parents[2]

# The caller has built the program and made the samples, and may itself be `./run test`.
RUN_STAND_IN = '#!/bin/sh\n[ "$*" = demo ] || [ "$*" = test ]\n'


@dataclass
class Outcome:
    folder: Path
    messages: str

    def __getitem__(self, name: str) -> Array:
        return read(self.folder / name).squeeze()


def blocks(page: str, language: str) -> list[str]:
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(f"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def run_page(page: str, build: Path, samples: Path, scratch: Path) -> Outcome:
    root = scratch / Path(page).stem
    folder = root / "build/samples"
    shutil.copytree(samples, folder)
    (root / "build/src").symlink_to(build.absolute() / "src")
    (root / "include").symlink_to(ROOT / "include")
    (root / "run").write_text(RUN_STAND_IN)
    (root / "run").chmod(0o755)
    (folder / "main.cpp").write_text("".join(blocks(page, "cpp")), encoding="utf-8")
    done = subprocess.run(["bash", "-euxo", "pipefail", "-c", "".join(blocks(page, "sh"))],
                          cwd=root, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"a command of {page} failed:\n{done.stdout}")
    return Outcome(folder, done.stdout)
