"""Deciding about single fish: confirm, reject, set the species, add a missed one, undo."""

from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from typing import Literal

from fieldrecords.errors import InputError
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.review import Decision, Direction
from fieldrecords.site import Site
from ingest.review.acts import keep, now, person, season_bounds
from ingest.review.fish import OUT, Fish, decisions_between, fish_between
from ingest.review.following import BESIDE, record_of
from ingest.store import Store, Stored

Action = Literal["confirm", "reject", "species"]

LONGEST_SPECIES_NAME = 60
# Offered after the site's own species and those of its trap catch.
USUAL_SPECIES = ("steelhead", "coho", "Chinook", "brown trout")
SPECIES_ON_KEYS = 6
# Far enough each way to hold the same fish as another count has it.
_AROUND = timedelta(seconds=5)


def find_fish(store: Store, site: Site, fish_id: str) -> Fish:
    """Any text is safe to give it."""
    try:
        key = bytes.fromhex(fish_id)
    except ValueError:
        key = b""
    added = store.get(site.name, Decision, key)
    if record := added.record if added else record_of(store, site.name, key.hex()):
        around = record.time - _AROUND, record.time + _AROUND
        for fish in fish_between(store, site, *around, rejects=True):
            if key.hex() in (fish.id, *fish.formerly):
                return fish
    raise InputError(f"{site.title} has no such fish; its import may have been withdrawn")


def decide(
    store: Store,
    site: Site,
    who: str,
    fish_id: str,
    action: Action,
    species: str = "",
) -> Fish:
    """Setting the species also confirms the fish. An empty name clears the species."""
    decide_many(store, site, who, [(fish_id, action, species)])
    return find_fish(store, site, fish_id)


def decide_many(
    store: Store, site: Site, who: str, answers: Iterable[tuple[str, Action, str]]
) -> list[str]:
    """All or none. Returns the decisions' ids, by which they can be undone together."""
    with store.transaction():
        return [_decide(store, site, who, *answer).id.hex() for answer in answers]


def _decide(
    store: Store, site: Site, who: str, fish_id: str, action: Action, species: str
) -> Stored[Decision]:
    species = " ".join(species.split())
    if len(species) > LONGEST_SPECIES_NAME:
        raise InputError(f"a species' name has at most {LONGEST_SPECIES_NAME} characters")
    with store.transaction():
        fish = find_fish(store, site, fish_id)
        if fish.state == "undone":
            raise InputError("whoever added that fish has taken it back")
        decision = Decision(
            time=from_us(fish.us),
            who=who,
            made=now(store, site),
            camera=fish.camera,
            action=action,
            passage=fish.id,
            species=species if action == "species" and species else None,
        )
        return keep(store, site, decision)


def add_fish(
    store: Store, site: Site, who: str, camera: str, time: datetime, direction: Direction
) -> Fish:
    if camera not in site.cameras:
        raise InputError(f"{site.title} has no camera {camera!r}")
    start, end = season_bounds(site)
    if not (start <= time < end and site.place.window.night_of(time)):
        raise InputError("that moment is outside the season's nights, where no fish is counted")
    with store.transaction():
        beside_ms = [
            round((fish.us - to_us(time)) / 1000)
            for fish in fish_between(store, site, time - BESIDE, time + BESIDE)
            if (fish.camera, fish.direction) == (camera, direction)
            and (
                fish.by_machine or (fish.state not in OUT and record_of(store, site.name, fish.id))
            )
        ]
        decision = Decision(
            time=time,
            who=who,
            made=now(store, site),
            camera=camera,
            action="add",
            direction=direction,
            beside_ms=tuple(beside_ms),
        )
        added = keep(store, site, decision)
    return find_fish(store, site, added.id.hex())


def undo(store: Store, site: Site, who: str, night: date) -> tuple[Decision, Fish]:
    """Takes back this person's latest standing decision of the night, and returns it."""
    with store.transaction():
        decisions = decisions_between(store, site, *site.place.window.bounds(night))
        undone = {decision.undoes for _, _, decision in decisions}
        for key, _, last in reversed(decisions):
            if not last.undoes and key.hex() not in undone and person(last.who) == person(who):
                break
        else:
            raise InputError("you have nothing to undo in this night")
        _take_back(store, site, who, key, last)
    return last, find_fish(store, site, last.passage or key.hex())


def undo_many(store: Store, site: Site, who: str, ids: Collection[str]) -> None:
    """Takes back these decisions, which must be this person's own."""
    with store.transaction():
        for key in map(bytes.fromhex, ids):
            stored = store.get(site.name, Decision, key)
            if not stored or stored.record.undoes or person(stored.record.who) != person(who):
                raise InputError("you can undo only your own decisions")
            _take_back(store, site, who, key, stored.record)


def _take_back(store: Store, site: Site, who: str, key: bytes, decision: Decision) -> None:
    undoing = Decision(
        time=decision.time,
        who=who,
        made=now(store, site),
        camera=decision.camera,
        action="undo",
        passage=decision.passage or key.hex(),
        undoes=key.hex(),
    )
    keep(store, site, undoing)


def species_choices(store: Store, site: Site) -> list[str]:
    """The names to put on the number keys, the likeliest first."""
    trapped = store.read(site.name, TrapCatch, *season_bounds(site))
    names: dict[str, str] = {}
    for name in (site.place.species, *(stored.record.species for stored in trapped)):
        if name:
            names.setdefault(name.casefold(), name)
    others = [name for name in USUAL_SPECIES if name.casefold() not in names]
    return [*names.values(), *others][:SPECIES_ON_KEYS]
