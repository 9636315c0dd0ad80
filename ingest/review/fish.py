"""The fish of a stretch of time: the machine's verdicts with people's decisions laid over them."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import chain, combinations
from operator import attrgetter
from typing import Literal

from msgspec import Struct

from counting.video.learning.marks import Sighting
from counting.video.seam import same_fish
from fieldrecords.records.base import Record, to_us
from fieldrecords.records.review import Decision, Direction
from fieldrecords.records.video import Crossed, Passage, Reject
from fieldrecords.records.watch import LONGEST_SPAN, Span
from fieldrecords.site import Site
from ingest.review.following import Former, follow_added, follow_recounts, record_of, sighting_of
from ingest.review.left_behind import left_behind
from ingest.review.models import Judge, judge_of, models_stamp
from ingest.store import Store, Stored
from ingest.store.watching import Watch

# "undone" is a fish that a person added and then took back. "doubtful" is something that the
# machine turned down and that nobody has decided; once someone confirms it, it is "added".
State = Literal["open", "confirmed", "rejected", "added", "undone", "doubtful"]
OUT: tuple[State, ...] = ("rejected", "undone", "doubtful")  # of the count

_History = list[tuple[bytes, Decision]]
# Read beyond a stretch's ends, since a decision may lie a few seconds from its fish.
_MARGIN = timedelta(seconds=15)


class Fish(Struct, gc=False):
    """Its `id` is the machine's record's, or that of the decision that added it."""

    id: str
    camera: str
    us: int
    direction: Direction
    confidence: float | None = None  # None for a fish that the machine has no track of
    along: float = 0.5
    clock_suspect: bool = False  # it may belong to another night, so it is in none
    by_machine: bool = False  # the machine counts it
    model: str = ""  # the taught model that judged it
    features: bytes = b""
    log_odds: float | None = None  # the counter's own
    at_seam: bool = False  # the neighbouring camera has the same fish, and counts it
    state: State = "open"
    species: str | None = None
    who: str | None = None
    decided_us: int = 0  # when the decision that stands was made
    formerly: tuple[str, ...] = ()  # other ids under which people have decided about it
    # When decisions took it out of the count (-1) or put it in (+1), in microseconds.
    changes: tuple[tuple[int, int], ...] = ()

    @property
    def sign(self) -> int:
        return 1 if self.direction == "down" else -1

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
    features: bytes = b""
    log_odds: float | None = None
    model: str = ""


class _TurnedDown(_Crossing, frozen=True, kw_only=True, tag=Reject.kind):
    pass


def fish_between(
    store: Store,
    site: Site,
    start: datetime,
    end: datetime,
    *,
    rejects: bool = False,
    judges: Mapping[str, Judge] | None = None,
) -> list[Fish]:
    """Of every camera in the site file, in order of time. Not all of them count.

    `rejects` adds those that neither the machine nor a person has counted. `judges` shows what
    other models would make of some cameras.
    """
    machine = _by_machine(store, site, start, end, judges or {})
    fish = _decided(store, site, machine, start, end)
    return fish if rejects else _ever_counted(fish)


def fish_of_night(
    store: Store, site: Site, night: date, *, rejects: bool = False
) -> Sequence[Fish]:
    """The same for a whole night, without reading again what has not changed. Do not edit them."""
    bounds = site.place.window.bounds(night)
    kept = _memory_of(store, site.name, night)

    def remembered(what: str, stamp: object, read: Callable[[], list[Fish]]) -> list[Fish]:
        if (found := kept.get(what)) is None or found[0] != stamp:
            found = kept[what] = stamp, read()
        return found[1]

    def decided() -> list[Fish]:
        stamp = _machine_stamp(store, site, *bounds)
        machine = remembered("machine", stamp, lambda: _by_machine(store, site, *bounds, {}))
        return _decided(store, site, machine, *bounds)

    fish = remembered("decided", fish_stamp(store, site, *bounds), decided)
    return fish if rejects else _ever_counted(fish)


def stored_record(store: Store, site: Site, fish: Fish) -> Stored[Crossed] | None:
    """The machine's record of it, with its track. None for a fish that a person added."""
    record = record_of(store, site.name, fish.id)
    return Stored(bytes.fromhex(fish.id), fish.camera.partition("/")[0], record) if record else None


def fish_stamp(store: Store, site: Site, start: datetime, end: datetime) -> object:
    """Changes whenever the fish of this stretch may have."""
    decisions = store.stamp(site.name, [Decision], start - _MARGIN, end + _MARGIN)
    return _machine_stamp(store, site, start, end), decisions


def _machine_stamp(store: Store, site: Site, start: datetime, end: datetime) -> object:
    return (
        store.stamp(site.name, [Passage, Reject], start - _MARGIN, end + _MARGIN),
        store.stamp(site.name, [Span], start - LONGEST_SPAN, end + _MARGIN),
        models_stamp(store, site),
        (start, end),
        [(name, camera.covers, camera.view) for name, camera in site.cameras.items()],
    )


@lru_cache(maxsize=4)  # the nights under review, and the one that is coming in
def _memory_of(_store: Store, _site: str, _night: date) -> dict[object, tuple[object, list[Fish]]]:
    return {}


def _ever_counted(fish: list[Fish]) -> list[Fish]:
    return [one for one in fish if one.by_machine or one.changes]


def _by_machine(
    store: Store, site: Site, start: datetime, end: datetime, judges: Mapping[str, Judge]
) -> list[Fish]:
    start, end = start - _MARGIN, end + _MARGIN
    watches = {name: Watch(store, site.name, name, start, end) for name in site.cameras}
    fish: dict[str, list[Fish]] = {name: [] for name in watches}
    for name, watch in watches.items():
        for kind, counted in ((_Crossing, True), (_TurnedDown, False)):
            fish[name] += (
                Fish(
                    *(key, name, us, c.direction, c.confidence, c.along, c.clock_suspect),
                    *(counted, c.model, c.features, c.log_odds),
                    state="open" if counted else "doubtful",
                )
                for key, c in store.read_at_once(site.name, kind, start, end, name)
                if not watch.is_replaced(c.counting, us := to_us(c.time))
            )
        judge = judges.get(name) or judge_of(store, site, name)
        for at, ruling in judge.rulings(fish[name]).items():
            one = fish[name][at]
            one.by_machine, one.confidence, one.model = ruling
            one.state = "open" if one.by_machine else "doubtful"
    _mark_seams(site, fish, watches)
    return list(chain.from_iterable(fish.values()))


def _mark_seams(site: Site, fish: dict[str, list[Fish]], watches: dict[str, Watch]) -> None:
    covers = {name: camera.covers for name, camera in site.cameras.items() if camera.covers}

    def leave_out(keeper: str, other: str, *, counted: bool) -> None:
        kept = [f for f in fish[keeper] if f.by_machine and (counted or not f.at_seam)]
        own = [f for f in fish[other] if f.by_machine == counted]
        one, two = ([(f.us / 1e6, f.direction, f.along) for f in side] for side in (kept, own))
        for _, at in same_fish(one, two, covers[keeper], covers[other]):
            own[at].at_seam = True

    for first, second in combinations(covers, 2):
        leave_out(first, second, counted=True)
        # While the first camera cannot see, its expansion already stands for the shared stretch.
        watched, _ = watches[first].sight()
        (low, high), (near, far) = sorted(covers[first]), covers[second]
        for each in fish[second]:
            if low <= near + each.along * (far - near) <= high and each.us not in watched:
                each.at_seam = True
        # Confirming what one camera turned down must not add a fish that the other has counted.
        leave_out(first, second, counted=False)
        leave_out(second, first, counted=False)


def _decided(
    store: Store, site: Site, machine: list[Fish], start: datetime, end: datetime
) -> list[Fish]:
    wide = start - _MARGIN, end + _MARGIN
    histories: dict[str, dict[str, _History]] = defaultdict(lambda: defaultdict(list))
    for key, _, decision in store.read(site.name, Decision, *wide):
        histories[decision.camera][decision.passage or key.hex()].append((key, decision))
    fish = [one for one in machine if one.camera not in histories]
    for camera in histories.keys() & site.cameras.keys():
        own = {one.id: one for one in machine if one.camera == camera}
        others = {key: found[0][1] for key, found in histories[camera].items() if key not in own}
        for lapsed in left_behind(store, site.name, camera, others):
            del histories[camera][lapsed]
        _follow_recounts(store, site, camera, wide, own, histories[camera])
        fish += _with_decisions(store, site, own, histories[camera])
    start_us, end_us = to_us(start), to_us(end)
    return sorted((f for f in fish if start_us <= f.us < end_us), key=attrgetter("us", "camera"))


def _follow_recounts(
    store: Store,
    site: Site,
    camera: str,
    times: tuple[datetime, datetime],
    fish: dict[str, Fish],
    histories: dict[str, _History],
) -> None:
    """Moves the histories of an earlier count's records to the fish that they now are."""
    gone = ((key, record_of(store, site.name, key)) for key in histories if key not in fish)
    if not (lost := [Former(key, record) for key, record in gone if record]):
        return
    view = site.cameras[camera].view
    watched, _ = Watch(store, site.name, camera, *times).sight()
    current = {
        key: sighting_of(record, view)
        for kind in (Passage, Reject)
        for key, record in store.read_at_once(site.name, kind, *times, camera)
        if key in fish
    }
    now_is, untracked = follow_recounts(store, view, current, lost)
    for key, record in untracked:
        # Where nothing is watched any more, the footage was taken away and its fish with it.
        if (us := to_us(record.time)) in watched:
            fish[key] = Fish(key, camera, us, record.direction, None, record.along)
    for old, new in now_is.items():
        histories[new] += histories.pop(old)


def _with_decisions(
    store: Store, site: Site, fish: dict[str, Fish], histories: dict[str, _History]
) -> list[Fish]:
    decided = {k: _replay(one, histories[k]) if k in histories else one for k, one in fish.items()}
    entries = [entry for history in histories.values() for entry in history]
    adds = {key.hex(): decision for key, decision in entries if decision.action == "add"}
    undone = {decision.undoes for _, decision in entries}
    same: dict[str, str] = {}
    if standing := {key: add for key, add in adds.items() if key not in undone}:
        seen = {key: Sighting(one.us / 1e6, one.direction) for key, one in fish.items()}
        counted = (key for key, one in decided.items() if one.state not in OUT)
        same = follow_added(store, site.name, standing, seen, counted)
    for key, add in adds.items():
        if key in same:
            decided[same[key]] = _replay(fish[same[key]], histories[same[key]] + histories[key])
        elif add.direction:
            added = Fish(key, add.camera, to_us(add.time), add.direction)
            decided[key] = _replay(added, histories[key], is_added=True)
    return list(decided.values())


def decisions_between(
    store: Store, site: Site, start: datetime | None, end: datetime | None
) -> list[Stored[Decision]]:
    """In the order they were made."""
    return sorted(store.read(site.name, Decision, start, end), key=lambda s: s.record.made)


def _replay(undecided: Fish, history: _History, *, is_added: bool = False) -> Fish:
    fish = copy(undecided)
    if len(history) > 1:
        history.sort(key=lambda entry: entry[1].made)
    standing: dict[bytes, Decision] = {}
    counted, exists = fish.by_machine, True
    for key, decision in history:
        if (called := decision.passage or key.hex()) not in (fish.id, *fish.formerly):
            fish.formerly += (called,)
        if decision.undoes:
            standing.pop(bytes.fromhex(decision.undoes), None)
        else:
            standing[key] = decision
        exists = not is_added or bytes.fromhex(fish.id) in standing
        last = next(reversed(standing.values()), None)
        if counted != (exists and (last.action != "reject" if last else fish.by_machine)):
            counted = not counted
            fish.changes += ((to_us(decision.made), 1 if counted else -1),)
    for decision in standing.values():
        fish.who, fish.decided_us = decision.who, to_us(decision.made)
        if decision.action == "species":
            fish.species = decision.species
    if not exists:
        fish.state = "undone"
    elif not standing:
        fish.state = "open" if fish.by_machine else "doubtful"
    else:
        fish.state = "rejected" if not counted else "confirmed" if fish.by_machine else "added"
    return fish
