"""Storing what people do, in order, and reading back what has not been taken back."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import TypeVar

from fieldrecords.records.base import from_us, record_id, to_us
from fieldrecords.records.review import Act, Retraction
from fieldrecords.site import Site
from ingest.store import OFFICE, Store, Stored
from ingest.store.calendar import reach

A = TypeVar("A", bound=Act)


def now(store: Store, site: Site) -> datetime:
    """Later than every earlier act, even if the office's clock has been set back."""
    with store.transaction():
        last_us = store.state("review", site.name, "last act", int) or 0
        us = max(to_us(datetime.now(UTC)), last_us + 1)
        store.put_state("review", site.name, "last act", us)
    return from_us(us)


def keep(store: Store, site: Site, act: A) -> Stored[A]:
    store.add(site.name, OFFICE, [act])
    return Stored(record_id(site.name, OFFICE, act), OFFICE, act)


def retract(store: Store, site: Site, who: str, acts: Iterable[Stored[A]]) -> None:
    with store.transaction():
        for key, _, act in acts:
            made = now(store, site)
            keep(store, site, Retraction(time=act.time, who=who, made=made, undoes=key.hex()))


def season_bounds(site: Site) -> tuple[datetime, datetime]:
    window, (first, last) = site.place.window, site.place.season
    return window.bounds(first)[0], window.bounds(last)[1]


def acts_of(store: Store, site: Site, kind: type[A]) -> list[Stored[A]]:
    """The season's, oldest first."""
    found = store.read(site.name, kind, *reach(store, site))
    return sorted(found, key=lambda stored: stored.record.made)


def retractions(store: Store, site: Site) -> dict[str, Retraction]:
    """By the id of what was taken back."""
    return {act.undoes: act for _, _, act in acts_of(store, site, Retraction)}


def standing(store: Store, site: Site, kind: type[A]) -> list[Stored[A]]:
    """Those of the season that have not been taken back, oldest first."""
    gone = retractions(store, site)
    return [stored for stored in acts_of(store, site, kind) if stored.id.hex() not in gone]


def person(name: str) -> str:
    """What tells one reviewer from another: "One" and " one" are the same."""
    return " ".join(name.casefold().split())
