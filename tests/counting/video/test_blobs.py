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


def test_a_faint_body_is_seen_only_where_it_is_awaited():
    plain = np.zeros((60, 60), np.float32)
    plain[10:22, 10:13] = plain[30:42, 40:43] = -0.1
    seen = Difference(plain, plain, 35 * plain)
    assert find_blobs(seen, 55, Clutter()) == []
    [blob] = find_blobs(seen, 55, Clutter(), [(-1, 43 + 32j), (1, 11 + 16j)])
    assert blob.body.place == pytest.approx(41.5 + 36j)


@pytest.mark.parametrize(("tumbling", "bodies"), [(False, 2), (True, 1)])
def test_a_wide_body_is_two_fish_unless_they_tumble(tumbling, bodies):
    plain = np.zeros((40, 40), np.float32)
    plain[10:28, 15:25] = -0.5
    plain[10:28, 19:21] = -0.2
    seen = Difference(plain, plain, 40 * plain)
    assert len(find_blobs(seen, 35, Clutter(), tumbling=tumbling)) == bodies
