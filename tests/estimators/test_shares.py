"""Species and wild shares from trap catches."""

import pytest

from benchmarks.inputs import runs
from benchmarks.species import trials
from estimators.errors import EstimateError
from estimators.nights import estimate_nights
from estimators.nights.shares import TrapCatch, estimate_species
from tests.estimators.test_nights import ONE_STATION, night, series


def catch(at, wild, hatchery, coho):
    return [
        TrapCatch(night(at), "Steelhead", wild, "wild"),
        TrapCatch(night(at), "steelhead", hatchery, "hatchery"),
        TrapCatch(night(at), "coho", coho),
    ]


def test_a_week_times_its_shares():
    run = estimate_nights(ONE_STATION, sill_share=0.8)
    result = estimate_species(run, catch(4, 10, 30, 40), "steelhead")
    assert result.total.estimate == pytest.approx(539 / 2)
    assert result.total.count_variance == pytest.approx(run.variance / 4)
    # The other nights' shares may differ, so 80 fish say much less than a binomial would have it.
    assert result.total.share_variance > 4 * 539**2 * 0.25 / 80
    assert result.wild.estimate == pytest.approx(539 / 8)
    assert 10 <= result.wild.low < 539 / 8 < result.wild.high < result.total.high
    assert result.warnings == ()


def test_a_week_without_a_catch_pools_its_neighbours_and_says_so():
    run = estimate_nights(series([10] * 21))
    result = estimate_species(run, catch(0, 5, 5, 10) + catch(14, 5, 1, 54), "steelhead")
    assert [(w.share, w.borrowed) for w in result.total.weeks] == [
        (0.5, False),
        (0.2, True),
        (0.1, False),
    ]
    assert "2026-05-11" in result.warnings[0]


def test_weeks_that_share_one_catch_err_together():
    result = estimate_species(estimate_nights(series([10] * 21)), catch(0, 5, 5, 10), "coho")
    assert result.total.share_variance > 1.3 * sum(w.share_variance for w in result.total.weeks)
    assert result.wild is None


def test_a_misspelt_species_is_not_a_run_of_zero():
    with pytest.raises(EstimateError, match="no 'stealhead'"):
        estimate_species(estimate_nights(ONE_STATION), catch(4, 1, 1, 1), "stealhead")


def test_five_fish_of_one_kind_do_not_prove_a_run_of_one_kind():
    run = estimate_nights(series([100] * 7))
    part = estimate_species(run, [TrapCatch(night(3), "salmon", 5)], "salmon").total
    assert part.estimate == part.high == 700
    assert 100 < part.low < 500


def test_a_run_that_was_trapped_whole_has_no_doubt_of_its_shares():
    catches = [fish for at in range(7) for fish in catch(at, 5, 5, 10)]
    part = estimate_species(estimate_nights(series([20] * 7)), catches, "coho").total
    assert (part.low, part.high) == pytest.approx((70, 70))


def test_the_limits_hold_on_burrishooles_salmon_and_sea_trout(public_data):
    held, width = trials(runs.burrishoole_runs(), weekdays=(1, 4)).mean(axis=0).T
    assert held.min() >= 0.9
    assert width[:2].max() <= 0.35
