"""Labelled pictures, small enough to commit."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont  # type: ignore[import]

from imaging import Array

GUTTER = 6
LABEL_HEIGHT = 30
PAPER, INK = (24, 24, 27), (240, 240, 240)
# Microtubules, nuclei and mitochondria; told apart also without red-green vision.
STAIN_COLOURS = np.array([[0.35, 1, 0.45], [0.2, 0.45, 1], [1, 0.25, 0.7]])


@dataclass
class Panel:
    label: str
    pixels: Array  # RGB, from 0 to 1


def grey(image: Array, white: float, black: float = 0) -> Array:
    return np.asarray(np.clip((image - black) / (white - black), 0, 1)[..., None].repeat(3, -1))


def composite(channels: Array, gamma: float = 0.8) -> Array:
    """Each channel in its stain's colour, from black to its own 99.7th percentile."""
    layers = [grey(channel, float(np.percentile(channel, 99.7))) ** gamma * colour
              for channel, colour in zip(channels, STAIN_COLOURS)]
    return np.asarray(np.sum(layers, axis=0).clip(0, 1))


def enlarged(pixels: Array, down: int, across: int) -> Array:
    return pixels.repeat(down, axis=0).repeat(across, axis=1)


def label_font() -> Any:
    try:
        return ImageFont.truetype("DejaVuSans.ttf", 15)
    except OSError:
        return ImageFont.load_default()


def load(path: Path) -> Array:
    return np.asarray(Image.open(path).convert("RGB")) / 255


def write_with_palette(path: Path, picture: Any, colours: int) -> None:
    """Few colours keep noise from filling the file."""
    picture.quantize(colours, Image.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def shrink(source: Path, target: Path) -> None:
    write_with_palette(target, Image.open(source).convert("RGB"), 128)


def save(path: Path, rows: Sequence[Sequence[Panel]], colours: int = 64) -> None:
    """Panels in a grid, each under its label."""
    width = rows[0][0].pixels.shape[1] + GUTTER
    heights = [row[0].pixels.shape[0] + LABEL_HEIGHT for row in rows]
    picture = Image.new("RGB", (len(rows[0]) * width + GUTTER, sum(heights) + GUTTER), PAPER)
    pen, font = ImageDraw.Draw(picture), label_font()
    for index, row in enumerate(rows):
        top = sum(heights[:index])
        for column, panel in enumerate(row):
            if pen.textlength(panel.label, font) > width - GUTTER:
                raise ValueError(f"{path.name}: the label '{panel.label}' is wider than its panel")
            left = GUTTER + column * width
            pen.text((left + 1, top + 7), panel.label, INK, font)
            pixels = Image.fromarray((255 * panel.pixels).round().astype(np.uint8))
            picture.paste(pixels, (left, top + LABEL_HEIGHT))
    write_with_palette(path, picture, colours)
