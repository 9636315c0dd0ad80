"""The audit inside a season. The machine counts 80 fish a night, and 96 really pass."""

from datetime import timedelta

import pytest

from estimators.errors import EstimateError
from fieldrecords.errors import InputError
from fieldrecords.records.base import to_us
from fieldrecords.records.fieldwork import UnusableNight
from fieldrecords.records.watch import Span
from ingest.exports.review_tables import AUDIT
from ingest.review.audit import (
    count_audit,
    read_audit,
    set_audit_aside,
    skip_lost,
    undo_audit_count,
)
from ingest.review.decisions import add_fish, decide
from ingest.season import estimate_season
from tests.ingest.review.weir import (
    HOUR,
    WEEK,
    count_truly,
    draw_week,
    fish_of,
    marks,
    recount,
    start_audit,
    watch,
    watched_week,
)
from tests.office import make_site, passages

ONE_HOUR = 'night = ["21:00", "22:00"]\n'
EVERYTHING = 1500  # minutes


def open_site(store, folder, *, nights=WEEK, place="", **settings):
    return watched_week(store, folder, [80], nights=nights, place=ONE_HOUR + place, **settings)


def opens(site, night):
    return site.place.window.bounds(night)[0]


def missed(site, night):
    return passages(opens(site, night) + timedelta(seconds=1), 16)


def truth(site, nights=WEEK):
    fish = [p for n in nights for p in passages(opens(site, n), 80) + missed(site, n)]
    return [to_us(passage.time) for passage in fish]


def audit(store, site, minutes, nights=WEEK):
    start_audit(store, site, minutes)
    count_truly(store, site, truth(site, nights))
    return estimate_season(store, site)


def test_the_correction_and_its_variance_are_expanded_like_the_counts(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:5], place="sill_share = 0.8")
    season = audit(store, site, 60)
    rows = [dict(zip(AUDIT.columns, row, strict=True)) for row in AUDIT.rows(store, site)]
    scale = 7 / 5 / 0.8
    found = sum(row["error"] / row["chance"] for row in rows)
    variance = sum(r["error"] ** 2 * (1 - r["chance"]) / r["chance"] ** 2 for r in rows)
    assert len(rows) == 120
    assert season.audit.correction == pytest.approx(found * scale)
    assert season.run.estimate == pytest.approx((400 + found) * scale)
    assert season.run.variance == pytest.approx(variance * scale**2, rel=0.1)
    assert season.run.sampling_variance == pytest.approx(0)  # Eq. 2 does not see the audit's noise
    assert season.run.low < 480 * scale < season.run.high
    assert season.run.weeks[0].high == pytest.approx(season.run.high)
    assert season.counting_error_in


def test_nothing_changes_before_there_are_enough_counts(store, tmp_path):
    site = open_site(store, tmp_path)
    count_truly(store, site, truth(site), start_audit(store, site, 60)[:29])
    season = estimate_season(store, site)
    assert (season.audit, season.run.estimate, season.counting_error_in) == (None, 560, False)


def test_decisions_before_the_draw_are_not_corrected_again(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:2])
    for fish in missed(site, WEEK[0]):
        add_fish(store, site, "One", "weir/A", fish.time, "down")
    decide(store, site, "One", fish_of(store, site, WEEK[1])[0].id, "reject")  # wrongly
    season = audit(store, site, EVERYTHING)
    assert season.run.estimate == pytest.approx(7 * 96)
    assert season.audit.correction == pytest.approx(17 * 7 / 2)
    assert season.audit.spread.variance == 0


def test_putting_right_the_errors_that_the_audit_showed_leaves_the_total(store, tmp_path):
    site = open_site(store, tmp_path)
    before = audit(store, site, 30)
    shown = [row[0] for row in AUDIT.rows(store, site) if row[AUDIT.columns.index("error")]]
    for time in shown:
        add_fish(store, site, "One", "weir/A", time, "down")
    after = estimate_season(store, site)
    assert shown
    assert (after.run.estimate, after.run.se) == pytest.approx((before.run.estimate, before.run.se))
    assert after.audit.correction == pytest.approx(before.audit.correction - len(shown))


def test_passages_that_arrive_after_the_draw_are_not_corrected_again(store, tmp_path):
    site = open_site(store, tmp_path)
    audit(store, site, 30)
    store.add(site.name, "weir", [fish for night in WEEK for fish in missed(site, night)])
    season = estimate_season(store, site)
    assert (season.run.estimate, season.audit.correction) == pytest.approx((7 * 96, 0))


def test_k_is_added_only_for_nights_that_the_audit_does_not_cover(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:5])
    audit(store, site, 30)
    watch(store, site, WEEK[5:], [80])
    without_k = estimate_season(store, site)
    assert "The 2 nights not yet audited" in without_k.counting_error
    assert not without_k.counting_error_in
    assert [night.cameras[0].count for night in without_k.nights[5:]] == [80, 80]

    (night,) = draw_week(store, site)
    recount(store, site, night, "One", [16, 16, 16])
    recount(store, site, night, "Other", [16, 18, 18])
    season = estimate_season(store, site)
    from_k = season.run.variance - without_k.run.variance
    assert from_k == pytest.approx(2 * (0.05657 * 80) ** 2, rel=1e-3)
    assert not season.counting_error_in  # reviewers who agree say nothing of the machine

    season = audit(store, site, 30)
    assert season.audit.nights_left == 0
    assert season.run.variance == pytest.approx(season.audit.spread.variance)


def test_time_that_is_reported_late_joins_at_the_next_draw(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:1])
    start, rest = opens(site, WEEK[1]), opens(site, WEEK[1]) + HOUR * 0.75
    store.add(site.name, "weir", [Span(source="A", time=start, end=rest), *passages(start, 80)])
    audit(store, site, EVERYTHING)
    store.add(site.name, "weir", [Span(source="A", time=rest, end=start + HOUR)])
    assert estimate_season(store, site).nights[1].cameras[0].audited == 0.75
    assert len(start_audit(store, site, EVERYTHING)) == 30
    count_truly(store, site, truth(site))
    assert estimate_season(store, site).run.estimate == pytest.approx(7 * 96)


def test_a_gap_within_a_night_expands_the_correction_too(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:2])
    audit(store, site, EVERYTHING)
    start = opens(site, WEEK[0])
    store.add(site.name, "weir", [Span(source="A", time=start, end=start + HOUR / 4, blind="dark")])
    assert estimate_season(store, site).nights[0].cameras[0].count == pytest.approx(96)


def test_a_night_marked_unusable_takes_its_errors_with_it(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:3])
    start_audit(store, site, EVERYTHING)
    count_truly(store, site, truth(site, WEEK[:2]))  # all of the third night's were insects
    mark = UnusableNight(time=opens(site, WEEK[2]), night=WEEK[2], reason="mayflies")
    store.add(site.name, "", [mark])
    assert estimate_season(store, site).run.estimate == pytest.approx(7 * 96)


def test_a_machine_that_overcounts_or_sees_nothing_is_corrected(store, tmp_path):
    later = [night + timedelta(days=7) for night in WEEK[:2]]
    site = open_site(store, tmp_path, nights=WEEK[:2], season=("2026-05-04", "2026-05-17"))
    watch(store, site, later, [0])
    season = audit(store, site, EVERYTHING, nights=later)
    assert [week.estimate for week in season.run.weeks] == pytest.approx([0, 7 * 96])
    assert [week.seen for week in season.run.weeks] == [160, 0]


def test_a_week_corrected_below_zero_takes_the_rest_from_other_weeks(store, tmp_path):
    later = [night + timedelta(days=7) for night in WEEK]
    site = open_site(store, tmp_path, season=("2026-05-04", "2026-05-17"))
    watch(store, site, later, [80])
    true_times = truth(site, later)
    spans = start_audit(store, site, 30)
    count_truly(store, site, true_times)
    first = next(span for span in spans if span.start < opens(site, later[0]))
    count_audit(store, site, "One", first, marks(0, up=15))
    season = estimate_season(store, site)
    assert season.run.weeks[0].estimate == 0
    assert season.run.estimate == pytest.approx(14 * 80 + season.audit.correction)
    assert sum(week.variance for week in season.run.weeks) == pytest.approx(season.run.variance)


def test_a_new_draw_puts_the_waiting_spans_back(store, tmp_path):
    site = open_site(store, tmp_path)
    first = start_audit(store, site, 30)
    count_truly(store, site, truth(site), first[:40])
    assert start_audit(store, site, 15)[:20] == first[40:]
    assert len(read_audit(store, site).spans) == 70


def test_undoing_a_count_makes_its_span_wait_again(store, tmp_path):
    site = open_site(store, tmp_path)
    spans = start_audit(store, site, 15)
    count_truly(store, site, truth(site))
    undo_audit_count(store, site, "One")
    assert read_audit(store, site).waiting == spans[-1:]
    assert estimate_season(store, site).audit is None


def test_an_audit_that_is_set_aside_leaves_the_estimate_and_another_can_start(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:2])
    audit(store, site, 30)
    set_audit_aside(store, site, "One")
    assert estimate_season(store, site).run.estimate == 560
    start_audit(store, site, EVERYTHING, seed=2)
    count_truly(store, site, truth(site))
    assert estimate_season(store, site).run.estimate == pytest.approx(7 * 96)


def test_what_cannot_be_audited_is_refused(store, tmp_path):
    site = open_site(store, tmp_path, nights=[])
    with pytest.raises(EstimateError, match="no watched footage"):
        start_audit(store, site, 30)
    watch(store, site, WEEK, [80])
    for minutes in (0, 1501, float("nan")):
        with pytest.raises(InputError, match="budget"):
            start_audit(store, site, minutes)
    span = start_audit(store, site, 1)[0]
    with pytest.raises(InputError, match="outside the span"):
        count_audit(store, site, "One", span, [(30_001, "down")])
    with pytest.raises(InputError, match="no longer in the audit"):
        count_audit(store, site, "One", span.with_lead_in, [])


def test_nights_whose_video_is_lost_keep_their_counts_and_the_season_says_so(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:3])
    spans = start_audit(store, site, EVERYTHING)
    skip_lost(store, site, [span for span in spans if span.start < opens(site, WEEK[1])])
    count_truly(store, site, truth(site))
    season = estimate_season(store, site)
    assert [night.cameras[0].count for night in season.nights[:3]] == pytest.approx([80, 96, 96])
    assert "The one night not yet audited" in season.counting_error


def test_an_audit_outlives_a_change_to_the_nights_hours(store, tmp_path):
    site = open_site(store, tmp_path, nights=WEEK[:2])
    audit(store, site, EVERYTHING)
    site = make_site(tmp_path, place='night = ["21:30", "22:00"]')
    store.keep_site(site)
    assert estimate_season(store, site).run.estimate == pytest.approx(7 * 48)
