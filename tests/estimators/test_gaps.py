"""The gap model: its limits hold, and it uses what the weather and other cameras know."""

import numpy as np
import pytest
from hypothesis import given

from benchmarks.gaps import CASES, five_near_the_peak, judge
from benchmarks.inputs import runs
from estimators.errors import EstimateError
from estimators.gaps import estimate_with_gap_model
from estimators.nights import estimate_nights
from estimators.season import NightCount
from tests.estimators.test_nights import ONE_STATION, TWO_CAMERAS, night, seasons, series


def against_the_weekly_method(complete_seasons):
    rng = np.random.default_rng(5)
    judged = []
    for counts in complete_seasons:
        for hide in CASES.values():
            sheet = runs.night_counts(counts, hide(rng, counts))
            methods = (estimate_with_gap_model, estimate_nights)
            judged.append([judge(method(sheet), counts.sum()) for method in methods])
    return np.mean(judged, axis=0)


def test_limits_hold_on_simulated_runs():
    rng = np.random.default_rng(4)
    model, weekly = against_the_weekly_method([runs.simulate_run(rng).counts for _ in range(50)])
    assert 0.92 <= model[0] <= 0.98
    assert model[1] < 0.8 * weekly[1]
    assert model[2] < weekly[2]


def test_limits_hold_on_real_runs(public_data):
    model, weekly = against_the_weekly_method(
        runs.weir_seasons("Situk") + runs.weir_seasons("Chilkoot")
    )
    assert 0.92 <= model[0] <= 0.98
    assert model[1] < 0.65 * weekly[1]
    assert model[2] < weekly[2]


def test_limits_hold_on_real_smolt_runs(public_data):
    smolts = runs.burrishoole_runs() + runs.central_valley_runs()[::8]
    model, weekly = against_the_weekly_method([run.counts for run in smolts])
    assert 0.92 <= model[0] <= 0.98
    assert model[1] < weekly[1]


@pytest.mark.parametrize("name", ["discharge", "temperature"])
def test_weather_reveals_a_hidden_surge(name):
    rng = np.random.default_rng(0)
    weather = rng.uniform(5, 15, 50)
    weather[24:27] = 18
    counts = rng.poisson(2 * weather**2)
    sheet = runs.night_counts(counts, {24, 25, 26})
    told = estimate_with_gap_model(sheet, **{name: runs.by_night(weather)})
    assert told.low <= counts.sum() <= told.high
    assert told.nightly[25].estimate == pytest.approx(counts[25], rel=0.25)
    assert estimate_with_gap_model(sheet).nightly[25].estimate < counts[25] / 2


def test_a_gap_in_a_freshet_is_wider_than_one_in_steady_water():
    rng = np.random.default_rng(2)
    sheet = runs.night_counts(runs.simulate_run(rng).counts[:45], {20, 21, 22})
    steady = np.where(np.arange(45) % 15 == 2, 9.0, 3.0)  # freshets before and after it
    freshet = np.where(np.arange(45) == 21, 8.0, steady)
    calm, unknown, wet = (
        estimate_with_gap_model(sheet, discharge=runs.by_night(flow))
        for flow in (steady, [], freshet)
    )
    assert calm.high < unknown.high < wet.high


def test_sparse_weather_is_left_out_with_a_warning():
    run = estimate_with_gap_model(ONE_STATION, discharge={night(0): 4.0})
    assert run.estimate == estimate_with_gap_model(ONE_STATION).estimate
    assert "discharge" in run.warnings[0]


def test_a_working_camera_informs_a_dead_one():
    rng = np.random.default_rng(1)
    judged = []
    for _ in range(30):
        counts = runs.simulate_run(rng).counts
        a, b = runs.split_between_cameras(rng, counts)
        dead = runs.night_counts(a, five_near_the_peak(rng, counts), "A")
        both = dead + runs.night_counts(b, (), "B")
        methods = (estimate_with_gap_model, estimate_nights)
        judged.append([judge(method(both), counts.sum()) for method in methods])
    model, weekly = np.mean(judged, axis=0)
    assert model[0] >= 0.85
    assert model[2] < 0.7 * weekly[2]


def test_cameras_that_never_work_together_are_still_filled():
    counts = series([10, 12, 11] + [None] * 3, "A") + series([None] * 3 + [30, 33, 31], "B")
    assert estimate_with_gap_model(counts).estimate == pytest.approx(254, rel=0.15)


def test_a_complete_season_is_left_as_the_equations_have_it():
    counts = series([5, 0, 80, 3] * 4)
    model = estimate_with_gap_model(counts, sill_share=0.8, reviewer_cv=0.1)
    weekly = estimate_nights(counts, sill_share=0.8, reviewer_cv=0.1)
    assert (model.estimate, model.se, model.high) == pytest.approx(
        (weekly.estimate, weekly.se, weekly.high)
    )


def test_nights_without_fish_do_not_prove_that_a_gap_had_none():
    run = estimate_with_gap_model(series([0, 0, 0, None, 0, 0]))
    assert run.low == 0 < run.high < 5


def test_a_fill_holds_the_fish_seen_on_its_night():
    run = estimate_with_gap_model([*series([1, 2, 1]), NightCount(night(3), None, seen=500)])
    assert run.nightly[3].low >= 500


def test_a_seed_repeats_exactly():
    first, again, other = (estimate_with_gap_model(TWO_CAMERAS, seed=seed) for seed in (3, 3, 4))
    assert first == again != other
    assert other.estimate == pytest.approx(first.estimate, rel=0.01)


def test_one_sampled_night_is_too_few():
    with pytest.raises(EstimateError, match="at least two"):
        estimate_with_gap_model(series([5, None, None]))


@given(seasons())
def test_any_season_gives_ordered_finite_limits_that_add_up(counts):
    run = estimate_with_gap_model(counts, sill_share=0.8, reviewer_cv=0.1)
    for part in (run, *run.weeks):
        assert part.seen <= part.low <= part.estimate <= part.high < np.inf
    assert all(0 <= n.low <= n.estimate <= n.high for n in run.nightly if not n.sampled)
    assert sum(week.estimate for week in run.weeks) == pytest.approx(run.estimate)
    assert sum(n.estimate for n in run.nightly) == pytest.approx(run.estimate)
