"""What one receiver heard, boiled down so that days and downloads can be added in any order."""

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec import Struct

from counting.telemetry.river import Ear
from counting.telemetry.tags import Reason, TagIndex
from fieldrecords.records.base import to_us
from fieldrecords.records.instruments import Detection
from fieldrecords.site.instruments import Telemetry

EDGE_HITS = 12  # at each end of a burst: enough for a few turns of an antenna switch
US = 1_000_000


class Hit(Struct, array_like=True, frozen=True, order=True, gc=False):
    us: int
    turn: int  # its place in the log, which orders the hits of a clock that has no seconds
    side: str
    power: float


class Burst(Struct, array_like=True, gc=False):
    """Detections of one fish with no long silence between them."""

    tag: str
    first_us: int
    last_us: int
    rows: int
    pulses: int
    opening: list[Hit]  # the first and last hits on antennas whose side is known
    closing: list[Hit]
    strongest: tuple[float, float, float] | None = None  # power, latitude, longitude
    has_pit: bool = False  # A PIT read carries a checksum, so that one is enough to go by.

    def joined(self, later: "Burst") -> "Burst":
        return Burst(
            self.tag,
            self.first_us,
            max(self.last_us, later.last_us),
            self.rows + later.rows,
            self.pulses + later.pulses,
            sorted(self.opening + later.opening)[:EDGE_HITS],
            sorted(self.closing + later.closing)[-EDGE_HITS:],
            max(filter(None, (self.strongest, later.strongest)), default=None),
            self.has_pit or later.has_pit,
        )


class Heard(Struct):
    rows: int = 0
    bursts: list[Burst] = []
    set_aside: dict[str, int] = {}
    unknown: dict[str, int] = {}
    beacon: list[tuple[int, int]] = []
    frequencies: set[float] = set()  # MHz, of every detection

    def add(self, other: "Heard") -> None:
        self.frequencies |= other.frequencies
        self.rows += other.rows
        self.bursts += other.bursts
        self.beacon += other.beacon
        for total, part in ((self.set_aside, other.set_aside), (self.unknown, other.unknown)):
            for key, rows in part.items():
                total[key] = total.get(key, 0) + rows


def listen(detections: Sequence[Detection], ear: Ear, tags: TagIndex, rules: Telemetry) -> Heard:
    """Sorts one receiver's detections, in any order, into bursts and reasons.

    Those that share a time are taken to be in the order in which they were logged.
    """
    reasons: Counter[str] = Counter()
    unknown: Counter[tuple[float | None, int | None, int | str]] = Counter()
    by_fish: dict[str, list[tuple[int, Detection]]] = {}
    beacon = []
    for detection in detections:
        whose = Reason.CLOCK if detection.clock_suspect else tags.whose(detection, ear.beacon)
        if isinstance(whose, Reason):
            reasons[whose] += 1
            if whose is Reason.BEACON:
                us = to_us(detection.time)
                beacon.append((us, us + detection.duration_s * US))
            elif whose is Reason.UNKNOWN:
                unknown[
                    detection.frequency, detection.channel, detection.tag or detection.code
                ] += 1
        elif fish := whose.at(us := to_us(detection.time)):
            by_fish.setdefault(fish, []).append((us, detection))
        else:
            reasons[Reason.EARLY] += 1
    return Heard(
        reasons.total() + sum(map(len, by_fish.values())),
        [burst for fish, hits in by_fish.items() for burst in _bursts(fish, hits, ear, rules)],
        {str(reason): rows for reason, rows in reasons.items()},
        {_signal_name(*signal): rows for signal, rows in unknown.most_common(20)},
        join_stretches(beacon, rules.deaf_after_minutes * 60),
        {mhz for mhz in {detection.frequency for detection in detections} if mhz},
    )


def _signal_name(frequency: float | None, channel: int | None, code: int | str) -> str:
    return f"{frequency:.3f} {code}" if frequency else f"{channel or ''} {code}".strip()


def _bursts(
    fish: str, hits: list[tuple[int, Detection]], ear: Ear, rules: Telemetry
) -> list[Burst]:
    hits.sort(key=lambda hit: hit[0])
    antennas = {d.antenna: d.tag for _, d in hits}
    sides = {name: ear.side(name, is_hexadecimal=bool(pit)) for name, pit in antennas.items()}
    bursts, start, end = [], 0, hits[0][0]
    for index, (us, detection) in enumerate(hits):
        if us - end > rules.hit_gap_s * US:
            bursts.append(_burst(fish, hits[start:index], end, sides))
            start = index
        end = max(end, us + detection.duration_s * US)
    return [*bursts, _burst(fish, hits[start:], end, sides)]


def _burst(fish: str, hits: list[tuple[int, Detection]], end: int, sides: dict[str, str]) -> Burst:
    sided = []
    for turn, (us, d) in enumerate(hits):
        if side := sides[d.antenna]:
            sided.append(Hit(us, 2 * turn, side, d.power or 0.0))
            if d.pulses > 1:  # a run of pulses speaks for its end as well as its start
                sided.append(Hit(us + d.duration_s * US, 2 * turn + 1, side, d.power or 0.0))
    sided.sort()
    places = [
        (d.power or 0.0, d.latitude, d.longitude)
        for _, d in hits
        if d.latitude is not None and d.longitude is not None
    ]
    pulses = sum(d.pulses for _, d in hits)
    edges = sided[:EDGE_HITS], sided[-EDGE_HITS:]
    strongest, has_pit = max(places, default=None), any(d.tag for _, d in hits)
    return Burst(fish, hits[0][0], end, len(hits), pulses, *edges, strongest, has_pit)


def join_bursts(bursts: Iterable[Burst], gap_s: float) -> list[Burst]:
    """By fish, then in order of time."""
    joined: list[Burst] = []
    for burst in sorted(bursts, key=lambda burst: (burst.tag, burst.first_us)):
        last = joined[-1] if joined else None
        if last and last.tag == burst.tag and burst.first_us - last.last_us <= gap_s * US:
            joined[-1] = last.joined(burst)
        else:
            joined.append(burst)
    return joined


def join_stretches(stretches: Iterable[tuple[int, int]], gap_s: float) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(stretches):
        if joined and start - joined[-1][1] <= gap_s * US:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def drop_lone_hits(heard: Heard, rules: Telemetry, *, more_to_come: bool = False) -> None:
    """With `more_to_come`, spares a fish's first and last burst: another day may extend them."""
    bursts = join_bursts(heard.bursts, rules.hit_gap_s)
    heard.bursts = []
    for index, burst in enumerate(bursts):
        inner = 0 < index < len(bursts) - 1 and bursts[index - 1].tag == bursts[index + 1].tag
        if burst.has_pit or burst.pulses >= rules.min_hits or (more_to_come and not inner):
            heard.bursts.append(burst)
        else:
            lone = str(Reason.LONE)
            heard.set_aside[lone] = heard.set_aside.get(lone, 0) + burst.rows
