"""Effort by nights and by minutes, missed ends, daytime fish and production by area."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.stats import norm

from estimators.errors import EstimateError
from estimators.nights import estimate_nights
from estimators.nights.production import estimate_production, missed_ends
from estimators.planning.effort import study_effort
from estimators.planning.minutes import compare_counts, predict_minutes, replay_passages
from estimators.season import arrange_season
from tests.estimators.test_nights import series

BELL = 10_000 * norm.pdf(np.arange(100), 50, 12)


def test_every_other_night_is_both_starts():
    study = study_effort(arrange_season(series([10, 30] * 7)))
    assert [level.percent for level in study.nights] == [80, 50, 30, 20]
    half = study.nights[1]
    assert (half.schedules, half.low, half.high, half.error, half.coverage) == (2, 140, 420, 140, 0)


def test_error_grows_as_random_nights_are_dropped_and_a_seed_repeats():
    season = arrange_season(series(np.random.default_rng(0).poisson(BELL[25:75]).tolist()))
    study = study_effort(season, seed=1)
    assert study.nights[3].error > 3 * study.nights[0].error
    assert study.nights[0].nights == 40
    assert study == study_effort(season, seed=1) != study_effort(season, seed=2)


def test_a_level_that_leaves_too_few_nights_is_left_out():
    study = study_effort(arrange_season(series([3, 5, 4, 6, 2])))
    assert 20 not in [level.percent for level in study.nights]
    assert "20%" in study.warnings[0]


def test_independent_fish_have_binomial_error():
    twenty = predict_minutes([300], 8, clumping=0)[1]
    assert (twenty.minutes, twenty.se) == (20, pytest.approx(3 * math.sqrt(300 * 1 / 3 * 2 / 3)))


def test_replay_finds_the_error_that_is_predicted_and_more_for_schools():
    rng = np.random.default_rng(0)
    moments = [
        datetime(2026, 5, 1, 21) + timedelta(days=day, hours=hour)
        for day in range(100)
        for hour in rng.uniform(0, 8, 50)
    ]
    single = replay_passages([(moment, 1) for moment in moments], 8)
    assert (single.total, single.nights) == (5000, 100)
    predicted = predict_minutes([50] * 100, 8, clumping=0)
    assert [m.se for m in single.levels] == pytest.approx([m.se for m in predicted], rel=0.15)
    schools = replay_passages([(moment, 10) for moment in moments], 8)
    assert schools.clumping == pytest.approx(9 * 8 / 500, rel=0.2)


def test_short_counts_that_were_not_expanded_are_noticed():
    study = compare_counts([10, 21, 16], [60, 120, 100], 10, 8)
    assert "multiplied by 6" in study.warnings[0]


def test_the_ends_of_a_bell_are_recovered():
    ends = missed_ends(estimate_nights(series(BELL[30:85].tolist())).nightly)
    assert ends.before.estimate == pytest.approx(BELL[:30].sum(), rel=0.6)
    assert ends.after.low < BELL[85:].sum() < ends.after.high
    assert ends.warnings == ()


def test_a_season_that_stops_at_the_peak_is_flagged():
    assert (
        "last week" in missed_ends(estimate_nights(series(BELL[:50].tolist())).nightly).warnings[0]
    )


def test_daytime_fish_are_a_share_of_the_whole_run():
    result = estimate_production(estimate_nights(series([779])), None, 0.221, hectares=50)
    assert (result.estimate, result.parts[0].per_hectare.estimate) == pytest.approx((1000, 20))
    assert result.ends is None


@pytest.mark.parametrize(("share", "hectares"), [(22, None), (-0.1, None), (0, 0), (0, math.nan)])
def test_impossible_settings(share, hectares):
    with pytest.raises(EstimateError):
        estimate_production(estimate_nights(series([5])), None, share, hectares)
