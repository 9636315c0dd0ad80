"""A camera's doubts about its own count, from the unit's context to the office's warnings."""

from datetime import UTC, date, datetime, timedelta

from device.sources import context as source_context
from device.sources.context import OutboxContext
from device.storage.outbox import Outbox
from fieldrecords.heartbeat import Heartbeat, SourceHealth
from fieldrecords.records.video import Doubt
from ingest.review.doubts import doubts_of_night
from ingest.season import estimate_season
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.problems import find_problems
from tests.office import make_site, watched_night

NIGHT, DUSK = date(2026, 5, 5), datetime(2026, 5, 6, 1, tzinfo=UTC)
ADVICE = "Most bodies were not counted. Check the fish length."


def doubt(from_minute, to_minute, **more):
    start, end = (DUSK + timedelta(minutes=minute) for minute in (from_minute, to_minute))
    return Doubt(source="A", time=start, end=end, reason="rejected", text=ADVICE, **more)


def test_a_nights_doubts_are_summed_and_the_season_names_the_night(store, tmp_path):
    site = make_site(tmp_path)
    store.keep_site(site)
    for night in (NIGHT - timedelta(days=1), NIGHT):
        store.add("betsie", "weir", watched_night(site, night, [2] * 8))
    assert not any("doubted" in warning for warning in estimate_season(store, site).warnings)
    unset_clock = doubt(200, 300, clock_suspect=True)
    store.add("betsie", "weir", [doubt(-5, 10), doubt(5, 20), doubt(60, 70), unset_clock])
    (found,) = doubts_of_night(store, site, NIGHT)
    assert (found.start, found.seconds, found.text) == (DUSK, 30 * 60, ADVICE)
    warnings = " ".join(estimate_season(store, site).warnings)
    assert "weir/A doubted its own count on the night of 2026-05-05." in warnings


def test_a_doubt_stays_in_a_units_health_for_a_while_and_is_a_problem(store, tmp_path, monkeypatch):
    context = OutboxContext("A", Outbox(tmp_path, "betsie", "weir"), "boot", draining=False)
    context.commit([doubt(0, 10)])
    sources = {"A": SourceHealth("watching", doubt=context.status.doubt)}
    well = {"clock": "network", "uptime_s": 1, "backlog": 0, "disk_free_mb": 9000, "disk_mb": 9999}
    heard = Heard(DUSK, Heartbeat(time=DUSK, sources=sources, **well))
    keep_heartbeat(store, "betsie", "weir", heard)
    (problem,) = find_problems(store, make_site(tmp_path), DUSK)
    assert (problem.kind, problem.source) == ("doubt", "A") and ADVICE in problem.text

    monkeypatch.setattr(source_context, "_DOUBT_S", 0)
    context.beat()
    assert context.status.doubt is None
