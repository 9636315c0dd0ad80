import math
from dataclasses import replace
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from astral import Observer, sun
from pytest import approx

from benchmarks.inputs.simulated_trap import SITE, simulate
from estimators.errors import EstimateError
from estimators.screw_trap import screw_trap
from estimators.screw_trap.catch_per_hour import best_predictors, fill_rates
from estimators.screw_trap.diel_periods import period_edges
from estimators.screw_trap.efficiency import EfficiencyTrial, average_efficiency, secchi_curve
from estimators.screw_trap.residence import Release, residence_times
from estimators.screw_trap.sets import TrapSet

DAY, NIGHT = 1, 3


def may(day):
    return date(2005, 5, day)


def fished(day, hour, hours, *catch):
    start = datetime(2005, 5, day, hour)
    return TrapSet(start, start + timedelta(hours=hours), *catch)


def filled(samples, days, release_day=math.inf):
    """The rates by day and period, from samples keyed the same way."""
    rates = np.full((days, 4), np.nan)
    for cell, rate in samples.items():
        rates[cell] = rate
    releases = np.repeat(np.arange(days) >= release_day, 4).astype(int)
    season = rates.reshape(-1, 1), ~np.isnan(rates.ravel()), releases
    result, _ = fill_rates(*season, best_predictors(*season))
    return result.reshape(days, 4)


# Dolphin (2005) prints no catches; these are its totals times its efficiency.
@pytest.mark.parametrize(
    ("efficiency", "expected"),
    [(0.0284, (1_345_994, 1_134_579, 211_414)), (0.0313, (1_221_285, 1_029_459, 191_827))],
)
def test_nooksack_totals(efficiency, expected):
    sets = [fished(1, 6, 240, 1_345_994 * 0.0284, 1_134_579 * 0.0284)]
    run = screw_trap(sets, SITE, efficiency=efficiency, releases=[Release(may(1), 764_000)])
    assert (run.estimate, run.hatchery, run.wild) == approx(expected, abs=1.01)
    assert (run.scaled.hatchery, run.scaled.wild) == approx((764_000, 142_362), abs=0.5)
    assert any("scaled to the release is likelier" in warning for warning in run.warnings)
    assert run.se is None


def test_dawn_and_dusk_straddle_sunrise_and_sunset():
    edges = period_edges(may(10), 1, SITE.latitude, SITE.longitude, SITE.zone)
    site = Observer(SITE.latitude, SITE.longitude)
    rise, down = (when(site, may(10), SITE.zone).timestamp() for when in (sun.sunrise, sun.sunset))
    assert edges[:4] == approx([rise - 3600, rise + 3600, down - 3600, down + 3600], abs=60, rel=0)


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "vanishes"),
    [
        (71.3, -156.8, "America/Anchorage", NIGHT),
        (64.5, -165.4, "America/Nome", None),  # The sun sets after midnight.
        (-78, 166.7, "Antarctica/McMurdo", DAY),
        (-44, -176.5, "Pacific/Chatham", None),  # The clock is a day ahead of the sun.
    ],
)
def test_periods_tile_the_day_anywhere(latitude, longitude, zone, vanishes):
    edges = period_edges(date(2026, 6, 20), 1, latitude, longitude, ZoneInfo(zone))
    hours = np.diff(edges) / 3600
    assert hours.sum() == approx(24, abs=0.05)
    assert np.flatnonzero(hours < 0.01).tolist() == ([] if vanishes is None else [vanishes])
    assert datetime.fromtimestamp(edges[1], ZoneInfo(zone)).date() == date(2026, 6, 20)


def test_rule_1_scales_the_best_predictor_within_a_day():
    nights = [4, 9, 2, 7, 12, 5, 30]
    samples = {(day, NIGHT): rate for day, rate in enumerate(nights)}
    samples |= {(day, DAY): rate / 2 for day, rate in enumerate(nights[:-1])}
    samples |= {(day, 2): rate for day, rate in enumerate([5, 6, 3, 9, 8, 4, 1])}  # a looser tie
    assert filled(samples, 8)[6:, DAY] == approx([15, 15])


def test_rule_2_is_the_papers_example():
    assert filled({(0, DAY): 4, (4, DAY): 2, (2, NIGHT): 50}, 5)[2, DAY] == 3


def test_rule_3_carries_nothing_across_a_release():
    rates = filled({(0, DAY): 4, (5, DAY): 900}, 6, release_day=3)
    assert rates[:, DAY].tolist() == [4, 4, 4, 900, 900, 900]


def test_a_steady_run_is_expanded_by_the_hours_and_the_years_own_efficiency():
    sets = [fished(day, hour, 3, 30, 12) for day in range(1, 12) for hour in (4, 11, 19, 23)]
    hours = 10 * 24 + 22
    given = screw_trap(sets, SITE, efficiency=0.05)
    assert (given.estimate, given.hatchery) == approx((200 * hours, 80 * hours))
    assert given.se / given.estimate == approx(math.sqrt(132 / hours / (44 * 30)))  # chance alone
    own = screw_trap(sets, SITE, releases=[Release(date(2005, 4, 30), 80 * hours)])
    assert (own.efficiency, own.fished_share) == approx((0.05, 132 / hours))
    assert (own.estimate, own.scaled.estimate) == approx((given.estimate,) * 2)


def test_a_set_over_the_change_of_clocks_lasts_its_true_hours():
    night = TrapSet(datetime(2026, 3, 7, 22), datetime(2026, 3, 8, 4), 50)
    run = screw_trap([night], SITE, efficiency=1)
    assert run.periods[NIGHT].catch_per_hour == approx(10)
    assert [day.date for day in run.days] == [date(2026, 3, 7)]


def test_warns_of_a_time_of_day_never_fished_and_of_a_longitude_without_its_sign():
    nights = [fished(day, 19, 12, 100) for day in range(1, 6)]
    warnings = screw_trap(nights, SITE, efficiency=0.1).warnings
    assert [w[:21] for w in warnings if "no set" in w] == ["no set fished the day"]
    east = screw_trap(nights, replace(SITE, longitude=-SITE.longitude), efficiency=0.1)
    assert any("west is negative" in warning for warning in east.warnings)


def test_a_simulated_run_is_found_whatever_the_order_of_its_sets():
    season = simulate(np.random.default_rng(0), lambda _: 0.03)
    run = screw_trap(season.sets, SITE, efficiency=0.03, releases=season.releases)
    assert run.low < season.run < run.high < 2 * run.low
    assert run.scaled.low < season.run < run.scaled.high
    assert sum(day.estimate for day in run.days) == approx(run.estimate)
    turned = screw_trap(season.sets[::-1], SITE, efficiency=0.03, releases=season.releases)
    assert (turned.estimate, turned.se) == approx((run.estimate, run.se))


def test_a_trap_that_never_stops_has_only_the_error_of_chance():
    sets = [fished(day, 6, 24, 1000 * (day % 2)) for day in range(1, 21)]
    assert screw_trap(sets, SITE, efficiency=0.1).se == approx(math.sqrt(10_000) / 0.1)


def test_a_season_with_no_fish_is_zero():
    run = screw_trap([fished(day, 6, 24, 0) for day in range(1, 13)], SITE, efficiency=0.1)
    assert (run.estimate, run.high, run.efficiency) == (0, None, approx(0.1))


def test_the_average_is_the_slope_through_the_origin():
    average = average_efficiency([EfficiencyTrial(1000, 4, 0.2), EfficiencyTrial(1000, 16, 0.4)])
    assert average.by_season == approx((0.02, 0.04))
    assert average.efficiency == approx((0.004 * 0.2 + 0.016 * 0.4) / (0.2**2 + 0.4**2))


def test_secchi_depth_sets_each_sets_efficiency_with_the_papers_warning():
    trials = [EfficiencyTrial(1000, n, secchi_cm=cm) for n, cm in ((80, 20), (40, 50), (20, 80))]
    sets = [fished(1, 6, 24, 8, 0, 20), fished(2, 6, 24, 8, 0, 200)]
    run = screw_trap(sets, SITE, efficiency=secchi_curve(trials))
    assert run.estimate == approx(100 + 400)
    assert "Dolphin (2005) gave it up" in run.warnings[0]
    assert "outside the trials' 20 to 80 cm" in run.warnings[1]
    with pytest.raises(EstimateError, match="three trials"):
        secchi_curve(trials[:2])


@pytest.mark.parametrize(
    ("second", "options", "cause", "row"),
    [
        (fished(1, 9, 4, 5), {"efficiency": 0.1}, "overlaps the one from 2005-05-01 06:00", 1),
        (fished(2, 9, 0, 5), {"efficiency": 0.1}, "not after its start", 1),
        (fished(2, 9, 4, 5, 6), {"efficiency": 0.1}, "more than catch", 1),
        (fished(2, 9, 24 * 500, 5), {"efficiency": 0.1}, "more than 400 days", 1),
        (fished(2, 9, 4, 5), {"efficiency": 0}, "above 0 and at most 1", None),
        (fished(2, 9, 4, 5), {"efficiency": 2.84}, "above 0 and at most 1", None),
        (fished(2, 9, 4, 5), {}, "give an efficiency", None),
        (fished(2, 9, 4, 5), {"releases": [Release(may(1), 9)]}, "no marked fish", None),
        (fished(2, 9, 4, 5, 5), {"releases": [Release(may(1), 4)]}, "only 4 released", 1),
        (fished(2, 9, 4, 5, 5), {"releases": [Release(may(3), 9)]}, "only 0 released", 1),
        (fished(2, 9, 4, 5, 5), {"releases": [Release(may(1), 6)]}, "above 1", None),
        (fished(2, 9, 4, 5), {"releases": [Release(may(30), 9)]}, "not of the season", None),
    ],
)
def test_refuses(second, options, cause, row):
    with pytest.raises(EstimateError, match=cause) as refusal:
        screw_trap([fished(1, 6, 4, 10), second], SITE, **options)
    assert refusal.value.row == row


def test_mortality_accounts_for_the_fish_that_never_passed():
    # At 10% a day: 1000 → 900 − 400 = 500 → 450 − 450 = 0.
    stay = residence_times([Release(may(1), 1000)], {may(1): 400, may(2): 450})
    (fate,) = stay.releases
    assert stay.daily_mortality == approx(0.1)
    assert (fate.passed, fate.died, fate.survival, fate.mean_days) == approx((850, 150, 0.85, 0.5))


def test_too_many_migrants_are_scaled_down_and_shared_by_numbers_upstream():
    releases = [Release(may(1), 100), Release(may(3), 300)]
    stay = residence_times(releases, {may(3): 400, may(5): 400})
    assert stay.daily_mortality == 0
    assert [fate.mean_days for fate in stay.releases] == approx([3, 1])
    assert [fate.passed for fate in stay.releases] == approx([100, 300])


def test_migrants_cannot_come_from_a_later_release():
    releases = [Release(may(1), 100), Release(may(5), 300), Release(may(9), 50)]
    stay = residence_times(releases, {may(2): 150, may(6): 200})
    assert stay.unexplained == approx(50)
    assert [fate.passed for fate in stay.releases] == approx([100, 200, 0])
    assert (stay.releases[2].remaining, stay.releases[2].mean_days) == (50, None)
