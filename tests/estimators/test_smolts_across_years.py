"""Parr against smolts, residence against release date, and hatchery against wild timing."""

from datetime import date, timedelta

import pytest
from pytest import approx

from estimators.across_years.parr_smolts import SmoltYear, compare_parr_and_smolts
from estimators.across_years.residence_trend import ReleaseStay, residence_trend
from estimators.errors import EstimateError
from estimators.screw_trap.timing import origin_timing


def test_the_cheakamus_table_3_12():
    found = compare_parr_and_smolts(
        [
            SmoltYear(2009, 5130, 1580, 4096, 1218),
            SmoltYear(2010, 13_990, 2810, 2129, 2365, 500, 500),
            SmoltYear(2011, 2400, 1580, 1458, 2354, 100, 100),
        ]
    )
    assert [round(year.ratio, 2) for year in found.years] == [0.77, 0.84, 1.49]
    assert [year.predicted_age_2 for year in found.years] == approx([5315, 2529, 978], abs=2)
    assert [round(year.smolting_share, 2) for year in found.years] == [1.04, 0.18, 0.41]
    assert [warning[:4] for warning in found.warnings] == ["2009", "2011"]


def test_a_trend_runs_over_the_new_year_and_needs_three_releases():
    days = date(2021, 12, 22), date(2023, 1, 1), date(2025, 1, 21)
    stays = list(map(ReleaseStay, days, (30, 25, 15)))
    trend = residence_trend(stays)
    assert (trend.slope, trend.r_squared) == approx((-0.5, 1))
    with pytest.raises(EstimateError, match="3 releases"):
        residence_trend(stays[:2])


def test_hatchery_timing_against_wild():
    days = [date(2026, 5, 1) + timedelta(number) for number in range(5)]
    timing = origin_timing(days, [0, 0, 10, 20, 10], [1, 2, 1, 0, 0])
    assert (timing.hatchery_later_days, timing.overlap) == (2, 0.25)
    assert origin_timing(days, [0] * 5, [1] * 5) is None
