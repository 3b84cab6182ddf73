"""The ASTRA Toolbox's CPU algorithms as a program, for parallel beams.

usage: astra_toolbox.py OUT FBP|SIRT SINOGRAMS DEGREES.npy

SIRT has no default length. It gets 100 iterations, with a lower bound of 0.
"""

import sys

import astra
import numpy as np
import tifffile

out, method, path, degrees = sys.argv[1:]
stack = tifffile.imread(path)
views, detectors = stack.shape[-2:]
scan = astra.create_proj_geom("parallel", 1.0, detectors, np.radians(np.load(degrees)))
volume = astra.create_vol_geom(detectors, detectors)
rays, image = astra.data2d.create("-sino", scan), astra.data2d.create("-vol", volume)
settings = astra.astra_dict(method)
settings.update(ProjectorId=astra.create_projector("linear", scan, volume),
                ProjectionDataId=rays, ReconstructionDataId=image)
if method == "SIRT":
    settings["option"] = {"MinConstraint": 0}
algorithm = astra.algorithm.create(settings)
slices = []
for sinogram in stack.reshape(-1, views, detectors):
    astra.data2d.store(rays, sinogram)
    astra.data2d.store(image, 0)
    astra.algorithm.run(algorithm, 100 if method == "SIRT" else 1)
    slices.append(astra.data2d.get(image))
tifffile.imwrite(out, np.squeeze(slices), photometric="minisblack")
