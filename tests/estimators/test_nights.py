"""Eq. 1-6 against values worked by hand, and the properties that they must keep."""

import math
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.errors import EstimateError
from estimators.nights import estimate_nights
from estimators.season import NightCount, night_from_samples

FIRST = date(2026, 5, 4)


def night(number):
    return FIRST + timedelta(number)


def series(counts, camera=None, method="video"):
    return [NightCount(night(at), count, camera, method) for at, count in enumerate(counts)]


TRAP = NightCount(night(4), 70, method="trap")
ONE_STATION = [*series([40, 52, None, 96, None, 64, None]), TRAP]
TWO_CAMERAS = [
    *series([20, 28, None, 48, None, 32, None], "A"),
    *series([20, 24, 36, 48, None, None, 12], "B"),
    TRAP,
]


@pytest.mark.parametrize(
    ("counts", "options", "estimate", "variance"),
    [
        (ONE_STATION, {}, 539, 6486.67),
        (ONE_STATION, {"variance": "survey"}, 539, 1946),
        (ONE_STATION, {"reviewer_cv": 0.1}, 539, 6872.02),
        (TWO_CAMERAS, {}, 520, 3060),
        (TWO_CAMERAS, {"reviewer_cv": 0.1}, 520, 3254.25),
        (TWO_CAMERAS, {"reviewer_cv": {"A": 0.1, "B": 0}}, 520, 3060 + 6 / 4 * 70.5),
        (TWO_CAMERAS, {"reviewer_cv": {"A": 0.1}}, 520, 3254.25),
    ],
)
def test_worked_weeks(counts, options, estimate, variance):
    run = estimate_nights(counts, sill_share=0.8, **options)
    assert (run.estimate, run.se**2) == pytest.approx((estimate, variance), abs=0.005)
    assert run.high == pytest.approx(estimate + 1.96 * run.se)


def test_cameras_leave_trap_nights_out_of_n():
    [week] = estimate_nights(TWO_CAMERAS).weeks
    assert [(c.nights, c.sampled, c.expansion) for c in week.cameras] == [(6, 4, 1.5), (6, 5, 1.2)]
    assert (week.nights, week.sampled, week.trap_nights) == (7, 4, 1)


def test_the_catch_replaces_the_count_and_has_no_reviewer_error():
    run = estimate_nights([NightCount(night(4), 500), TRAP], sill_share=0.5, reviewer_cv=0.2)
    assert (run.estimate, run.se, run.seen) == (70, 0, 70)


def test_a_night_may_have_its_own_reviewer_cv():
    counts = [NightCount(night(0), 100, reviewer_cv=0), NightCount(night(1), 50)]
    assert estimate_nights(counts, reviewer_cv=0.1).se == pytest.approx(5)


def test_twenty_minutes_an_hour_is_the_mean_times_24():
    assert night_from_samples([3, 5, 0, 4], [20] * 4) == 72


@pytest.mark.parametrize(
    ("counts", "weekly"),
    [
        ([10] * 7 + [None] * 7 + [30] * 7, [70, 70, 210]),
        ([None] * 7 + [10] * 7, [70, 70]),
        ([10] * 7 + [18] + [None] * 6, [70, 18 + 6 * 11]),
        ([4] + [None] * 6 + [8] + [None] * 6 + [1] * 7, [40, 44, 7]),
    ],
)
def test_a_thin_week_is_joined_to_its_neighbour(counts, weekly):
    run = estimate_nights(series(counts))
    assert [week.estimate for week in run.weeks] == pytest.approx(weekly)
    assert "joined" in run.warnings[0]


def test_joined_weeks_have_the_variance_of_one_long_week():
    run = estimate_nights(series([10] * 7 + [18] + [None] * 6))
    assert run.variance == pytest.approx(14 * 6 / 13 * 56)
    assert [week.joined for week in run.weeks] == [False, True]


def test_a_short_last_week_that_is_complete_stands_alone():
    run = estimate_nights(series([1] * 7 + [9]))
    assert ([week.nights for week in run.weeks], run.warnings) == ([7, 1], ())


def test_a_camera_dead_for_a_week_borrows_only_its_own_counts():
    run = estimate_nights(series([5] * 7 + [None] * 7, "A") + series([1] * 7 + [2] * 7, "B"))
    assert [(c.estimate, c.joined) for c in run.weeks[1].cameras] == [(35, True), (14, False)]


def test_bounds_add_unsampled_nights_and_drop_others():
    run = estimate_nights(series([99, 10, 20]), first=night(1), last=night(4))
    assert (run.estimate, len(run.nightly)) == (60, 4)
    assert "left out" in run.warnings[0]


def test_fish_seen_on_an_unsampled_night_are_not_lost():
    run = estimate_nights([*series([1, 1]), NightCount(night(2), None, seen=500)])
    assert run.estimate >= run.low == 502


def test_video_and_visual_are_rivals_on_the_same_nights():
    both = series([10, 10, 10]) + series([12, 12], method="visual")
    assert estimate_nights(both).estimate == 30
    assert "--method visual" in estimate_nights(both).warnings[0]
    assert estimate_nights(both, method="visual").estimate == 36


def test_an_observer_may_stand_in_for_the_only_camera():
    counts = [*series([10, None, 10], "A"), NightCount(night(1), 40, method="visual")]
    assert (estimate_nights(counts).estimate, estimate_nights(counts).se) == (60, 0)


def test_run_timing():
    timing = estimate_nights(series([10, 0, 40, 39, 1, 10])).timing
    assert (timing.p10, timing.p50, timing.p90) == (night(0), night(2), night(4))
    assert estimate_nights(series([0, 0])).timing is None


@pytest.mark.parametrize(
    ("counts", "cause", "row"),
    [
        ([*series([1]), NightCount(night(1), -2, method="trap")], "negative", 1),
        (series([1, math.nan]), "not a number", 1),
        (series([1, 2]) + series([3]), "listed twice", 2),
        (series([1, 2], "A") + series([3]), "listed twice", 2),
        ([TRAP, TRAP], "listed twice", 1),
        (series([1], "A") + series([1], "B") + series([1]), "names none", 2),
        ([*series([1, 2]), NightCount(date(2062, 5, 6), 3)], "correct the date", 2),
        (series([None, None]), "no night", None),
        (series([5, None]), "at least two", None),
        (series([1, 2], "A") + series([None], "B"), "camera 'B'", None),
    ],
)
def test_bad_counts(counts, cause, row):
    with pytest.raises(EstimateError, match=cause) as refused:
        estimate_nights(counts)
    assert refused.value.row == row


FISH = st.integers(0, 100_000)
SHARES = st.floats(0.05, 1)


@st.composite
def seasons(draw):
    """One to three cameras, with gaps and trap nights, each sampled at least twice."""
    nights = draw(st.integers(2, 30))
    sure = draw(st.sets(st.integers(0, nights - 1), min_size=2, max_size=2))
    counts = []
    for camera in "ABC"[: draw(st.integers(1, 3))]:
        fish = [draw(FISH if at in sure else st.none() | FISH) for at in range(nights)]
        counts += series(fish, camera)
    trapped = draw(st.sets(st.integers(0, nights - 1), max_size=8)) - sure
    return counts + [NightCount(night(at), draw(FISH), method="trap") for at in sorted(trapped)]


@given(st.lists(FISH, min_size=1, max_size=30), st.sampled_from(["paper", "survey"]))
def test_a_complete_season_is_its_sum(counts, variance):
    run = estimate_nights(series(counts), variance=variance)
    assert (run.low, run.estimate, run.high, run.sampling_variance) == (*[sum(counts)] * 3, 0)


@given(seasons(), st.randoms(), SHARES)
def test_row_order_does_not_matter(counts, lots, share):
    shuffled = lots.sample(counts, len(counts))
    assert estimate_nights(shuffled, sill_share=share) == estimate_nights(counts, sill_share=share)


@given(seasons(), SHARES, st.floats(0, 1))
def test_the_lower_limit_holds_the_fish_seen_and_weeks_add_up(counts, share, cv):
    run = estimate_nights(counts, sill_share=share, reviewer_cv=cv)
    trapped = {c.night for c in counts if c.method == "trap"}
    seen = sum(c.count or 0 for c in counts if c.method == "trap" or c.night not in trapped)
    assert seen <= run.low <= run.estimate <= run.high
    assert all(week.seen <= week.low for week in run.weeks)
    assert sum(week.estimate for week in run.weeks) == pytest.approx(run.estimate)
    assert sum(week.variance for week in run.weeks) == pytest.approx(run.variance)


def test_a_night_on_which_more_fish_went_back_is_kept():
    run = estimate_nights(series([10, -4, 6, None]), sill_share=0.5)
    assert (run.estimate, run.seen) == (32, 12)
    assert run.warnings == (
        "negative counts are kept, as more fish going back than coming: 1 night, the first on "
        f"{night(1)}",
    )


def test_a_catch_far_below_the_nights_video_brings_a_warning():
    run = estimate_nights([*series([400] * 7), NightCount(night(2), 40, method="trap")])
    assert run.estimate == 2440
    assert "sample for species" in run.warnings[0]
