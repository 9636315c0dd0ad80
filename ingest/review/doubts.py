"""The stretches in which a camera said that its own count is not to be trusted."""

from dataclasses import dataclass
from datetime import date, datetime

from fieldrecords.records.base import to_us
from fieldrecords.records.video import Doubt
from fieldrecords.records.watch import LONGEST_SPAN
from fieldrecords.site import Site
from fieldrecords.stretches import Stretches
from ingest.store import Store
from ingest.store.watching import Watch

_LATE_US = 60_000_000  # a doubt may be raised this long after its stretch, under the next name
_NIGHTS_NAMED = 5


@dataclass(frozen=True)
class NightDoubt:
    """All of one camera's doubts of one kind in a night."""

    camera: str
    start: datetime
    end: datetime
    seconds: float  # in doubt between those
    text: str  # of the longest: what was seen, and what to do


def doubts_of_night(store: Store, site: Site, night: date) -> list[NightDoubt]:
    """A doubt goes with its count, so counting the footage again clears it."""
    start, end = site.place.window.bounds(night)
    found = []
    for camera in site.cameras:
        stored = store.read(site.name, Doubt, start - LONGEST_SPAN, end, source=camera)
        doubts = [d for _, _, d in stored if d.end > start and not d.clock_suspect]
        if not doubts:
            continue
        watch = Watch(store, site.name, camera, start, end)
        by_reason: dict[str, list[tuple[datetime, datetime, str]]] = {}
        for doubt in doubts:
            first, last = max(doubt.time, start), min(doubt.end, end)
            if _stands(watch, doubt.counting, to_us(first), to_us(last)):
                by_reason.setdefault(doubt.reason, []).append((first, last, doubt.text))
        for alike in by_reason.values():
            stretches = Stretches((to_us(first), to_us(last)) for first, last, _ in alike)
            seconds = sum(b - a for a, b in stretches.pairs()) / 1e6
            text = max(alike, key=lambda each: each[1] - each[0])[2]
            latest = max(last for _, last, _ in alike)
            found.append(NightDoubt(camera, alike[0][0], latest, seconds, text))
    return found


def _stands(watch: Watch, counting: str, start_us: int, end_us: int) -> bool:
    """Whether its count still has any of that time. A count's name changes from file to file."""
    own = watch.counts.get(counting, Stretches()).within(start_us, end_us + _LATE_US)
    moments = [us for a, b in own for us in (a, (a + b) // 2, b - 1)] or [end_us - 1]
    return not all(watch.is_replaced(counting, us) for us in moments)


def doubt_warnings(store: Store, site: Site, in_estimate: set[tuple[date, str]]) -> list[str]:
    """For the season. `in_estimate` has the nights, each with a camera, whose counts it uses."""
    if not store.sources(site.name, Doubt):
        return []
    nights: dict[str, dict[date, None]] = {}
    for night in sorted({night for night, _ in in_estimate}):
        for doubt in doubts_of_night(store, site, night):
            if (night, doubt.camera) in in_estimate:
                nights.setdefault(doubt.camera, {})[night] = None
    warnings = []
    for camera, doubted in nights.items():
        named = ", ".join(str(night) for night in list(doubted)[:_NIGHTS_NAMED])
        more = f" and {len(doubted) - _NIGHTS_NAMED} more" if len(doubted) > _NIGHTS_NAMED else ""
        warnings.append(
            f"{camera} doubted its own count on the night{'s' if len(doubted) > 1 else ''} of "
            f"{named}{more}. The night's page says why. Unless an audit covers that video, "
            "the interval does not include this error: audit it, or mark the night as unusable"
        )
    return warnings
