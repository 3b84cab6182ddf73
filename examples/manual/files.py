"""Reads and writes the samples' formats."""

from pathlib import Path
from typing import Any

import h5py  # type: ignore[import]
import numpy as np
import tifffile  # type: ignore[import]

from imaging import Array

FITS_BLOCK = 2880
FITS_CARD = 80

OME = """<?xml version="1.0" encoding="UTF-8"?>
<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">
<Instrument ID="Instrument:0">
<Objective ID="Objective:0" LensNA="{aperture}" Immersion="Oil"/></Instrument>
<Image ID="Image:0"><InstrumentRef ID="Instrument:0"/>
<ObjectiveSettings ID="Objective:0" RefractiveIndex="{immersion}"/>
<Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeT="1" SizeC="{shape[0]}"
 SizeZ="{shape[1]}" SizeY="{shape[2]}" SizeX="{shape[3]}"
 PhysicalSizeZ="{z_step}" PhysicalSizeY="{pixel}" PhysicalSizeX="{pixel}">
{channels}<TiffData/></Pixels></Image></OME>"""
OME_CHANNEL = '<Channel ID="Channel:0:{}" EmissionWavelength="{}" AcquisitionMode="WideField"/>'


def write_tiff(path: Path, image: Array, axes: str) -> None:
    values = image if image.dtype == np.uint16 else image.astype(np.float32)
    tifffile.imwrite(path, values, imagej=True, metadata={"axes": axes})


def write_ome_tiff(path: Path, stack: Array, wavelengths: list[int], **optics: float) -> None:
    """A CZYX stack. Its pixel and z_step are in micrometres."""
    channels = "".join(OME_CHANNEL.format(*pair) for pair in enumerate(wavelengths))
    tifffile.imwrite(path, stack, photometric="minisblack", metadata=None,
                     description=OME.format(shape=stack.shape, channels=channels, **optics))


def write_fits(path: Path, image: Array) -> None:
    cards: dict[str, Any] = {"SIMPLE": "T", "BITPIX": -32, "NAXIS": 2,
                             "NAXIS1": image.shape[1], "NAXIS2": image.shape[0]}
    lines = [f"{key:8}= {value:>20}" for key, value in cards.items()] + ["END"]
    header = "".join(line.ljust(FITS_CARD) for line in lines).ljust(FITS_BLOCK)
    values = image.astype(">f4").tobytes()
    path.write_bytes(header.encode() + values + bytes(-len(values) % FITS_BLOCK))


def read_fits(path: Path) -> Array:
    """Only a picture of floats, in the first unit."""
    content = path.read_bytes()
    cards = {}
    start = 0
    while not content.startswith(b"END ", start):
        card = content[start:start + FITS_CARD].decode()
        cards[card[:8].strip()] = card[10:].split("/")[0]
        start += FITS_CARD
    rows, columns = int(cards["NAXIS2"]), int(cards["NAXIS1"])
    values_at = (start // FITS_BLOCK + 1) * FITS_BLOCK
    return np.frombuffer(content, ">f4", rows * columns, values_at).reshape(rows, columns)


def write_data_exchange(path: Path, counts: Array, flats: Array, darks: Array,
                        degrees: Array) -> None:
    with h5py.File(path, "w") as file:
        file["exchange/data"] = counts
        file["exchange/data_white"] = flats
        file["exchange/data_dark"] = darks
        file["exchange/theta"] = degrees
        file["exchange/theta"].attrs["units"] = "degrees"


def read(path: Path) -> Array:
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return np.asarray(file["exchange/data"], float)
    reader = {".fits": read_fits, ".npy": np.load, ".tif": tifffile.imread}[path.suffix]
    return np.asarray(reader(path), float)
