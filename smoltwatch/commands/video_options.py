"""The flags that `count` and `calibrate` share, and how their text is read."""

import math
import re
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from fieldrecords.view import Box, Shape, Viewpoint, mask_corners

SILL_HELP = "The counting line's ends, in pixels from the picture's top left."
FLOW_HELP = "Which way the water moves in the picture."
MaskOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="x1,y1,x2,y2[,...]",
        help="A rectangle to leave out, or with more corners a polygon. May be repeated.",
    ),
]
ViewOption = Annotated[
    Viewpoint,
    typer.Option(help="Fish are seen from above, or from the side at a window or in a camera box."),
]
FpsOption = Annotated[
    float | None,
    typer.Option(help="Frames taken each second, for time-lapse, bare streams and folders."),
]


def numbers(flag: str, text: str) -> list[float]:
    """Also takes the brackets and spaces of a line copied from a site file."""
    try:
        values = [float(word) for word in re.split(r"[,\s]+", text.strip("[]() "))]
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise InputError(f"{flag}: {text!r} is not a list of numbers with commas between")
    return values


def box(flag: str, text: str) -> Box:
    values = numbers(flag, text)
    if len(values) != 4:
        raise InputError(f"{flag}: give four numbers, x1,y1,x2,y2, not {text!r}")
    return values[0], values[1], values[2], values[3]


def masks(texts: list[str] | None) -> tuple[Shape, ...]:
    shapes = tuple(tuple(numbers("--mask", text)) for text in texts or ())
    try:
        for shape in shapes:
            mask_corners(shape)
    except InputError as error:
        raise InputError(f"--mask: {error}") from None
    return shapes


def check_positive(flag: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{flag}: must be above zero, not {value:g}")


def check_output(flag: str, out: Path, suffixes: tuple[str, ...], video: Path) -> None:
    """Refuses, before the long work, an output that could not be written after it."""
    if out.suffix.lower() not in suffixes:
        raise InputError(f"{flag}: {out} must end in {' or '.join(suffixes)}")
    if not out.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {out.parent}")
    if out.exists() and video.exists() and out.samefile(video):
        raise InputError(f"{flag}: {out} is the footage itself, and would be overwritten")
