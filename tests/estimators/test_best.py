"""The best estimate as a pure function, and its parts."""

import numpy as np
import pytest
from hypothesis import given, settings

from estimators.best import best_estimate
from estimators.best.hours import whole_nights
from estimators.best.paired import Pair, paired_ratio
from estimators.best.readings import Reading, readings_of
from estimators.errors import EstimateError
from estimators.nights.partial_nights import Hour
from tests.estimators.test_nights import night, seasons


def by_eye(counts):
    return [Reading(night(at), count) for at, count in enumerate(counts)]


def by_video(counts, **fields):
    return [Reading(night(at), count, "A", "video", **fields) for at, count in enumerate(counts)]


def test_nights_counted_both_ways_correct_the_machine_on_the_others():
    run = best_estimate(by_video([70] * 14) + by_eye([100] * 6))
    assert (run.estimate, run.unchecked) == (pytest.approx(1400), False)
    assert 1400 - 800 * 0.15 < run.low < run.high < 1400 + 800 * 0.15
    assert "30% below" in run.warnings[0]


def test_a_timed_count_weighs_little_beside_a_whole_night_of_checked_video():
    timed = Reading(night(0), 300, seen=100, watched=1 / 3)
    first = best_estimate([*by_video([100] * 3, machine_se=2), timed]).nightly[0]
    assert (first.basis, first.estimate) == ("both", pytest.approx(110, abs=1))


def test_the_machines_error_is_passed_on_to_nights_filled_from_its_counts():
    run = best_estimate(by_video([1000] * 6 + [None] + [1000] * 7, machine_se=300))
    assert run.nightly[6].high > 1.7 * 1000
    assert run.sources[0].key == "machine"
    assert sum(source.share for source in run.sources) == pytest.approx(1)


def test_a_machine_that_saw_no_fish_has_not_proved_a_zero():
    run = best_estimate(by_video([0] * 7))
    assert run.low == run.estimate == 0 < run.high < 5


def test_a_gap_among_nights_that_lose_fish_may_lose_fish_too():
    run = best_estimate(by_eye([-20, -25, None, -22, -18, -21]))
    assert run.low < -126 < run.high < -106


@pytest.mark.parametrize(
    ("readings", "says"),
    [
        (by_eye([5, 5] + [None] * 8), "only 2 of 10 nights are counted, too few"),
        (by_eye([5] * 14 + [None] * 30), "23 are over a week from any"),
        (by_eye([1, float("nan")]), "no number of fish"),
        (by_eye([1]) * 2, "listed twice"),
        ([Reading(night(0), 4, watched=0)], "watched is 0"),
    ],
)
def test_what_supports_no_total_is_refused_with_its_cause(readings, says):
    with pytest.raises(EstimateError, match=says):
        best_estimate(readings)


@settings(max_examples=25)
@given(seasons())
def test_any_season_gives_ordered_finite_limits_that_add_up(counts):
    try:
        run = best_estimate(readings_of(counts), sill_share=0.8, sill_share_se=0.05)
    except EstimateError as error:
        assert "counted" in str(error)
        return
    for part in (run, *run.weeks, *run.nightly):
        assert -1e-6 < part.low <= part.estimate <= part.high < np.inf
    assert sum(week.estimate for week in run.weeks) == pytest.approx(run.estimate)


def test_short_nights_are_expanded_without_bias_and_within_their_errors():
    rng, errors, scores = np.random.default_rng(0), [], []
    for _ in range(40):
        shapes = rng.dirichlet(3 * np.array([1, 3, 5, 4, 2, 1, 1, 1]), 30)
        fish = 3 * rng.poisson(shapes * rng.lognormal(3, 1, (30, 1)))
        hours = np.where(rng.random(30) < 0.4, rng.integers(3, 7, 30), 8)
        nights = [
            [Hour(h, 3600, 3600 * (h < until), own[h] * (h < until)) for h in range(8)]
            for own, until in zip(fish, hours, strict=True)
        ]
        found = whole_nights(nights, smolts=True)
        error = sum(whole.count for whole in found) - fish.sum()
        variance = sum(w.se**2 for w in found) + sum(w.pattern_se for w in found) ** 2
        errors.append(error / fish.sum())
        scores.append(error / variance**0.5)
    assert abs(np.mean(errors)) < 0.01
    assert 0.5 < np.std(scores) < 1.25


def test_the_ratio_of_paired_counts_holds_with_few_pairs():
    rng, held = np.random.default_rng(0), []
    for _ in range(300):
        people = rng.poisson(rng.lognormal(3.5, 0.7, 4))
        machine = rng.binomial(people, 0.75 ** rng.lognormal(0, 0.3, 4))
        ratio = paired_ratio([Pair(*pair) for pair in zip(people, machine, strict=True)])
        held.append(abs(np.log(ratio.value * 0.745)) < 1.96 * ratio.cv)
    assert np.mean(held) > 0.93
