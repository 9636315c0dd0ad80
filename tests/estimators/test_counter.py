"""Counter escapement, its interval, and the suggested threshold."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from estimators.counter import counter_escapement
from estimators.counter.signal_threshold import suggest_threshold
from estimators.errors import EstimateError


def test_escapement_is_ups_over_efficiency():
    result = counter_escapement(248, 0.8)
    assert result.estimate == pytest.approx(310)
    assert result.se == pytest.approx((248 * 0.2) ** 0.5 / 0.8)
    assert 248 <= result.low < 310 < result.high


def test_edges():
    perfect, none = counter_escapement(40, 1), counter_escapement(0, 0.8)
    assert (perfect.low, perfect.high, perfect.se) == (40, 40, 0)
    assert (none.low, none.high) == (0, 2)  # three fish are all missed under once in 40 times


@pytest.mark.parametrize(("fish", "on_video"), [(12, None), (400, None), (400, 15), (60, 50)])
def test_the_interval_holds(fish, on_video):
    chance, estimate = np.random.default_rng(1), cache(counter_escapement)
    held = []
    for _ in range(300):
        validation = on_video and (int(chance.binomial(on_video, 0.8)), on_video)
        efficiency = validation[0] / on_video if validation else 0.8
        result = estimate(int(chance.binomial(fish, 0.8)), efficiency, validation)
        held.append(result.low <= fish <= result.high)
    assert 0.92 <= np.mean(held) <= 0.997


def test_validation_widens_the_interval():
    exact, validated = counter_escapement(248, 0.8), counter_escapement(248, 0.8, (40, 50))
    assert validated.low < exact.low < exact.high < validated.high
    assert validated.se**2 == pytest.approx(exact.se**2 + 310**2 * 0.2 / 40)
    assert "0.60" in counter_escapement(248, 0.8, (30, 50)).warnings[0]


@pytest.mark.parametrize("bad", [(5, 0), (5, 80), (5, float("nan")), (5, 0.8, (6, 5)), (-1, 0.8)])
def test_impossible_inputs(bad):
    with pytest.raises(EstimateError):
        counter_escapement(*bad)


def sizes(*samples):
    signals = np.concatenate(samples).round().clip(max=127).astype(int)
    return Counter(signals[signals >= 20].tolist())


@pytest.mark.parametrize("seed", range(5))
def test_two_modes_are_parted_between_them(seed):
    chance = np.random.default_rng(seed)
    found = suggest_threshold(sizes(chance.normal(35, 6, 150), chance.normal(90, 13, 200)))
    assert 47 <= found.min_pss <= 66


def test_one_mode_seldom_suggests_a_threshold_even_when_signals_saturate():
    chance = np.random.default_rng(0)
    shapes = [(70, 15, 300), (110, 30, 400), (50, 25, 3000), (60, 20, 60)] * 25
    found = [suggest_threshold(sizes(chance.normal(*shape))) for shape in shapes]
    assert sum(each.min_pss is not None for each in found) <= 2
    assert "do not have two modes" in found[0].reason
    assert "too few" in suggest_threshold({30: 5, 90: 5}).reason
