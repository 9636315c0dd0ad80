"""Whatever the pictures, their size and the sill, the counter counts or refuses plainly."""

import math
from contextlib import suppress

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from counting.video.counter import SillCounter
from counting.video.frames import Frame
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, View

share = st.one_of(st.sampled_from([0, 0.5, 1]), st.floats(0, 1))


def pictures(rng, kind, width, height):
    """Endless: noise, flashes of black and white, or bars of any width that slide about."""
    places, moves = rng.uniform(0, 1, (6, 2)), rng.normal(0, 0.06, (6, 2))
    bars = [(rng.integers(1, 30, 2), int(rng.integers(256))) for _ in places]
    while True:
        if kind == "noise":
            yield rng.integers(0, 256, (height, width), np.uint8)
            continue
        image = np.full((height, width), rng.choice([0, 255]) if kind == "flash" else 120, np.uint8)
        places = (places + moves) % 1
        for place, (size, tone) in zip(places * (width, height), bars, strict=True):
            cv2.rectangle(image, (*map(int, place), *map(int, size)), tone, cv2.FILLED)
        yield image


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    size=st.tuples(*[st.one_of(st.integers(60, 130), st.integers(1, 130))] * 2),
    ends=st.one_of(st.tuples(st.just(0), share, st.just(1), share), st.tuples(*[share] * 4)),
    flow=st.sampled_from(list(FLOW_VECTORS)),
    fish_px=st.floats(8, 60),
    kind=st.sampled_from(["bars", "bars", "noise", "flash"]),
    step_s=st.sampled_from([0.2, 0.04, 0.5, 2.4]),
    seed=st.integers(0, 99),
)
def test_no_picture_gives_a_traceback(size, ends, flow, fish_px, kind, step_s, seed):
    rng = np.random.default_rng(seed)
    view = View(tuple(end * side for end, side in zip(ends, size * 2, strict=True)), flow, fish_px)
    verdicts = []
    counter, t = SillCounter(view, verdicts.append), 0.0
    with suppress(InputError):
        for _, image in zip(range(50), pictures(rng, kind, *size), strict=False):
            t += rng.choice([step_s, 0, -5, 70], p=[0.96, 0.02, 0.01, 0.01])
            counter.step(Frame(t, image))
        counter.finish()
    for verdict in verdicts:
        assert all(map(math.isfinite, [verdict.log_odds, *verdict.features.values()]))
        assert 0 <= verdict.crossing.along <= 1
    SillCounter.restore(view, counter.snapshot())


@pytest.mark.parametrize(
    ("width", "cause"), [(8193, "no side may be over 8192 px"), (8000, "over 250 fish long")]
)
def test_too_large_a_picture_is_refused(width, cause):
    counter = SillCounter(View((0, 20, width, 20), "down", 20))
    with pytest.raises(InputError, match=cause):
        counter.step(Frame(0, np.zeros((40, width), np.uint8)))
