"""Decisions follow their fish through a recount of the footage."""

from datetime import timedelta

import pytest

from fieldrecords.records.review import Decision
from fieldrecords.records.video import Passage, Reject
from fieldrecords.records.watch import Span
from ingest.review.acts import keep, now
from ingest.review.decisions import add_fish, decide, undo
from ingest.review.fish import fish_between
from ingest.review.tallies import tally_night
from ingest.store.imports import importing, withdraw
from tests.ingest.review.weir import HOUR, WEEK, fish_of
from tests.office import make_site


@pytest.fixture
def site(store, tmp_path):
    store.keep_site(site := make_site(tmp_path))
    return site


def at(site, seconds):
    return site.place.window.bounds(WEEK[0])[0] + timedelta(seconds=seconds)


def count(store, site, counting, fish, rejects=(), import_id=None):
    """An hour's count. Each crossing is its second and its place along the sill."""
    records = [
        kind(
            source="A", time=at(site, t), direction="down", length_px=40, along=x, counting=counting
        )
        for kind, crossings in ((Passage, fish), (Reject, rejects))
        for t, x in crossings
    ]
    span = Span(source="A", time=at(site, 0), end=at(site, 0) + HOUR, counting=counting)
    store.add(site.name, "weir", [span, *records], import_id=import_id)


def states(store, site):
    return [(round(fish.along, 1), fish.state, fish.species) for fish in fish_of(store, site)]


def seen(store, site):
    return tally_night(store, site, WEEK[0])[0].seen


def test_decisions_go_to_the_same_fish_by_time_and_place(store, site):
    count(store, site, "first", [(100, 0.2), (100.3, 0.8), (200, 0.5)])
    left, right, _ = fish_of(store, site)
    decide(store, site, "One", left.id, "reject")
    decide(store, site, "One", right.id, "species", "coho")
    # By time alone, these two would change places.
    count(store, site, "second", [(100.1, 0.81), (100.4, 0.21), (200.2, 0.5)])
    assert states(store, site) == [
        (0.8, "confirmed", "coho"),
        (0.2, "rejected", None),
        (0.5, "open", None),
    ]
    assert seen(store, site) == 2
    assert undo(store, site, "One", WEEK[0])[1].state == "open"
    assert states(store, site)[0] == (0.8, "open", None)


def test_the_latest_decision_stands_through_several_counts(store, site):
    with importing(store, site.name, "first.mp4", "One") as first:
        count(store, site, "first", [(100, 0.2)], import_id=first)
    decide(store, site, "One", fish_of(store, site)[0].id, "reject")
    withdraw(store, site.name, first, "One")
    count(store, site, "second", [(100.5, 0.2)])
    assert seen(store, site) == 0
    decide(store, site, "Other", fish_of(store, site)[0].id, "confirm")
    count(store, site, "third", [(99.8, 0.2)])
    assert states(store, site) == [(0.2, "confirmed", None)]


def test_a_confirmed_fish_stays_when_the_recount_loses_it(store, site):
    others = [(300, 0.5), (400, 0.5)]
    count(store, site, "first", [(100, 0.2), (200, 0.8), *others])
    for fish in fish_of(store, site)[:2]:
        decide(store, site, "One", fish.id, "confirm")
    count(store, site, "second", others, rejects=[(200, 0.8)])
    assert [state for _, state, _ in states(store, site)] == ["added", "added", "open", "open"]
    assert seen(store, site) == 4


def test_a_confirmed_fish_goes_when_its_footage_does(store, site):
    with importing(store, site.name, "wrong-river.mp4", "One") as key:
        count(store, site, "first", [(100, 0.2)], import_id=key)
    decide(store, site, "One", fish_of(store, site)[0].id, "confirm")
    withdraw(store, site.name, key, "One")
    assert not fish_of(store, site)


def test_footage_given_another_start_does_not_count_its_confirmed_fish_twice(store, site):
    times = (100, 230, 410, 640)
    count(store, site, "first", [(t, 0.5) for t in times])
    for fish in fish_of(store, site):
        decide(store, site, "One", fish.id, "confirm")
    count(store, site, "second", [(t + 60, 0.5) for t in times])
    assert seen(store, site) == 4


@pytest.mark.parametrize("as_first_released", [False, True])
def test_an_added_fish_is_not_counted_again_when_a_recount_finds_it(store, site, as_first_released):
    count(store, site, "first", [(100, 0.2)])
    if as_first_released:
        act = {"time": at(site, 100.6), "who": "One", "made": now(store, site), "camera": "weir/A"}
        keep(store, site, Decision(**act, action="add", direction="down"))
    else:
        add_fish(store, site, "One", "weir/A", at(site, 100.6), "down")
    assert seen(store, site) == 2
    count(store, site, "second", [(100.1, 0.2)])
    assert seen(store, site) == 2
    count(store, site, "third", [(100, 0.2), (100.4, 0.7)])
    assert states(store, site) == [(0.2, "open", None), (0.7, "confirmed", None)]
    undo(store, site, "One", WEEK[0])
    assert (seen(store, site), states(store, site)[1][1]) == (2, "open")


def test_a_reject_counts_once_someone_confirms_it_and_only_once(store, site):
    count(store, site, "first", [], rejects=[(100, 0.2), (200, 0.5)])
    assert not fish_of(store, site)
    first, second = fish_between(store, site, at(site, 0), at(site, 300), rejects=True)
    assert decide(store, site, "One", first.id, "confirm").state == "added"
    add_fish(store, site, "One", "weir/A", at(site, 200.4), "down")
    decide(store, site, "Other", second.id, "confirm")
    tally = tally_night(store, site, WEEK[0])[0]
    assert (tally.machine, tally.added, tally.seen) == (0, 2, 2)
