"""scikit-image as a program, in float32.

usage: scikit_image.py OUT richardson_lucy IMAGE PSF ITERATIONS
       scikit_image.py OUT iradon SINOGRAMS [DEGREES.npy]

It prints the seconds of the call alone.
"""

import sys
import time

import numpy as np
import tifffile

out, method, path, *rest = sys.argv[1:]
image = tifffile.imread(path)
if method == "iradon":
    from skimage.transform import iradon

    views, detectors = image.shape[-2:]
    angles = np.load(rest[0]) if rest else np.arange(views) * 180 / views
    began = time.perf_counter()
    result = np.squeeze([iradon(rays.T, angles) for rays in image.reshape(-1, views, detectors)])
else:
    from skimage.restoration import richardson_lucy

    psf = tifffile.imread(rest[0])
    began = time.perf_counter()
    result = richardson_lucy(image, psf, int(rest[1]), clip=False)
print(time.perf_counter() - began)
tifffile.imwrite(out, result, photometric="minisblack")
