from datetime import UTC, datetime, timedelta

import pytest

from fieldrecords.errors import InputError
from fieldrecords.records import decode_field_record, encode
from fieldrecords.records.base import to_us
from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.review import Decision
from fieldrecords.records.video import Passage
from ingest.exports.review_tables import DECISIONS
from ingest.review.decisions import add_fish, decide, species_choices, undo
from ingest.season import estimate_season
from ingest.store.imports import importing, withdraw
from tests.ingest.review.weir import HOUR, WEEK, fish_of, watched_week
from tests.office import passages


@pytest.fixture
def site(store, tmp_path):
    return watched_week(store, tmp_path, [10] + [0] * 7, place='species = "steelhead"')


def opens(site):
    return site.place.window.bounds(WEEK[0])[0]


def first_night(store, site):
    return estimate_season(store, site).nights[0].cameras[0]


def test_decisions_change_the_count_and_the_machines_count_stays(store, site):
    fish = fish_of(store, site)
    decide(store, site, "One", fish[0].id, "confirm")
    decide(store, site, "One", fish[1].id, "reject")
    decide(store, site, "Other", fish[1].id, "reject")  # twice is still one fish
    for direction in ("down", "down", "down", "up"):
        add_fish(store, site, "One", "weir/A", opens(site) + HOUR, direction)
    tally = first_night(store, site).tally
    assert (tally.machine, tally.seen, tally.undecided) == (10, 11, 8)
    assert (tally.confirmed, tally.rejected, tally.added) == (1, 1, 4)
    assert estimate_season(store, site).run.estimate == 71
    assert len(list(store.read(site.name, Passage))) == 70


def test_undo_is_another_record_and_goes_back_one_decision_at_a_time(store, site):
    fish = fish_of(store, site)[0]
    decide(store, site, "One", fish.id, "species", " brown  trout")
    decide(store, site, "One", fish.id, "reject")
    back = undo(store, site, "one", WEEK[0])[1]
    assert (back.state, back.species) == ("confirmed", "brown trout")
    back = undo(store, site, "One", WEEK[0])[1]
    assert (back.state, back.species, back.who) == ("open", None, None)
    with pytest.raises(InputError, match="nothing to undo"):
        undo(store, site, "One", WEEK[0])
    rows = [dict(zip(DECISIONS.columns, row, strict=True)) for row in DECISIONS.rows(store, site)]
    assert [(row["action"], row["undone"]) for row in rows] == [
        ("species", True), ("reject", True), ("undo", False), ("undo", False),
    ]  # fmt: skip
    assert (rows[0]["who"], rows[0]["passage"], rows[2]["undoes"]) == (
        "One",
        fish.id,
        rows[1]["id"],
    )
    assert abs(rows[0]["made"] - datetime.now(UTC)) < HOUR


def test_undo_leaves_other_peoples_decisions(store, site):
    fish = fish_of(store, site)
    decide(store, site, "One", fish[0].id, "reject")
    decide(store, site, "Other", fish[1].id, "reject")
    undo(store, site, "One", WEEK[0])
    assert [one.state for one in fish_of(store, site)[:2]] == ["open", "rejected"]


def test_an_added_fish_can_be_rejected_or_taken_back(store, site):
    added = add_fish(store, site, "One", "weir/A", opens(site), "down")
    decide(store, site, "Other", added.id, "reject")
    assert first_night(store, site).count == 10
    decide(store, site, "Other", added.id, "confirm")
    assert first_night(store, site).count == 11
    undo(store, site, "One", WEEK[0])
    assert first_night(store, site).count == 10


def test_decisions_keep_their_order_when_the_clock_is_set_back(store, site):
    fish = fish_of(store, site)[0]
    store.put_state("review", site.name, "last act", to_us(datetime.now(UTC) + HOUR))
    decide(store, site, "One", fish.id, "confirm")
    decide(store, site, "One", fish.id, "reject")
    assert fish_of(store, site)[0].state == "rejected"


def test_a_rejection_goes_with_its_passage_when_the_import_is_withdrawn(store, site):
    with importing(store, site.name, "old.mp4", "One") as key:
        store.add(site.name, "weir", passages(opens(site) + HOUR, 1), import_id=key)
    decide(store, site, "One", fish_of(store, site)[-1].id, "reject")
    withdraw(store, site.name, key, "One")
    assert first_night(store, site).count == 10


def test_other_species_are_taken_out_by_name_or_by_the_traps_share_but_not_both(store, site):
    fish = fish_of(store, site)
    decide(store, site, "One", fish[1].id, "species", "Coho")
    assert first_night(store, site).count == 9
    time = site.place.window.bounds(WEEK[6])[0]
    catches = (("steelhead", 9), ("sucker", 1))
    store.add(
        site.name, "", [TrapCatch(time=time, night=WEEK[6], count=n, species=s) for s, n in catches]
    )
    assert first_night(store, site).count == 10
    assert estimate_season(store, site).species.total.estimate == pytest.approx(
        63 * 69 / 70
    )  # one fish is a known coho
    assert species_choices(store, site)[:3] == ["steelhead", "sucker", "coho"]


def test_passages_from_a_unit_without_the_time_are_left_out_and_named(store, site):
    lost = Passage(source="A", time=opens(site), direction="down", length_px=9, clock_suspect=True)
    store.add(site.name, "weir", [lost])
    season = estimate_season(store, site)
    assert season.run.estimate == 70
    assert "clock was not set: 1" in season.warnings[0]


def test_what_cannot_be_decided_is_refused_and_nothing_is_stored(store, site):
    for fish_id in ("", "zz", "00" * 16):
        with pytest.raises(InputError, match="no such fish"):
            decide(store, site, "One", fish_id, "reject")
    with pytest.raises(InputError, match="at most 60"):
        decide(store, site, "One", fish_of(store, site)[0].id, "species", "x" * 61)
    with pytest.raises(InputError, match="no camera"):
        add_fish(store, site, "One", "weir/Z", opens(site), "down")
    for offset in (timedelta(hours=12), timedelta(days=30)):
        with pytest.raises(InputError, match="outside the season's nights"):
            add_fish(store, site, "One", "weir/A", opens(site) + offset, "down")
    assert not list(store.read(site.name, Decision))


def test_a_unit_cannot_send_a_decision(store, site):
    decide(store, site, "One", fish_of(store, site)[0].id, "reject")
    with pytest.raises(ValueError, match="decision"):
        decode_field_record(encode(next(store.read(site.name, Decision)).record))
