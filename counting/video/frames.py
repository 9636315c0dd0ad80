"""One picture from a camera or a file."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Luma = NDArray[np.uint8]
Bgr = NDArray[np.uint8]  # rows by columns by blue, green and red
Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Frame:
    """One picture and its time. Make your own to count from another kind of camera.

    A side view is counted better with `colour`: the same picture in blue, green and red, or a
    function that makes it, so that only those who need colour pay for it.
    """

    t: float  # seconds on any clock that runs forward
    image: Luma  # brightness, rows by columns
    colour: Bgr | Callable[[], Bgr] | None = field(default=None, kw_only=True)

    def bgr(self) -> Bgr | None:
        """The picture in colour, if the camera gave any."""
        return self.colour() if callable(self.colour) else self.colour
