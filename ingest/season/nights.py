"""A season's nights as the cameras and the crew's sheets have them, before any estimate."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from estimators.catches import species_samples
from estimators.nights.partial_nights import at_least_seen, expand_night, hourly_pattern
from fieldrecords.nights import DAY
from fieldrecords.site import Site
from ingest.review.tallies import CameraTally, tally_night
from ingest.season.fieldwork import Fieldwork
from ingest.store import Store
from ingest.store.calendar import season_nights

Status = Literal["counted", "expanded", "unsampled", "trap", "pending"]
_Tallies = dict[date, list[CameraTally]]

# Less than this lost to a camera's start-up or to dropped frames is still a whole night.
WHOLE_NIGHT = 0.99


@dataclass(frozen=True)
class CameraNight:
    tally: CameraTally
    count: float | None  # expanded to the whole night, before the sill share; None is unsampled
    unusable: str | None
    audited: float = 0.0  # the share of its watched time that the audit covers
    audit: float = 0.0  # the part of `count` that is the audit's correction
    other_species: float = 0.0  # taken off `count`, where no sample gives a share instead

    @property
    def whole(self) -> bool:
        return self.tally.watched_s >= WHOLE_NIGHT * self.tally.length_s


@dataclass(frozen=True)
class SeasonNight:
    """A night is pending until it has ended, and is not yet in the estimate.

    `cameras` are those in service. A catch is `trap` if it was the night's run, or else `sample`.
    """

    night: date
    status: Status
    cameras: tuple[CameraNight, ...]
    trap: float | None
    visual: float | None
    sample: float | None = None

    @property
    def seen(self) -> int:
        return sum(camera.tally.seen for camera in self.cameras)


@dataclass(frozen=True)
class LaidOut:
    nights: tuple[SeasonNight, ...]
    pattern: dict[int, float]  # one camera's fish per hour, by the site's clock
    through: date | None  # the last night that has ended


def lay_out(store: Store, site: Site, sheets: Fieldwork) -> LaidOut:
    tallies = {
        night: [t for t in tally_night(store, site, night) if t.camera in site.cameras_on(night)]
        for night in season_nights(site)
    }
    trap = _whole_catches(site, tallies, sheets)
    pattern = hourly_pattern(
        tally.hours
        for night, found in tallies.items()
        for tally in found
        if not sheets.why_unusable(night, tally.camera) and night not in trap
    )
    through = _last_night_in(store, site, tallies)
    visual, caught = {count.night: count.count for count in sheets.visual}, sheets.caught
    nights = []
    for night, found in tallies.items():
        pending = through is None or night > through
        cameras = []
        for tally in found:
            unusable = sheets.why_unusable(night, tally.camera)
            count = None if unusable or pending else expand_night(tally.hours, pattern)
            # Fish seen while half blind are no sample, but the night had at least that many.
            count = None if count is None else at_least_seen(count, tally.seen)
            cameras.append(CameraNight(tally, count, unusable))
        status = "pending" if pending else "trap" if night in trap else _status(cameras)
        sample = None if night in trap else caught.get(night)
        nights.append(
            SeasonNight(night, status, tuple(cameras), trap.get(night), visual.get(night), sample)
        )
    return LaidOut(tuple(nights), pattern, through)


def _status(cameras: list[CameraNight]) -> Status:
    if not cameras or any(camera.count is None for camera in cameras):
        return "unsampled"
    return "counted" if all(camera.whole for camera in cameras) else "expanded"


def _whole_catches(site: Site, tallies: _Tallies, sheets: Fieldwork) -> dict[date, float]:
    """The catches that stand for their nights. The others only sample the species."""
    if site.place.trap == "partial":
        return {}
    seen: dict[date, float] = {}
    for night, found in tallies.items():
        if usable := [t for t in found if t.watched_s and not sheets.why_unusable(night, t.camera)]:
            seen[night] = sum(tally.seen for tally in usable)
    for eye in sheets.visual:
        fish = (eye.count or 0.0) if eye.seen is None else eye.seen
        seen[eye.night] = max(fish, seen.get(eye.night, fish))
    samples = species_samples(sheets.caught, seen)
    return {night: catch for night, catch in sheets.caught.items() if night not in samples}


def _last_night_in(store: Store, site: Site, tallies: _Tallies) -> date | None:
    """The last that has ended, by the office's clock or by the cameras' own spans.

    A unit whose clock is far ahead must not end a running season's nights before they happen.
    """
    ended = by_clock = store.last_ended_night(site)
    for night, found in tallies.items():
        if by_clock in tallies and by_clock and night > by_clock + DAY:
            break
        for tally in found:
            if tally.heard_until_s:
                whole = night if tally.heard_until_s >= tally.length_s else night - DAY
                ended = max(whole, ended or whole)
    return ended if ended in tallies else None
