"""The running unit: its sources, its clock, its link, and the chores between them."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from device.runtime.card_care import CardCare
from device.runtime.chores import Chores
from device.runtime.reboots import Rebooter
from device.runtime.reporting import HealthReporter
from device.runtime.settings import SettingsKeeper
from device.runtime.supervision import Supervised
from device.runtime.uploader import Uploader
from device.runtime.workers import CameraWorker, ThreadWorker, UnitContext
from device.sources.cameras.plan import plan_camera
from device.sources.lamp import Lamp
from device.sources.source import Source
from device.storage.data_folder import claim
from device.storage.library import Library
from device.storage.retention import make_room
from device.system.clock import Clock, Machine, uptime_s
from device.system.timekeeping import Timekeeper
from device.uplink.heartbeat import HeartbeatTimer
from device.uplink.link import Uplink
from device.uplink.upload import Upload
from fieldrecords.database import speaks_of_damage
from fieldrecords.errors import InputError
from fieldrecords.footage import OfficeTime, unpack_at_unit
from fieldrecords.heartbeat import Heartbeat
from fieldrecords.site import Site
from fieldrecords.systemd import notify
from fieldrecords.unit_settings import is_settings

TICK_S = 0.1
_CHORES_EVERY_S = 1.0
_ROOM_EVERY_S = 5.0
_CARD_EVERY_S = 5.0
_UPLOAD_IDLE_S = 1.0
_STOP_WAIT_S = 10.0
_LAST_DELIVERY_S = 3.0
_NOTE_HEALTH_EVERY_S = 1.0
_MOST_STUCK_WORKERS = 20  # each keeps a thread, which only a new process is rid of
_MB = 1_000_000


def threaded_sources(site: Site, unit: str, data: Path) -> list[Source]:
    """All but the cameras."""
    settings, sources = site.unit(unit), list[Source]()
    if settings.counter or settings.receivers:
        from device.sources.instruments import instrument_sources

        sources += instrument_sources(site, unit, data)
    if settings.lamp_gpio is not None:
        sources.append(Lamp(settings.lamp_gpio, site.place.window))
    return sources


@contextmanager
def open_unit(
    site: Site, name: str, data: Path, *, draining: bool = False, machine: Machine | None = None
) -> Iterator["RunningUnit"]:
    cameras = site.unit(name).cameras
    data = data.absolute()
    with claim(data), ExitStack() as parts:
        read_files = [key for key, camera in cameras.items() if camera.driver == "files"]
        read_files += [s.name for s in threaded_sources(site, name, data) if not s.live]
        care = CardCare(data, site.name, name, read_files, draining=draining)
        yield RunningUnit(site, name, care, draining, machine or Machine(), parts)


class RunningUnit:
    def __init__(
        self,
        site: Site,
        name: str,
        care: CardCare,
        draining: bool,
        machine: Machine,
        parts: ExitStack,
    ) -> None:
        data, card = care.folder, care.card if care.in_memory else None
        self._office_settings = SettingsKeeper(site, name, data, draining=draining)
        site = self._office_settings.site
        self.settings = unit = site.unit(name)
        unit_context = UnitContext(site, name, data, machine.boot(), draining, card)
        self.unit_context, self._care = unit_context, care
        self._rebooter = Rebooter(care.card, machine.boot(), uptime_s)
        self._parts = parts
        self.outbox = parts.enter_context(closing(unit_context.outbox()))
        self.library = parts.enter_context(closing(Library(data)))
        self.clock = Clock(self.outbox, trusted=unit.trust_clock, machine=machine)
        self.uplink = Uplink(site, name, data, hurry=draining, on_request=self._hear)
        self.heartbeat_timer = HeartbeatTimer(unit.heartbeat_s, self.uplink.send_heartbeat)

        starts: list[tuple[str, bool, Callable[[], CameraWorker | ThreadWorker]]] = [
            (key, camera.driver != "files", partial(CameraWorker, key, unit_context))
            for key, camera in unit.cameras.items()
        ]
        starts += [
            (s.name, s.live, partial(ThreadWorker, s, unit_context))
            for s in threaded_sources(site, name, data)
        ]
        self.left_out = [key for key, live, _ in starts if live and draining]
        self.sources = [
            Supervised(key, start, live=live, draining=draining)
            for key, live, start in starts
            if key not in self.left_out
        ]
        self.upload = Upload(
            Library(data),
            [key for key in unit.cameras if key not in self.left_out],
            self.uplink.send_footage,
            unit.upload_mb_per_day * _MB,
            lambda: self.clock.now().astimezone(site.place.zone).date().isoformat(),
        )
        self._chores = Chores()
        self._uploader = Uploader(self.upload, self.uplink, TICK_S if draining else _UPLOAD_IDLE_S)
        self._timekeeper = Timekeeper(self.clock, self.outbox, self.library)
        self._reporter = HealthReporter(
            unit_context,
            self.sources,
            self.clock,
            self.outbox,
            self.library,
            self._office_settings,
            self._notices,
        )
        self._was_connected = False
        parts.callback(self._stop_sources)

    def serve_until(self, stop: threading.Event) -> None:
        """Raises if it can do no work, or if only a new start will mend a part or its card."""
        self.tick()
        self.connect()
        notify("READY=1")
        while not stop.wait(TICK_S):
            self.tick()
            self._chores.do("check its card", _CARD_EVERY_S, self._check_card)
            self._rebooter.tend([s.name for s in self.sources if s.failure and s.failure.held])
            if self.sources and all(self._is_hopeless(source) for source in self.sources):
                raise InputError(next(s.failure.cause for s in self.sources if s.failure))
            for source in self.sources:
                if source.stuck_workers > _MOST_STUCK_WORKERS:
                    raise RuntimeError(f"{source.name} has stuck {source.stuck_workers} times")
        notify("STOPPING=1")
        self._stop_sources()
        if self.uplink.connected:
            self.uplink.wait_drained(_LAST_DELIVERY_S)

    def _is_hopeless(self, source: Supervised) -> bool:
        """A file that cannot be counted stays so. A camera or a folder may yet come back."""
        camera = self.settings.cameras.get(source.name)
        failure = source.failure
        refused = failure is not None and failure.bad_input and not speaks_of_damage(failure.cause)
        refused = refused and not self._office_settings.held.trying
        return refused and camera is not None and not source.live and not source.has_worked

    def connect(self) -> None:
        if not self._uploader.started:
            self.uplink.start()
            self._parts.callback(self.uplink.stop)
            self._uploader.start()

    def tick(self) -> None:
        self._chores.do("keep the time", _CHORES_EVERY_S, self._timekeeper.keep_time)
        self._chores.do("watch the power", _CHORES_EVERY_S, self._reporter.watch_power)
        self._chores.do("make room", _ROOM_EVERY_S, self._make_room)
        self._chores.do("take its settings", _CHORES_EVERY_S, self._take_settings)
        for source in self.sources:
            source.tend()
        self._chores.do("send a heartbeat", 0, self._send_heartbeat)
        self._chores.do("note its health", _NOTE_HEALTH_EVERY_S, self._reporter.note_health)
        if self._uploader.started and not (self.uplink.alive and self._uploader.alive):
            raise RuntimeError("the link to the office has stopped; the log above says why")
        self._chores.do("tell systemd", _CHORES_EVERY_S, lambda: notify("WATCHDOG=1"))

    def _take_settings(self) -> None:
        keeper, verdicts = self._office_settings, {s.name: s.verdict for s in self.sources}
        held = keeper.held
        try:
            keeper.apply(verdicts.get)
        finally:
            if keeper.site is not self.unit_context.site:
                self._follow(keeper.site)
        if keeper.held != held:
            self.heartbeat_timer.hurry()  # someone is waiting at a page

    def _follow(self, site: Site) -> None:
        """Starts again just those sources whose settings have changed."""
        earlier, name = self.unit_context.site, self.unit_context.unit
        self.unit_context = context = replace(self.unit_context, site=site)
        self.settings = unit = site.unit(name)
        self.upload.budget_bytes = unit.upload_mb_per_day * _MB
        self.heartbeat_timer.every_s = unit.heartbeat_s
        for source in self.sources:
            if (key := source.name) in unit.cameras:
                if plan_camera(site, name, key) != plan_camera(earlier, name, key):
                    on_trial = self._office_settings.is_trying(key)
                    source.restart(partial(CameraWorker, key, context, on_trial))
                    self.upload.renew_picture(key)
            elif key == Lamp.name and unit.lamp_gpio is not None:
                lamp = Lamp(unit.lamp_gpio, site.place.window)
                if lamp.window != earlier.place.window:
                    source.restart(partial(ThreadWorker, lamp, context))

    def _check_card(self) -> None:
        problems = [source.health().problem for source in self.sources]
        self._care.check([*problems, self.uplink.problem, *self._chores.faults])

    def _notices(self) -> dict[str, str]:
        notices = {"card": self._care.notice, "driver": self._rebooter.notice}
        return {kind: text for kind, text in notices.items() if text}

    def _make_room(self) -> None:
        make_room(self.library, self.settings.video_gb * 1000 * _MB)

    def _send_heartbeat(self) -> None:
        connected = self.uplink.connected
        if connected and not self._was_connected:
            self.heartbeat_timer.hurry()
        self._was_connected = connected
        if connected:
            self._reporter.send(self.heartbeat_timer)

    def heartbeat(self) -> Heartbeat:
        return self._reporter.heartbeat()

    def _hear(self, payload: bytes) -> None:
        """On the network's thread."""
        if is_settings(payload):
            self._office_settings.hear(payload)
            return
        message = unpack_at_unit(payload)
        if isinstance(message, OfficeTime):
            self._timekeeper.hear(message)
            self.heartbeat_timer.answered = True
        else:
            self.upload.hear(message)

    def _stop_sources(self) -> None:
        self._uploader.stop()
        workers = [source.worker for source in self.sources if source.worker]
        for worker in workers:
            worker.ask_to_stop()
        deadline = time.monotonic() + _STOP_WAIT_S
        while any(worker.alive() for worker in workers) and time.monotonic() < deadline:
            time.sleep(0.02)
        for worker in workers:
            if worker.alive():
                worker.give_up()
