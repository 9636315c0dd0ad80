"""Marks on a picture for a person: the sill, the mask, arrows and labels."""

from typing import cast

import cv2
import numpy as np

from counting.video.frames import Luma
from fieldrecords.view import FLOW_VECTORS, View, mask_corners

Colour = tuple[int, int, int]
# Blue, green, red. From Okabe and Ito's set, which colour-blind readers can tell apart.
SKY, ORANGE, YELLOW, WHITE = (233, 180, 86), (0, 159, 230), (66, 228, 240), (255, 255, 255)
_LEAST_WIDTH = 640  # smaller pictures are enlarged, so that labels have room


class Sketch:
    """Places are x + iy in the camera's picture."""

    def __init__(self, image: Luma) -> None:
        self._zoom = max(_LEAST_WIDTH / image.shape[1], 1)
        zoomed = cv2.resize(image, None, fx=self._zoom, fy=self._zoom)
        coloured = zoomed if image.ndim == 3 else cv2.cvtColor(zoomed, cv2.COLOR_GRAY2BGR)
        self.picture = cast(Luma, coloured)
        self._pen = max(round(self.picture.shape[1] / 900), 1)

    def _at(self, place: complex) -> tuple[int, int]:
        return round(place.real * self._zoom), round(place.imag * self._zoom)

    def line(self, start: complex, end: complex, colour: Colour) -> None:
        cv2.line(self.picture, self._at(start), self._at(end), colour, self._pen, cv2.LINE_AA)

    def arrow(self, start: complex, end: complex, colour: Colour) -> None:
        ends = self._at(start), self._at(end)
        cv2.arrowedLine(self.picture, *ends, colour, 2 * self._pen, cv2.LINE_AA, tipLength=0.2)

    def ring(self, place: complex, radius: float, colour: Colour) -> None:
        size = round(radius * self._zoom)
        cv2.circle(self.picture, self._at(place), size, colour, self._pen, cv2.LINE_AA)

    def label(self, place: complex, text: str, colour: Colour, row: int = 0) -> None:
        """On a dark plate, moved as far as needed to stay inside the picture."""
        font, size = cv2.FONT_HERSHEY_SIMPLEX, 0.45 * self._pen
        (width, height), _ = cv2.getTextSize(text, font, size, self._pen)
        pitch = 17 * self._pen
        x, y = self._at(place)
        x = max(min(x, self.picture.shape[1] - width - 4), 0)
        y = max(min(y + row * pitch, self.picture.shape[0] - pitch), 0)
        self.picture[y : y + pitch, x : x + width + 4] //= 3
        corner = x + 2, y + (pitch + height) // 2 - 1
        cv2.putText(self.picture, text, corner, font, size, colour, self._pen, cv2.LINE_AA)

    def view(self, view: View, *, sill: bool = True, flow: bool = True) -> None:
        for shape in view.mask:
            corners = np.clip(np.array(mask_corners(shape)) * self._zoom, -1e8, 1e8)
            cv2.fillPoly(self.picture, [np.round(corners).astype(np.int32)], (40, 40, 40))
        first, second = complex(*view.sill[:2]), complex(*view.sill[2:])
        if sill:
            self.line(first, second, YELLOW)
        near_end = first + 0.04 * (second - first)
        if flow:
            # A fish at a window can be so long that the arrow's head would be out of the picture.
            length = min(view.fish_px, min(self.picture.shape[:2]) / self._zoom / 4)
            downstream = complex(*FLOW_VECTORS[view.flow]) * length
            self.arrow(near_end, near_end + downstream, YELLOW)
