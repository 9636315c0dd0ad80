"""Carries reviewers' decisions along with footage whose start is corrected at the office."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from fieldrecords.errors import InputError
from fieldrecords.records.base import from_us
from fieldrecords.records.review import Decision
from fieldrecords.site import Site
from ingest.footage.counting import CountedVideos
from ingest.review.decisions import add_fish, decide
from ingest.review.fish import Fish, fish_between
from ingest.store import Store

# The same footage is counted with the same settings, so a fish hardly moves.
_SAME_FISH = timedelta(seconds=1)
_SAME_PLACE = 0.1  # of the sill
_DECIDED = ("confirmed", "rejected", "added")


@contextmanager
def carrying_decisions(store: Store, site: Site, counts: Iterable[CountedVideos]) -> Iterator[None]:
    """Store the counts inside this. Each decision is then made again, in its reviewer's name."""
    with store.transaction():
        decided = [each for counted in counts for each in _decided_in(store, site, counted)]
        yield
        taken: set[str] = set()
        for fish, now_us in decided:
            with suppress(InputError):  # an added fish that now lies outside the season's nights
                _decide_again(store, site, fish, now_us, taken)


def _decided_in(store: Store, site: Site, counted: CountedVideos) -> Iterator[tuple[Fish, int]]:
    """Each with the time that it is to have."""
    for start_us, end_us, later_us in counted.moves:
        times = from_us(start_us), from_us(end_us)
        if any(store.read(site.name, Decision, *times)):
            for fish in fish_between(store, site, *times, rejects=True):
                if fish.camera == counted.camera and fish.state in _DECIDED:
                    yield fish, fish.us + later_us


def _decide_again(store: Store, site: Site, old: Fish, now_us: int, taken: set[str]) -> None:
    now, who = from_us(now_us), old.who or ""
    alike = [
        fish
        for fish in fish_between(store, site, now - _SAME_FISH, now + _SAME_FISH, rejects=True)
        if (fish.camera, fish.direction) == (old.camera, old.direction) and fish.id not in taken
        if old.confidence is not None and abs(fish.along - old.along) <= _SAME_PLACE
    ]
    new = min(alike, key=lambda fish: abs(fish.us - now_us), default=None)
    if new is None and old.state != "rejected":
        new = add_fish(store, site, who, old.camera, now, old.direction)
    if new is None:
        return
    taken.add(new.id)
    if old.state == "rejected":
        decide(store, site, who, new.id, "reject")
    elif old.species:
        decide(store, site, who, new.id, "species", old.species)
    elif new.state != "added":
        decide(store, site, who, new.id, "confirm")
