import os
import signal
import socket
import sqlite3
import threading
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from device.runtime import supervision
from device.runtime.supervision import Supervised
from device.runtime.workers import Failure, ThreadWorker, UnitContext
from device.sources.context import Status
from device.sources.lamp import Lamp
from device.storage.data_folder import claim
from device.storage.outbox import Outbox
from device.system import health
from device.unit import open_unit
from device.uplink.heartbeat import HeartbeatTimer
from fieldrecords.errors import InputError
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from tests.brokers import passages
from tests.device.running import records_in, run_source, until
from tests.device.weir import unit_process, write_site


@dataclass
class Scripted:
    """A source whose runs are the functions given, in turn."""

    runs: list = field(default_factory=list)
    name = "counter"
    live = True

    def run(self, context):
        self.runs.pop(0)(context)


def test_a_stuck_thread_is_replaced_and_can_store_nothing_when_it_wakes(tmp_path, monkeypatch):
    port_closed, first, second = threading.Event(), *passages(2)

    def sticks(context):
        context.on_restart(port_closed.set)
        monkeypatch.setattr(supervision, "STUCK_AFTER_S", 0.1)
        port_closed.wait()
        context.commit([first])

    def works(context):
        context.commit([second])
        context.wait(600)

    monkeypatch.setattr(supervision, "FIRST_PAUSE_S", 0.2)
    unit_context = UnitContext(
        SimpleNamespace(name="betsie"), "weir", tmp_path, "boot", draining=False
    )
    start = partial(ThreadWorker, Scripted([sticks, works]), unit_context)
    source = Supervised("counter", start, live=True, draining=False)
    until(lambda: source.tend() or source.restarts)
    monkeypatch.undo()
    until(lambda: source.tend() or (records_in(tmp_path) and not source.stuck_workers))
    source.worker.ask_to_stop()
    assert records_in(tmp_path) == [second]
    assert source.restarts == 1


def test_pauses_double_up_to_a_minute_and_a_lasting_fault_is_news(monkeypatch):
    now, starts = [1000.0], []
    monkeypatch.setattr(supervision, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def start():
        starts.append(now[0])
        return SimpleNamespace(alive=lambda: False, failure=Failure("unplugged"), status=Status())

    source = Supervised("A", start, live=True, draining=False)
    for _ in range(300):
        source.tend()
        source.tend()
        now[0] += 1
    assert [b - a for a, b in pairwise(starts)] == [1, 2, 4, 8, 16, 32, 60, 60, 60]
    assert source.health().unwell and source.health().problem == "unplugged"


def test_a_frozen_camera_process_is_replaced_while_the_lamp_goes_on(tmp_path, monkeypatch, pins):
    site = write_site(tmp_path, "simulator", "", unit="lamp_gpio = 17")
    with open_unit(site, "weir", tmp_path / "unit") as unit:
        camera, lamp = unit.sources
        until(lambda: unit.tick() or camera.health().state == "watching")
        frozen = camera.worker._process
        frozen.send_signal(signal.SIGSTOP)
        with monkeypatch.context() as impatient:
            impatient.setattr(supervision, "STUCK_AFTER_S", 0.1)
            until(lambda: camera.tend() or camera.restarts)
        assert "no answer" in unit.heartbeat().sources["A"].problem
        until(lambda: unit.tick() or camera.health().state == "watching")
        assert frozen.returncode == -signal.SIGKILL
        assert lamp.restarts == 0 and pins.pin(17).state
    assert not pins.pin(17).state


def test_records_wait_out_a_full_disk(tmp_path, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    def works(context):
        monkeypatch.setattr(Outbox, "put", full)
        context.commit(passages(3), {"": b"after three"})

    with run_source(Scripted([works]), tmp_path) as run:
        run.until(lambda: "disk is full" in (run.status.problem or ""))
        monkeypatch.undo()
        assert run.ended() is None
    assert len(run.records(Passage)) == 3 and run.status.problem is None


def test_watching_makes_spans_that_meet_and_say_when_it_was_blind(tmp_path):
    def works(context):
        for blind in (None, None, "port down", "port down", None):
            context.watching(blind)
            context.wait(0.01)

    with run_source(Scripted([works]), tmp_path) as run:
        run.ended()
    spans = run.records(Span)
    assert [span.blind for span in spans] == [None, "port down", None]
    assert all(one.end == next_one.time for one, next_one in pairwise(spans))


@pytest.fixture
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    return Device.pin_factory


def test_the_lamp_follows_the_night_and_is_lit_while_the_time_is_unknown(tmp_path, pins):
    window = write_site(tmp_path, place="").place.window
    dusk, lit = datetime(2026, 5, 13, 1, tzinfo=UTC), []
    moments = iter([None, *(dusk + timedelta(minutes=m) for m in (-1, 0, 479, 480, 0))])

    def wait(_seconds):
        lit.append(pins.pin(17).state)
        return len(lit) < 6

    Lamp(17, window).run(SimpleNamespace(now=lambda: next(moments), wait=wait))
    assert lit == [True, False, True, True, False, True]
    assert not pins.pin(17).state


def test_heartbeats_stay_few_when_a_source_flickers_or_the_office_is_away():
    def sent_in_a_night(news_at, answers):
        heartbeat_timer, sent = HeartbeatTimer(600, lambda _: True), []
        for second in range(8 * 3600):
            if heartbeat_timer.beat(second, news_at(second), dict):
                sent.append(second)
                heartbeat_timer.answered = answers
        return sent

    assert sent_in_a_night(lambda second: second > 700, True)[:4] == [0, 600, 701, 1301]
    assert len(sent_in_a_night(lambda second: second, True)) < 60
    unanswered = sent_in_a_night(lambda _: 0, False)
    assert unanswered[1] < 10 and len(unanswered) < 60


def test_vital_signs_are_read_as_a_pi_offers_them(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "SYS", tmp_path)
    assert health.temperature_c() is None and health.under_voltage() is None
    for name, text in {
        "thermal/thermal_zone0/temp": "48312",
        "hwmon/hwmon0/name": "cpu_thermal",
        "hwmon/hwmon1/name": "rpi_volt",
        "hwmon/hwmon1/in0_lcrit_alarm": "1",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert (health.temperature_c(), health.under_voltage()) == (48.3, True)


def test_the_service_talks_to_systemd_keeps_its_folder_and_stops_cleanly(tmp_path, cli):
    site, data = write_site(tmp_path, "simulator", ""), tmp_path / "unit"
    address = f"smoltwatch-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(90)
        with unit_process(site, env={**os.environ, "NOTIFY_SOCKET": f"@{address}"}) as process:
            while systemd.recv(100) != b"READY=1":
                pass
            assert systemd.recv(100) == b"WATCHDOG=1"
            with pytest.raises(InputError, match="another unit"), claim(data, wait_s=0):
                pass
            until(lambda: b"watching" in (data / "health.json").read_bytes())
            checks = cli("doctor", site.path, "--data", data)
            assert "ok    A: watching" in checks.out and "FAIL  broker" in checks.out
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
    assert records_in(data, Span)
