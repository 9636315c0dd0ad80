"""Reduces a camera's picture to the part and the size at which side views are searched."""

import cv2
import numpy as np

from counting.video.detection.strip import check_view, unmasked
from counting.video.frames import Bgr, Frame, Luma
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, View

_FISH_PX = 48  # a fish's length once reduced: fins and markings still show
_LEAST_SIDE_PX = 144  # a picture that one fish fills is kept this large, for its smaller fish
_MOST_PIXELS = 256 * 208  # bounds the work and the memory, however small the fish
_RECROPPED = 0.02  # of a side: clips cut from one camera's video are seldom cropped just alike
_REACH = 3.0  # fish lengths kept on each side of the sill


def is_recropped(size: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether two pictures differ by so few pixels that one sill is in the same place in both."""
    return all(abs(a - b) <= _RECROPPED * b for a, b in zip(size, other, strict=True))


class Window:
    """Places are complex numbers, x + iy, in the reduced picture."""

    def __init__(self, view: View, width: int, height: int) -> None:
        check_view(view, width, height)
        x1, y1, x2, y2 = view.sill
        reach = _REACH * view.fish_px
        left, right = max(int(min(x1, x2) - reach), 0), min(int(max(x1, x2) + reach), width)
        top, bottom = max(int(min(y1, y2) - reach), 0), min(int(max(y1, y2) + reach), height)
        self._crop, self._corner = (slice(top, bottom), slice(left, right)), complex(left, top)
        wide, high = right - left, bottom - top
        wanted = max(_FISH_PX / view.fish_px, _LEAST_SIDE_PX / max(wide, high))
        self.scale: float = min(wanted, (_MOST_PIXELS / (wide * high)) ** 0.5, 1.0)
        self.size = max(round(wide * self.scale), 1), max(round(high * self.scale), 1)
        self.fish_px = view.fish_px * self.scale
        shown = unmasked(view, width, height)
        self.used = (self._reduce(shown) > 250).astype(np.uint8)
        # Enough of the pixels in use to take a median from, by their numbers in the flat picture.
        grid = np.zeros_like(self.used)
        grid[::6, ::6] = self.used[::6, ::6]
        self.probes = np.flatnonzero(grid if grid.any() else self.used)
        self.thumbnail_used = (self.thumbnail(shown) > 0).astype(np.uint8)

        self._first, self._second = (
            (end - self._corner) * self.scale for end in (complex(x1, y1), complex(x2, y2))
        )
        self.flow = complex(*FLOW_VECTORS[view.flow])
        normal = 1j * (self._second - self._first) / abs(self._second - self._first)
        self._downstream = normal if (normal / self.flow).real > 0 else -normal
        sill = np.zeros_like(self.used)
        ends = ((round(end.real - 0.5), round(end.imag - 0.5)) for end in self.sill)
        cv2.line(sill, next(ends), next(ends), 1, 2)
        if not (sill & self.used).any():
            raise InputError("the mask covers the whole sill")
        # Where a fish can come into view or leave it: the picture's edge, and a mask's.
        inner = np.asarray(cv2.erode(self.used, np.ones((7, 7), np.uint8), borderValue=0), np.uint8)
        self.rim = 1 - inner
        # Most fish come and go by the rim's upstream and downstream ends.
        lengthwise = np.ones((1, 7) if self.flow.real else (7, 1), np.uint8)
        self.ends = 1 - np.asarray(cv2.erode(self.used, lengthwise, borderValue=0), np.uint8)

    @property
    def sill(self) -> tuple[complex, complex]:
        return self._first, self._second

    @property
    def span_px(self) -> float:
        """How much water the picture shows along the flow."""
        return self.size[0] if self.flow.real else self.size[1]

    @property
    def stride_px(self) -> float:
        """The unit of movement: a fish's length, or less if the picture has little room for it."""
        return min(self.fish_px, self.span_px / 3)

    def cut(self, frame: Frame) -> Bgr:
        colour = frame.bgr()
        if colour is None:
            return np.dstack([self._reduce(frame.image)] * 3)
        if colour.shape != (*frame.image.shape, 3) or colour.dtype != np.uint8:
            raise InputError("a frame's colour must be its picture's size, with 3 bytes to a pixel")
        return self._reduce(colour)

    def thumbnail(self, image: Luma) -> Luma:
        """Half the size or a little more, at which the least body still covers a few pixels."""
        return np.asarray(self._halved(image, (self.size[0] + 1) // 2, (self.size[1] + 1) // 2))

    def _reduce(self, image: Bgr) -> Bgr:
        return np.asarray(cv2.resize(self._halved(image, *self.size), self.size), np.uint8)

    def _halved(self, image: Bgr, width: int, height: int) -> cv2.typing.MatLike:
        """Halving is OpenCV's fastest way to shrink. It stops short of going under this size."""
        part: cv2.typing.MatLike = image[self._crop]
        while part.shape[1] >= 2 * width and part.shape[0] >= 2 * height:
            half = part.shape[1] // 2, part.shape[0] // 2
            part = cv2.resize(
                part[: 2 * half[1], : 2 * half[0]], half, interpolation=cv2.INTER_AREA
            )
        return part

    def to_picture(self, place: complex) -> complex:
        return self._corner + place / self.scale

    def below(self, place: complex) -> float:
        """How far downstream of the sill a place is; less than zero if it is upstream."""
        return ((place - self._first) / self._downstream).real

    def along(self, place: complex) -> float:
        """0 at the sill's first end and 1 at its second."""
        return ((place - self._first) / (self._second - self._first)).real
