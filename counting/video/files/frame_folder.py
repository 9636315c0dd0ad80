"""A folder of pictures, read as footage in the order of their names."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

import cv2
import numpy as np

from counting.video.files.start_times import time_in_name
from counting.video.frames import Bgr, Frame, Luma
from fieldrecords.errors import InputError

PICTURE_SUFFIXES = frozenset({".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".webp"})
ASSUMED_FPS = 5.0  # the rate of Newcomb and Coon's time-lapse recorders


def files_in(folder: Path, suffixes: frozenset[str]) -> list[Path]:
    """In the order a person would put them, 9 before 10, without hidden files."""
    found = [p for p in folder.iterdir() if p.suffix.lower() in suffixes and p.name[0] != "."]
    return sorted(found, key=natural_order)


def natural_order(path: Path) -> tuple[str, Path]:
    return re.sub(r"\d+", lambda number: number[0].zfill(24), str(path)), path


class FrameFolder:
    def __init__(self, path: Path, fps: float | None) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._pictures = files_in(path, PICTURE_SUFFIXES)
        first = next((i for i in map(_read, self._pictures) if i is not None), None)
        if first is None:
            raise InputError(f"{path}: the folder holds no pictures that can be read")
        self.height, self.width = map(int, first.shape)
        self.started = time_in_name(self._pictures[0].name) or time_in_name(path.resolve().name)
        named = None if fps else self._times_in_names()
        if named:
            self.fps = 1 / median(b - a for a, b in pairwise(named))
        else:
            self.fps = fps or ASSUMED_FPS
            if not fps:
                self.warnings.append(f"{path}: taken as {ASSUMED_FPS:g} frames a second; set fps")
        self._times = named or [index / self.fps for index in range(len(self._pictures))]

    @property
    def duration_s(self) -> float:
        return self._times[-1] + 1 / self.fps

    def _times_in_names(self) -> list[float] | None:
        stamps = [s for p in self._pictures if (s := time_in_name(p.name))]
        if len(stamps) != len(self._pictures) or len({s.tzinfo is None for s in stamps}) > 1:
            return None
        times = [(stamp - stamps[0]).total_seconds() for stamp in stamps]
        return times if len(times) > 1 and all(a < b for a, b in pairwise(times)) else None

    def frames(self, after_t: float | None = None) -> Iterator[Frame]:
        skipped = []
        for t, picture in zip(self._times, self._pictures, strict=True):
            if after_t is None or t > after_t:
                image = _read(picture)
                if image is not None and image.shape == (self.height, self.width):
                    yield Frame(t, image, colour=partial(_colour, picture, image))
                else:
                    skipped.append(picture.name)
        if skipped:
            warning = (
                f"{self.path}: {len(skipped)} of the pictures left out, as unreadable or not "
                f"{self.width}×{self.height}; the first is {skipped[0]}"
            )
            if warning not in self.warnings:
                self.warnings.append(warning)


def _colour(picture: Path, grey: Luma) -> Bgr:
    image = _read(picture, cv2.IMREAD_COLOR)
    if image is None or image.shape[:2] != grey.shape:  # changed since it was read in grey
        return np.dstack([grey] * 3)
    return image


def _read(picture: Path, mode: int = cv2.IMREAD_GRAYSCALE) -> Luma | None:
    try:
        image = cv2.imdecode(np.fromfile(picture, np.uint8), mode)
    except (OSError, cv2.error):
        return None
    return None if image is None else np.asarray(image, np.uint8)
