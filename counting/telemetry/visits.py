"""A fish's visits to stations, and which way it went.

Direction follows Korman et al. 2011, section 2.2.2: it came from the side whose antenna heard it
more strongly at first, and went to the side that heard it more strongly at last. A PIT tag came
from the antenna that read it first, and went to the one that read it last.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import groupby

from msgspec import Struct

from counting.telemetry.bursts import US, Burst, Hit
from counting.telemetry.river import DOWNSTREAM, UPSTREAM, River
from fieldrecords.records.base import from_us

FEWEST_HITS = 2  # that can speak for a side
SUCCESSION_HITS = 3  # on one antenna before another takes over for good

_Chain = tuple[int, "_Chain"] | None


class Visit(Struct, frozen=True, gc=False):
    tag: str
    station: str
    first: datetime
    last: datetime
    detections: int
    came_from: str | None  # "downstream", "upstream" or a tributary
    went_to: str | None
    direction: str  # "up", "down", "into NAME", "turned back" or "unknown"


def find_visits(bursts: Mapping[str, Sequence[Burst]], river: River) -> list[Visit]:
    """From each station's bursts; by fish, then in order of time.

    A visit ends with a long silence, or with a silence in which another station heard the fish.
    """
    rules = river.rules
    heard = sorted(
        ((burst, station) for station, found in bursts.items() for burst in found),
        key=lambda pair: (pair[0].tag, pair[0].first_us, pair[1]),
    )
    visits = []
    for _, of_fish in groupby(heard, key=lambda pair: pair[0].tag):
        stays: list[tuple[Burst, str]] = []
        latest: dict[str, int] = {}
        for burst, station in of_fish:
            stay = stays[latest[station]][0] if station in latest else None
            if (
                stay
                and burst.first_us - stay.last_us <= rules.visit_gap_minutes * 60 * US
                and not _went_elsewhere(stay, stays[latest[station] + 1 :], burst)
            ):
                stays[latest[station]] = stay.joined(burst), station
            else:
                latest[station] = len(stays)
                stays.append((burst, station))
        visits += [_visit(stay, station, rules.power_margin) for stay, station in stays]
    return visits


def _went_elsewhere(stay: Burst, since: Iterable[tuple[Burst, str]], back: Burst) -> bool:
    return any(stay.last_us < other.first_us <= other.last_us < back.first_us for other, _ in since)


def _visit(stay: Burst, station: str, margin: float) -> Visit:
    hits = {*stay.opening, *stay.closing}
    sides = len({hit.side for hit in hits})
    came_from = _side(stay.opening, len(hits), margin)
    went_to = _side(stay.closing[::-1], len(hits), margin)
    if stay.has_pit and hits:  # An antenna reads only a tag that is passing through it.
        came_from, went_to = stay.opening[0].side, stay.closing[-1].side
    elif sides > 1 and len(hits) < 2 * FEWEST_HITS:
        came_from = went_to = None  # the same few hits would have to speak for both ends
    if came_from is None or went_to is None or sides < 2:
        direction = "unknown"
    elif came_from == went_to:
        direction = "turned back"
    elif went_to in (UPSTREAM, DOWNSTREAM):
        direction = "up" if went_to == UPSTREAM else "down"
    else:
        direction = f"into {went_to}"
    first, last = from_us(stay.first_us), from_us(stay.last_us)
    return Visit(stay.tag, station, first, last, stay.rows, came_from, went_to, direction)


def _side(hits: Sequence[Hit], in_all: int, margin: float) -> str | None:
    """Where the fish was at the end of its visit from which `hits` run."""
    if len(hits) < FEWEST_HITS:
        return None
    outer, run = hits[0].side, 1
    while run < len(hits) and hits[run].side == outer:
        run += 1
    if run >= SUCCESSION_HITS and all(hit.side != outer for hit in hits[run:]):
        return outer
    # A third of the visit, or enough of it for the switch to have reached another antenna.
    window = max(FEWEST_HITS, in_all // 3, min(2 * run, in_all // 2))
    powers: dict[str, list[float]] = {}
    for hit in hits[:window]:
        powers.setdefault(hit.side, []).append(hit.power)
    ranked = sorted([(sum(p) / len(p), side) for side, p in powers.items()], reverse=True)
    if len(ranked) > 1 and ranked[0][0] - ranked[1][0] < max(margin, 1e-9):
        return None
    return ranked[0][1]


def keep_one_way(visits: Sequence[Visit], river: River) -> tuple[list[Visit], list[Visit]]:
    """Splits one fish's visits into those kept and those that need a move the wrong way.

    What is kept is the one-way path that passes the most stations, and then has most detections,
    so that one false visit far along the river does not erase the true ones after it.
    """
    sign = 1 if river.rules.one_way == "up" else -1
    places = [river.station(visit.station).river_km for visit in visits]
    # For each place, the best path that ends there: its score, and its visits as a chain.
    best: dict[float, tuple[tuple[int, int], _Chain]] = {}
    for index, (visit, km) in enumerate(zip(visits, places, strict=True)):
        if km is not None:
            options: list[tuple[tuple[int, int], _Chain]] = [((1, 0), None)]
            options += [
                ((stations + (at != km), rows), chain)
                for at, ((stations, rows), chain) in best.items()
                if sign * (km - at) >= 0
            ]
            (stations, rows), chain = max(options, key=lambda option: option[0])
            best[km] = (stations, rows + visit.detections), (index, chain)
    on_path = {index for index, km in enumerate(places) if km is None}
    chain = max(best.values(), key=lambda option: option[0])[1] if best else None
    while chain:
        index, chain = chain
        on_path.add(index)
    kept = [visit for index, visit in enumerate(visits) if index in on_path]
    return kept, [visit for index, visit in enumerate(visits) if index not in on_path]
