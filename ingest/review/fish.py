"""The fish of a stretch of time: the machine's passages with people's decisions laid over them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from datetime import date, datetime
from functools import lru_cache
from itertools import chain, combinations
from operator import attrgetter
from typing import Literal

from msgspec import Struct

from counting.video.seam import same_fish
from fieldrecords.records.base import Record, to_us
from fieldrecords.records.review import Decision, Direction
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import LONGEST_SPAN, Span
from fieldrecords.site import Site
from ingest.store import Store, Stored
from ingest.store.watching import Watch

# "undone" is a fish that a person added and then took back.
State = Literal["open", "confirmed", "rejected", "added", "undone"]
OUT: tuple[State, ...] = ("rejected", "undone")  # of the count


class Fish(Struct, gc=False):
    """Its `id` is the passage's, or that of the decision that added it."""

    id: str
    camera: str
    us: int
    direction: Direction
    confidence: float | None = None  # None for a fish that a person added
    along: float = 0.5
    clock_suspect: bool = False  # it may belong to another night, so it is in none
    at_seam: bool = False  # the neighbouring camera has the same fish, and counts it
    state: State = "open"
    species: str | None = None
    who: str | None = None
    # When decisions took it out of the count (-1) or put it in (+1), in microseconds.
    changes: tuple[tuple[int, int], ...] = ()

    @property
    def sign(self) -> int:
        return 1 if self.direction == "down" else -1

    @property
    def by_machine(self) -> bool:
        return self.confidence is not None

    @property
    def counts(self) -> bool:
        return self.state not in OUT and not (self.at_seam or self.clock_suspect)


class _Crossing(Record, frozen=True, kw_only=True, tag=Passage.kind):
    """A passage without its track and cues, which take most of the time to read."""

    direction: Direction
    along: float = 0.5
    confidence: float = 1.0
    clock_suspect: bool = False
    counting: str = ""


def fish_between(store: Store, site: Site, start: datetime, end: datetime) -> list[Fish]:
    """Of every camera in the site file, in order of time. Not all of them count."""
    return _decided(store, site, _by_machine(store, site, start, end), start, end)


def fish_of_night(store: Store, site: Site, night: date) -> Sequence[Fish]:
    """The same for a whole night, without reading again what has not changed. Do not edit them."""
    bounds = site.place.window.bounds(night)
    kept = _memory_of(store, site.name, night)
    spans = store.stamp(site.name, [Span], bounds[0] - LONGEST_SPAN, bounds[1])

    def remembered(kinds: tuple[type[Record], ...], read: Callable[[], list[Fish]]) -> list[Fish]:
        stamp = store.stamp(site.name, kinds, *bounds), spans, site.text
        if (found := kept.get(kinds)) is None or found[0] != stamp:
            found = kept[kinds] = stamp, read()
        return found[1]

    def decided() -> list[Fish]:
        machine = remembered((Passage,), lambda: _by_machine(store, site, *bounds))
        return _decided(store, site, machine, *bounds)

    return remembered((Passage, Decision), decided)


@lru_cache(maxsize=4)  # the nights under review, and the one that is coming in
def _memory_of(_store: Store, _site: str, _night: date) -> dict[object, tuple[object, list[Fish]]]:
    return {}


def _by_machine(store: Store, site: Site, start: datetime, end: datetime) -> list[Fish]:
    watches = {name: Watch(store, site.name, name, start, end) for name in site.cameras}
    fish = {
        name: [
            Fish(key, name, us, c.direction, c.confidence, c.along, c.clock_suspect)
            for key, c in store.read_at_once(site.name, _Crossing, start, end, name)
            if not watch.is_replaced(c.counting, us := to_us(c.time))
        ]
        for name, watch in watches.items()
    }
    covers = {name: camera.covers for name, camera in site.cameras.items() if camera.covers}
    for first, second in combinations(covers, 2):
        one, other = (
            [(f.us / 1e6, f.direction, f.along) for f in fish[n]] for n in (first, second)
        )
        for _, at in same_fish(one, other, covers[first], covers[second]):
            fish[second][at].at_seam = True
        # While the first camera cannot see, its expansion already stands for the shared stretch.
        watched, _ = watches[first].sight()
        (low, high), (near, far) = sorted(covers[first]), covers[second]
        for each in fish[second]:
            if low <= near + each.along * (far - near) <= high and each.us not in watched:
                each.at_seam = True
    return list(chain.from_iterable(fish.values()))


def _decided(
    store: Store, site: Site, machine: list[Fish], start: datetime, end: datetime
) -> list[Fish]:
    fish = list(machine)
    histories: dict[str, list[tuple[bytes, Decision]]] = defaultdict(list)
    for key, _, decision in store.read(site.name, Decision, start, end):
        histories[decision.passage or key.hex()].append((key, decision))
        if decision.action == "add" and decision.direction and decision.camera in site.cameras:
            fish.append(Fish(key.hex(), decision.camera, to_us(decision.time), decision.direction))
    fish = [_replay(one, histories[one.id]) if one.id in histories else one for one in fish]
    return sorted(fish, key=attrgetter("us"))


def decisions_between(
    store: Store, site: Site, start: datetime | None, end: datetime | None
) -> list[Stored[Decision]]:
    """In the order they were made."""
    return sorted(store.read(site.name, Decision, start, end), key=lambda s: s.record.made)


def _replay(undecided: Fish, history: list[tuple[bytes, Decision]]) -> Fish:
    fish = copy(undecided)
    if len(history) > 1:
        history.sort(key=lambda entry: entry[1].made)
    standing: dict[bytes, Decision] = {}
    counted = exists = by_machine = fish.by_machine
    for key, decision in history:
        if decision.undoes:
            standing.pop(bytes.fromhex(decision.undoes), None)
        else:
            standing[key] = decision
        exists = by_machine or bytes.fromhex(fish.id) in standing
        rejected = bool(standing) and next(reversed(standing.values())).action == "reject"
        if counted != (exists and not rejected):
            counted = not counted
            fish.changes += ((to_us(decision.made), 1 if counted else -1),)
    for decision in standing.values():
        fish.who = decision.who
        fish.state = "confirmed" if by_machine else "added"
        if decision.action == "species":
            fish.species = decision.species
    if not counted:
        fish.state = "rejected" if exists else "undone"
    return fish
