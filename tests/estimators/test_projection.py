"""The in-season projection of a run's total."""

from datetime import date, timedelta

import pytest

from benchmarks import projection as benchmark
from estimators.across_years.projection import on_calendar_of, project_total
from estimators.errors import EstimateError

OPENING = date(2026, 5, 1)


def season(year, nightly, late_days=0):
    first = date(year, 5, 1) + timedelta(late_days)
    return on_calendar_of(OPENING, {first + timedelta(at): nightly for at in range(40)})


EARLIER = [season(2020 + at, 100 + 5 * at, at - 2) for at in range(5)]
HALFWAY = OPENING + timedelta(19)


def test_half_of_a_usual_run_is_doubled():
    found = project_total(2200, HALFWAY, EARLIER, goal=4400)
    assert found.estimate == pytest.approx(4400, rel=0.02)
    assert (found.usual_share, found.chance_of_goal) == pytest.approx((0.5, 0.5), abs=0.05)


def test_timing_outvotes_history_in_a_record_year():
    found = project_total(11_000, HALFWAY, EARLIER)
    assert found.estimate == pytest.approx(22_000, rel=0.15)
    assert found.low < 22_000 < found.high


def test_doubt_of_the_fish_so_far_widens_the_interval():
    sure, unsure = (
        project_total(2200, HALFWAY, EARLIER, so_far_limits=limits)
        for limits in (None, (1500, 3000))
    )
    assert unsure.low < sure.low < sure.high < unsure.high


def test_a_stray_fish_before_any_run_has_begun_projects_nothing():
    with pytest.raises(EstimateError, match="hardly begun"):
        project_total(2, OPENING - timedelta(10), EARLIER)


def test_a_winter_run_keeps_its_order_across_the_new_year():
    moved = on_calendar_of(date(2026, 1, 2), {date(2019, 12, 31): 1, date(2020, 1, 1): 2})
    assert moved == {date(2025, 12, 31): 1, date(2026, 1, 1): 2}


@pytest.mark.parametrize("river", [benchmark.situk, benchmark.burrishoole])
def test_the_interval_holds_when_each_year_is_left_out(public_data, river):
    seasons = river()
    held = [benchmark.left_out(seasons, stage)[:, 0].mean() for stage in benchmark.STAGES]
    assert 0.88 <= min(held) <= max(held) <= 0.98
