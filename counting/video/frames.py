"""One picture from a camera or a file."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Frame:
    """One picture and its time. Make your own to count from another kind of camera."""

    t: float  # seconds on any clock that runs forward
    image: Luma  # brightness, rows by columns
