"""Deconvolution, tomography and D-optimal design by multilevel Bregman proximal gradient descent.

Arrays go in and an array comes out; options are keywords, named as the program's flags are.
`mlbpgd.psf` makes PSFs, and `mlbpgd.dask` does the same jobs for Dask arrays.
"""

import importlib
from types import ModuleType

from . import _abi, psf
from ._deconvolve import Deconvolver, deconvolve
from ._design import design
from ._project import project
from ._reconstruct import reconstruct
from ._report import InputWarning
from ._solver import Progress

__all__ = ["Deconvolver", "InputWarning", "Progress", "deconvolve", "design", "project", "psf",
           "reconstruct"]
__version__: str = _abi.core.mlbpgd_version().decode()


def __getattr__(name: str) -> ModuleType:
    """Dask is optional, and slow to import."""
    if name == "dask":
        return importlib.import_module(".dask", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
