"""Measuring one shape in one frame."""

import numpy as np
import pytest

from counting.video.detection.background import Difference
from counting.video.detection.blobs import find_blobs
from counting.video.detection.clutter import Clutter


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_narrow_body_is_measured_where_it_lies(width):
    plain = np.zeros((40, 40), np.float32)
    plain[10:26, 20 : 20 + width] = -0.5
    [blob] = find_blobs(Difference(plain, plain, 40 * plain), 35, Clutter())
    assert blob.body.place == pytest.approx(complex(20 + width / 2, 18))
    assert blob.body.mass == pytest.approx(8 * width)
    assert abs(blob.body.axis.imag) == pytest.approx(1)
