"""Each unit's last heartbeat."""

from dataclasses import dataclass
from datetime import datetime

from fieldrecords.heartbeat import Heartbeat
from ingest.store import Store

_STATE = "heartbeat"
_SPEAKERS = "heartbeat-speakers"
_SPEAKERS_KEPT = 4
_SAME_BOOT_S = 120  # more than a heartbeat is held up on the way


@dataclass(frozen=True)
class Heard:
    received: datetime  # by the office's clock
    heartbeat: Heartbeat

    @property
    def clock_error_s(self) -> float:
        """How far the unit's clock is ahead of the office's."""
        return (self.heartbeat.time - self.received).total_seconds()


@dataclass(frozen=True)
class _Speaker:
    process: str  # empty from the first release, which is known by when its machine started
    booted_s: float
    uptime_s: float

    def is_same(self, other: "_Speaker") -> bool:
        if self.process or other.process:
            return self.process == other.process
        return abs(self.booted_s - other.booted_s) < _SAME_BOOT_S


@dataclass(frozen=True)
class _Speakers:
    """A unit that starts again is never its earlier self again, so one that returns has a twin."""

    recent: tuple[_Speaker, ...] = ()  # the latest last
    twice: datetime | None = None

    def after(self, heard: Heard) -> "_Speakers":
        beat = heard.heartbeat
        now = _Speaker(beat.process, heard.received.timestamp() - beat.uptime_s, beat.uptime_s)
        others = [each for each in self.recent if not each.is_same(now)]
        twice = self.twice
        for earlier in self.recent[:-1]:
            last = self.recent[-1]
            # The office's own clock may have stepped and stepped back.
            stepped = not now.process and earlier.uptime_s <= last.uptime_s <= now.uptime_s
            if earlier.is_same(now) and not last.is_same(now) and not stepped:
                twice = heard.received
        return _Speakers((*others[-_SPEAKERS_KEPT:], now), twice)


def keep_heartbeat(store: Store, site: str, unit: str, heard: Heard) -> None:
    store.put_state(_STATE, site, unit, heard)
    if not heard.heartbeat.draining:
        known = store.state(_SPEAKERS, site, unit, _Speakers) or _Speakers()
        store.put_state(_SPEAKERS, site, unit, known.after(heard))


def last_heard_twice(store: Store, site: str, unit: str) -> datetime | None:
    """When two units were last found to be running under this one name."""
    return (store.state(_SPEAKERS, site, unit, _Speakers) or _Speakers()).twice


def last_heartbeats(store: Store, site: str) -> dict[str, Heard]:
    return store.states(_STATE, site, Heard)
