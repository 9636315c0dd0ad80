"""Draws the outline of a fish or a piece of debris, as the share of each pixel that it covers."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.frames import Floats
from counting.video.simulation.conditions import Species

Series = NDArray[np.float64]
SPINE = np.linspace(0, 1, 15)  # snout to tail
_FINE = 3  # an outline is filled at this many times the picture's resolution


@dataclass(frozen=True)
class Shape:
    """Each is given at the points of `SPINE`."""

    widths: Series  # as shares of the greatest
    curl: Series  # how much of a bend has been made by each point
    kinks: Series | float = 0.0  # radians, whatever the bend
    shows: Series | None = None  # contrast, if it differs along the body


TWIG = Shape(np.ones_like(SPINE), SPINE - 0.5)
LEAF = Shape(np.sqrt(1.02 - (2 * SPINE - 1) ** 2), SPINE - 0.5)


def fish_shape(species: Species, rng: np.random.Generator) -> Shape:
    widest = species.widest_at
    widths = np.interp(
        SPINE,
        [0, widest / 4, widest, widest + 0.22, 0.87, 1],
        [0.25, 0.72, 1.0, 0.85, species.wrist, species.tail_fin],
    )
    widths[3] += species.fins
    shows = np.interp(SPINE, [0, widest + 0.1, 0.8, 1], [1, 1, *[species.tail_shows] * 2])
    shows *= 1 - species.mottling * rng.random(len(SPINE))
    return Shape(widths, SPINE**1.5 - 0.3, shows=shows)  # a fish's head is stiff


def odd_shape(plain: Shape, rng: np.random.Generator) -> Shape:
    """A twig or leaf with some of a real one's kinks, taper and ragged edge."""
    count = len(SPINE)
    taper = 1 - rng.choice([0, 0, rng.uniform(0, 0.6)]) * SPINE
    ragged = np.exp(rng.normal(0, rng.uniform(0, 0.35), count))
    kinks = np.cumsum(rng.normal(0, rng.uniform(0, 0.25), count))
    shows = 1 - rng.uniform(0, 0.35) * rng.random(count)
    return Shape(plain.widths * taper * ragged, plain.curl, kinks - kinks.mean(), shows)


def cover(
    shape: Shape, centre: complex, heading: float, bend: float, length: float, girth: float
) -> tuple[Floats, int, int]:
    """A square around the body, and its left and top in the picture. Lengths are in pixels."""
    tailward = -np.exp(1j * (heading + bend * shape.curl + shape.kinks))
    spine = np.cumsum(tailward) * length / (len(SPINE) - 1)
    half = int(0.7 * length) + 4
    left, top = int(centre.real) - half, int(centre.imag) - half
    spine += centre - complex(left, top) - spine.mean()
    flank = 1j * tailward * shape.widths * girth * length / 2
    sides = np.stack([spine + flank, spine - flank], axis=1) * _FINE
    points = np.stack([sides.real, sides.imag], axis=-1).round().astype(np.int32)
    fine = np.zeros((2 * half * _FINE, 2 * half * _FINE), np.uint8)
    for index in range(len(SPINE) - 1):
        shows = 1 if shape.shows is None else shape.shows[index]
        corners = np.concatenate([points[index], points[index + 1, ::-1]])
        cv2.fillConvexPoly(fine, corners, 255 * float(shows))
    covered = cv2.resize(fine, (2 * half, 2 * half), interpolation=cv2.INTER_AREA)
    return covered.astype(np.float32) / np.float32(255), left, top


def overlap(picture: Floats, square: Floats, left: int, top: int) -> tuple[Floats, Floats]:
    """The parts of the picture and of a square laid on it that coincide. They may be empty."""
    under = picture[max(top, 0) : max(top + len(square), 0)]
    under = under[:, max(left, 0) : max(left + len(square), 0)]
    return under, square[max(-top, 0) :, max(-left, 0) :][: under.shape[0], : under.shape[1]]
