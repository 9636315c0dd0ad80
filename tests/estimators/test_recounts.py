"""The recount design, Eq. 5 and the paired t-test."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from scipy.stats import ttest_rel

from estimators.nights.recounts import Recount, Span, compare_reviewers, draw_recounts, reviewer_cv

FIRST = date(2026, 3, 7)  # The clocks go forward that night.
ZONE = ZoneInfo("America/Detroit")


def watched(nights):
    days = [FIRST + timedelta(at) for at in range(nights + 1)]
    return [
        Span(day, datetime.combine(day, time(21), ZONE), datetime.combine(morrow, time(5), ZONE))
        for day, morrow in pairwise(days)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_one_night_a_week_and_half_an_hour_in_each_third(seed):
    nights = {span.night: span for span in watched(21)}
    spans = draw_recounts(list(nights.values()), first=FIRST, seed=seed)
    assert [(span.night - FIRST).days // 7 for span in spans] == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    for at, span in enumerate(spans):
        whole = nights[span.night]
        dusk, dawn, start, end = (
            moment.astimezone(UTC) for moment in (whole.start, whole.end, span.start, span.end)
        )
        third = (dawn - dusk) / 3
        assert dusk + at % 3 * third <= start < end <= dusk + (at % 3 + 1) * third
        assert end - start == timedelta(minutes=30)


def test_the_draw_repeats_and_later_weeks_do_not_change_it():
    two_weeks = draw_recounts(watched(14), first=FIRST, seed=1)
    assert draw_recounts(watched(28)[::-1], first=FIRST, seed=1)[:6] == two_weeks
    chosen = {draw_recounts(watched(7), first=FIRST, seed=seed)[0].night for seed in range(60)}
    assert len(chosen) == 7


def test_equation_5():
    assert reviewer_cv([48, 52]) == pytest.approx(0.05657, abs=5e-6)
    assert reviewer_cv([0, 0]) is None


def test_k_is_a_cameras_mean_cv_of_nightly_sums():
    later = FIRST + timedelta(7)
    recounts = [
        Recount(FIRST, "A", 40, 30),
        Recount(FIRST, "A", 8, 22),
        Recount(later, "A", 9, 9),
        Recount(later, "B", 0, 0),
    ]
    result = compare_reviewers(recounts)
    assert result.reviewer_cv == {"A": pytest.approx(0.05657 / 2, abs=5e-6)}
    assert "'B'" in result.warnings[0]
    expected = ttest_rel([40, 8, 9, 0], [30, 22, 9, 0])
    assert (result.test.t, result.test.p) == pytest.approx((expected.statistic, expected.pvalue))


def test_reviewers_who_always_differ_alike_give_a_warning_and_no_infinity():
    result = compare_reviewers([Recount(FIRST, "A", n, n + 2) for n in (5, 9, 14)])
    assert result.test.t is None
    assert "second reviewer counts 2 more" in result.warnings[0]
