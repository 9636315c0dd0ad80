"""What each camera saw in one night, hour by hour, after review and before any expansion."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from operator import attrgetter

from estimators.nights.partial_nights import Hour
from fieldrecords.records.base import to_us
from fieldrecords.records.review import Decision
from fieldrecords.records.video import Passage, Reject
from fieldrecords.records.watch import LONGEST_SPAN, Span
from fieldrecords.site import Site
from ingest.review.fish import OUT, Fish, fish_between, fish_of_night, fish_stamp
from ingest.review.models import Judge
from ingest.review.timeline import Timeline
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.watching import Stretches, sight

_Timelines = dict[str, Timeline]  # by camera


@dataclass(frozen=True)
class CameraTally:
    """`down` and `up` are after reviewers' decisions, and `machine_down` and `machine_up` before.

    All four include the fish outside watched time, which `hours` leave out.
    """

    camera: str
    hours: tuple[Hour, ...]
    down: int
    up: int
    at_seam: int  # passages left out because the neighbouring camera has the same fish
    clock_suspect: int  # passages left out because their unit never learnt the time
    blind_s: dict[str, float]  # by reason
    heard_until_s: float  # from the night's start to the end of its last span
    machine_down: int
    machine_up: int
    confirmed: int
    rejected: int
    added: int
    species: dict[str, int]  # the net run of the counted fish that were given one; lower case
    sign: int  # what a fish going down adds to the run

    @property
    def seen(self) -> int:
        return self.sign * (self.down - self.up)

    @property
    def machine(self) -> int:
        return self.sign * (self.machine_down - self.machine_up)

    @property
    def undecided(self) -> int:
        return self.machine_down + self.machine_up - self.confirmed - self.rejected

    @property
    def length_s(self) -> float:
        return sum(hour.length_s for hour in self.hours)

    @property
    def watched_s(self) -> float:
        return sum(hour.watched_s for hour in self.hours)


def tally_night(store: Store, site: Site, night: date) -> tuple[CameraTally, ...]:
    """One for each camera in the site file."""
    depends_on = _night_stamp(store, site, night)

    def tally() -> tuple[CameraTally, ...]:
        tallies, lines = _read_night(store, site, night)
        # Kept now, while the night's records are in hand, so that an audit need not read them.
        cached(store, f"timeline/{site.name}/{night}", depends_on, _Timelines, lambda: lines)
        return tallies

    return cached(store, f"night/{site.name}/{night}", depends_on, tuple[CameraTally, ...], tally)


def timelines(store: Store, site: Site, night: date) -> _Timelines:
    key, depends_on = f"timeline/{site.name}/{night}", _night_stamp(store, site, night)
    return cached(store, key, depends_on, _Timelines, lambda: _read_night(store, site, night)[1])


def timelines_by(store: Store, site: Site, night: date, judges: Mapping[str, Judge]) -> _Timelines:
    """As they would be if some cameras had other models."""

    def judged() -> _Timelines:
        fish = fish_between(store, site, *site.place.window.bounds(night), judges=judges)
        seen = [one for one in fish if not (one.clock_suspect or one.at_seam)]
        found = {}
        for camera, line in timelines(store, site, night).items():
            own, watched = [f for f in seen if f.camera == camera], Stretches(line.watched_us)
            found[camera] = Timeline.of(watched, _in_sight(own, watched))
        return found

    models = [(camera, judge.model and judge.model.name) for camera, judge in judges.items()]
    depends_on = _night_stamp(store, site, night), models
    return cached(store, f"timeline-by/{site.name}/{night}", depends_on, _Timelines, judged)


def hour_edges(site: Site, night: date) -> list[datetime]:
    """The night's start, each full hour on the site's clock, and its end."""
    start, end = site.place.window.bounds(night)
    edges = [start]
    while edges[-1] < end:
        clock = edges[-1].astimezone(site.place.zone)
        edges.append(
            min(end, edges[-1] + timedelta(minutes=60 - clock.minute, seconds=-clock.second))
        )
    return edges


def _night_stamp(store: Store, site: Site, night: date) -> object:
    start, end = site.place.window.bounds(night)
    return (
        fish_stamp(store, site, start, end),
        (start, end, site.place.timezone, site.place.direction),
    )


def _read_night(
    store: Store, site: Site, night: date
) -> tuple[tuple[CameraTally, ...], _Timelines]:
    edges = hour_edges(site, night)
    # Most nights of a young season have nothing, and need not be asked for camera by camera.
    is_empty = not store.stamp(
        site.name, [Passage, Reject, Decision, Span], edges[0] - LONGEST_SPAN, edges[-1]
    )
    everything = () if is_empty else fish_of_night(store, site, night)
    tallies, lines = [], {}
    for camera in site.cameras:
        watched, blind = (
            (Stretches(), {}) if is_empty else sight(store, site.name, camera, edges[0], edges[-1])
        )
        found = [fish for fish in everything if fish.camera == camera]
        own = [fish for fish in found if not (fish.clock_suspect or fish.at_seam)]
        suspect = sum(fish.clock_suspect for fish in found)
        sorts = Counter([(fish.by_machine, fish.state, fish.direction) for fish in own])
        by_machine: Counter[str] = Counter()
        counted: Counter[str] = Counter()
        for (is_machines, state, direction), number in sorts.items():
            by_machine.update({direction: number, state: number} if is_machines else {})
            counted.update({} if state in OUT else {direction: number, state: number})
        in_sight = _in_sight(own, watched)
        species: Counter[str] = Counter()
        for fish in in_sight:
            if fish.species and fish.counts:
                species[fish.species.casefold()] += fish.sign * site.place.sign
        line = lines[camera] = Timeline.of(watched, in_sight)
        ends = [b for stretches in (watched, *blind.values()) for _, b in stretches.pairs()]
        tallies.append(
            CameraTally(
                camera=camera,
                hours=_hours(site, edges, watched, line),
                down=counted["down"],
                up=counted["up"],
                at_seam=len(found) - suspect - len(own),
                clock_suspect=suspect,
                blind_s={reason: stretches.seconds() for reason, stretches in blind.items()},
                heard_until_s=(max(ends) - to_us(edges[0])) / 1e6 if ends else 0.0,
                machine_down=by_machine["down"],
                machine_up=by_machine["up"],
                confirmed=by_machine["confirmed"],
                rejected=by_machine["rejected"],
                added=counted["added"],
                species=dict(species),
                sign=site.place.sign,
            )
        )
    return tuple(tallies), lines


def _in_sight(fish: list[Fish], watched: Stretches) -> list[Fish]:
    return [one for start, end in watched.pairs() for one in _between(fish, start, end)]


def _between(fish: list[Fish], start_us: int, end_us: int) -> list[Fish]:
    first, last = (bisect_left(fish, us, key=attrgetter("us")) for us in (start_us, end_us))
    return fish[first:last]


def _hours(
    site: Site, edges: list[datetime], watched: Stretches, line: Timeline
) -> tuple[Hour, ...]:
    hours = list(pairwise(map(to_us, edges)))
    net = (line.net(hours) * site.place.sign).tolist()
    return tuple(
        Hour(edge.astimezone(site.place.zone).hour, (b - a) / 1e6, watched.seconds(a, b), fish)
        for edge, (a, b), fish in zip(edges, hours, net, strict=False)
    )
