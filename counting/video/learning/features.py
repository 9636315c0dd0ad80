"""A crossing's features at one byte each, the form in which they are sent, stored and learnt from.

A model sees only these bytes, so it judges a stored crossing at the office exactly as it would
have at the weir. The first byte is the features' version. The rest follow their names' order.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from counting.video.judging.model import FEATURES_VERSION

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Places = NDArray[np.intp]

# Steps are 0.0125 near zero and 6% of a large value, and reach to about 280 either way.
_EVEN_BELOW = 0.2
_STEPS_PER_E_FOLD = 16


def pack_features(features: Mapping[str, float]) -> bytes:
    values = np.nan_to_num([features[name] for name in sorted(features)], posinf=1e9, neginf=-1e9)
    steps = np.rint(np.arcsinh(values / _EVEN_BELOW) * _STEPS_PER_E_FOLD)
    return bytes([FEATURES_VERSION]) + bytes(np.clip(steps, -127, 127).astype(np.int8))


def layout_of(packed: bytes) -> tuple[int, int]:
    """The version and the number of features. Only crossings that agree in both can be compared."""
    return (packed[0], len(packed) - 1) if packed else (0, 0)


def as_rows(packed: Sequence[bytes]) -> Floats:
    """One row for each crossing. They must be of one layout, and there must be at least one."""
    return np.frombuffer(b"".join(packed), np.int8).reshape(len(packed), -1)[:, 1:].astype(float)
