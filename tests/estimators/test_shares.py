"""Species and wild shares from trap catches."""

import pytest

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
    assert result.total.share_variance == pytest.approx(539**2 * 0.25 / 80)
    # Ten wild steelhead among 80 fish is one binomial share, whichever way it is reached.
    assert result.wild.estimate == pytest.approx(539 / 8)
    assert result.wild.share_variance == pytest.approx(539**2 * (1 / 8) * (7 / 8) / 80)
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
    assert result.total.share_variance == pytest.approx(210**2 * 0.25 / 20)
    assert result.wild is None


def test_a_misspelt_species_is_not_a_run_of_zero():
    with pytest.raises(EstimateError, match="no 'stealhead'"):
        estimate_species(estimate_nights(ONE_STATION), catch(4, 1, 1, 1), "stealhead")
