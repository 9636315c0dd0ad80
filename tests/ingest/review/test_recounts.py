from datetime import UTC, datetime, timedelta

import pytest

from fieldrecords.errors import InputError
from ingest.exports.review_tables import SPAN_COUNTS
from ingest.footage.requests import open_requests
from ingest.review.recounts import draw_within, give_up_night, recount_nights, undo_recount
from ingest.season import estimate_season
from tests.ingest.review.weir import HOUR, WEEK, draw_week, recount, watch, watched_week

FORTNIGHT = ("2026-05-04", "2026-05-17")


@pytest.fixture
def site(store, tmp_path):
    return watched_week(store, tmp_path)


def test_a_week_gets_one_night_with_half_an_hour_in_each_third_and_the_unit_is_asked(store, site):
    (night,) = draw_week(store, site)
    opens, _ = site.place.window.bounds(night.night)
    assert [(span.start - opens) // (HOUR * 8 / 3) for span in night.spans] == [0, 1, 2]
    assert {span.seconds for span in night.spans} == {1800}
    assert len(open_requests(store, site.name)) == 3
    assert draw_week(store, site) == [night]


def test_a_week_is_drawn_only_once_it_has_ended_and_from_the_same_seed(store, tmp_path):
    site = watched_week(store, tmp_path, season=FORTNIGHT)
    second = [night + timedelta(days=7) for night in WEEK]
    store.keep_time(site, datetime(2026, 5, 14, 12, tzinfo=UTC))
    watch(store, site, second[:3])
    (early,) = draw_week(store, site)
    watch(store, site, second[3:])
    store.keep_time(site, datetime(2026, 5, 18, 12, tzinfo=UTC))
    first, later = draw_week(store, site)
    assert first == early
    assert later.night in second
    assert later.draw.record.seed == first.draw.record.seed


def test_k_enters_equation_6_once_two_different_people_have_counted(store, site):
    (night,) = draw_week(store, site)
    recount(store, site, night, "One", [20, 18, 10])
    recount(store, site, night, " ONE", [20, 18, 10])
    recount(store, site, night, "Other", [22, 19])
    season = estimate_season(store, site)
    assert "no recounts or audit yet" in season.counting_error
    assert (season.counting_error_in, season.run.se) == (False, 0)
    assert not list(SPAN_COUNTS.rows(store, site))

    recount(store, site, night, "Other", [22, 19, 11])
    season = estimate_season(store, site)
    assert season.reviewer_cv == {"weir/A": pytest.approx(0.05657, abs=1e-5)}
    assert season.run.variance == pytest.approx(7 * (0.05657 * 80) ** 2, rel=1e-3)
    assert season.run.high == pytest.approx(560 + 1.96 * season.run.se)
    assert season.run.low == season.run.seen == 560
    assert not season.counting_error_in  # the machine counted 15 of their 50
    assert "differ from each other by 5.7%" in season.counting_error
    test = season.recounts.tests[0].test
    assert (test.t, test.df, test.p) == pytest.approx((-4, 2, 0.0572), abs=1e-4)
    assert list(SPAN_COUNTS.rows(store, site))


def test_each_camera_has_its_own_k_and_each_pair_its_own_test(store, tmp_path):
    site = watched_week(store, tmp_path, cameras="AB")
    a, b = draw_week(store, site)
    assert [span[1:] for span in a.spans] == [span[1:] for span in b.spans]
    recount(store, site, a, "One", [16, 16, 16])
    recount(store, site, a, "Other", [16, 18, 18])
    recount(store, site, b, "Third", [5, 5, 5])
    recount(store, site, b, "One", [10, 10, 10])
    season = estimate_season(store, site)
    assert season.reviewer_cv == pytest.approx({"weir/A": 0.05657, "weir/B": 0.4714}, abs=1e-4)
    assert [(t.first, t.second, t.differ) for t in season.recounts.tests] == [
        ("One", "Other", False), ("One", "Third", True),
    ]  # fmt: skip
    assert "One and Third differ steadily" in season.warnings[0]


def test_counts_cannot_be_changed_once_they_are_shown(store, site):
    (night,) = draw_week(store, site)
    recount(store, site, night, "One", [1, 2, 3])
    assert undo_recount(store, site, "One").net == 3
    assert recount_nights(store, site)[0].left_for("One") == night.spans[2:]
    recount(store, site, night, "One", [1, 2, 4])
    recount(store, site, night, "Other", [1, 2, 9])
    with pytest.raises(InputError, match="not waiting"):
        recount(store, site, night, "One", [1])
    with pytest.raises(InputError, match="no count that can"):
        undo_recount(store, site, "Other")
    with pytest.raises(InputError, match="finished"):
        give_up_night(store, site, "One", night.draw.id.hex())


def test_recounts_without_fish_give_no_k(store, site):
    (night,) = draw_week(store, site)
    for who in ("One", "Other"):
        recount(store, site, night, who, [0, 0, 0])
    assert not estimate_season(store, site).counting_error_in


def test_a_night_that_is_given_up_is_replaced_by_another(store, site):
    (lost,) = draw_week(store, site)
    give_up_night(store, site, "One", lost.draw.id.hex())
    (other,) = draw_week(store, site)
    assert other.night != lost.night


def test_a_recount_can_be_drawn_within_a_few_minutes_of_footage(store, site):
    start = site.place.window.bounds(WEEK[2])[0] + HOUR
    draw_within(store, site, "demo", "weir/A", start, start + timedelta(minutes=3))
    (night,) = recount_nights(store, site)
    assert [((s.start - start).seconds, s.seconds) for s in night.spans] == [
        (0, 60), (60, 60), (120, 60),
    ]  # fmt: skip
