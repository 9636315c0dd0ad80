"""Says how the unit is doing: to the office in heartbeats, and to `doctor` in a file."""

import secrets
import shutil
from collections.abc import Callable, Sequence

import msgspec

from device.runtime.settings import SettingsKeeper
from device.runtime.supervision import Supervised
from device.runtime.workers import UnitContext
from device.storage.data_folder import HEALTH_FILE
from device.storage.library import Library
from device.storage.outbox import Outbox
from device.system import health
from device.system.clock import Clock, uptime_s
from device.uplink.heartbeat import HeartbeatTimer
from fieldrecords.heartbeat import LONGEST_PROBLEM, Heartbeat
from fieldrecords.whole_file import write_whole

_MB = 1_000_000


class HealthReporter:
    def __init__(
        self,
        unit: UnitContext,
        sources: Sequence[Supervised],
        clock: Clock,
        outbox: Outbox,
        library: Library,
        settings: SettingsKeeper,
        notices: Callable[[], dict[str, str]],
    ) -> None:
        self._unit, self._sources, self._clock = unit, sources, clock
        self._outbox, self._library, self._settings = outbox, library, settings
        self._notices, self._process = notices, secrets.token_hex(3)
        self._noted: object = None
        self._under_voltage: bool | None = None

    def watch_power(self) -> None:
        """A dip between two heartbeats is remembered until the next one has gone."""
        self._under_voltage = self._under_voltage or health.under_voltage()

    def send(self, timer: HeartbeatTimer) -> None:
        healths = [source.health() for source in self._sources]
        states = [
            (h.state == "starting", h.state == "resting", h.unwell, bool(h.doubt)) for h in healths
        ]
        news = self._clock.setting, states, self._settings.held, self._notices()
        if timer.beat(uptime_s(), news, self.heartbeat):
            self._under_voltage = None

    def note_health(self) -> None:
        """For `doctor`, which cannot open a camera or a port that the unit is using."""
        healths = {source.name: source.health() for source in self._sources}
        gist = {name: (each.state, each.problem) for name, each in healths.items()}
        if gist != self._noted:
            write_whole(self._unit.data / HEALTH_FILE, msgspec.json.encode(healths))
            self._noted = gist

    def heartbeat(self) -> Heartbeat:
        disk = shutil.disk_usage(self._unit.card or self._unit.data)
        return Heartbeat(
            time=self._clock.now().replace(microsecond=0),
            clock=self._clock.setting.state,
            uptime_s=int(uptime_s() * 100) / 100,
            disk_free_mb=disk.free // _MB,
            disk_mb=disk.total // _MB,
            backlog=self._outbox.backlog(),
            video_mb=sum(self._library.bytes_held().values()) // _MB,
            clips_waiting=self._library.count_clips(),
            draining=self._unit.draining,
            temperature_c=health.temperature_c(),
            under_voltage=self._under_voltage or health.under_voltage(),
            sources={source.name: source.health() for source in self._sources},
            versions=health.versions(),
            settings=self._settings.held,
            notices={kind: text[:LONGEST_PROBLEM] for kind, text in self._notices().items()},
            process=self._process,
        )
