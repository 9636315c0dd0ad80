"""How fast a backlog drains from `unit --drain` into `office`, and in how much memory.

The yardstick is the same broker in the same run, passing one record per QoS 1 message from one
paho client to another, with nothing stored. The drain's time includes starting the unit.
"""

import argparse
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.harness import report
from benchmarks.link.rig import (
    Mosquitto,
    Office,
    Service,
    made_up_passages,
    unit_command,
    write_site,
)
from device.storage.outbox import Outbox
from fieldrecords.records import encode
from tests.brokers import free_port

FLAT = 1.2  # ten times the records may take this much more memory
IN_FLIGHT = 500  # more, and default Mosquitto drops messages


@dataclass(frozen=True)
class Drain:
    stored: int
    per_s: float
    unit_mb: float
    office_mb: float


def one_by_one_per_s(port, count):
    bodies = [encode(passage) for passage in made_up_passages(count)]
    room, subscribed = threading.Semaphore(IN_FLIGHT), threading.Event()
    sender, receiver = (Client(CallbackAPIVersion.VERSION2) for _ in range(2))
    sender.max_inflight_messages = IN_FLIGHT
    receiver.on_subscribe = lambda *_: subscribed.set()
    receiver.on_message = lambda *_: room.release()
    for client in (sender, receiver):
        client.connect("127.0.0.1", port)
        client.loop_start()
    receiver.subscribe("yardstick", 1)
    assert subscribed.wait(30)
    started = time.perf_counter()
    for body in bodies:
        assert room.acquire(timeout=30)
        sender.publish("yardstick", body, 1)
    assert all(room.acquire(timeout=30) for _ in range(IN_FLIGHT))
    elapsed_s = time.perf_counter() - started
    for client in (sender, receiver):
        client.disconnect()
    return count / elapsed_s


def drain(folder, site, office, count, seed):
    data, passages = folder / f"unit-{seed}", made_up_passages(count, seed)
    with closing(Outbox(data, "betsie", "weir")) as outbox:
        while outbox.put(islice(passages, 10_000)):
            pass
    before, started, unit_mb = office.stored("passage"), time.perf_counter(), 0
    with Service(unit_command(site, data, "--drain"), folder / "unit.log") as unit:
        while unit.process.poll() is None and time.perf_counter() - started < 600:
            with suppress(OSError, StopIteration):
                unit_mb = unit.peak_mb()
            time.sleep(0.02)
        elapsed_s = time.perf_counter() - started
        assert unit.process.returncode == 0, unit.log.read_text()
    return Drain(office.stored("passage") - before, count / elapsed_s, unit_mb, office.peak_mb())


def measure(folder, *, records, mosquitto=False):
    """Returns the yardstick's rate, and drains of a tenth of the records and of them all."""
    port, broker = free_port(), f"embedded = {str(not mosquitto).lower()}"
    site = write_site(
        folder / "site.toml", f"mqtt://127.0.0.1:{port}", "[units.weir]", broker=broker
    )
    with ExitStack() as running:
        if mosquitto:
            running.enter_context(Mosquitto(folder, site))
        office = running.enter_context(Office(folder, site))
        yardstick = one_by_one_per_s(port, records // 10)
        tenth = drain(folder, site, office, records // 10, seed=1)
        return yardstick, tenth, drain(folder, site, office, records, seed=2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=200_000)
    parser.add_argument("--mosquitto", action="store_true", help="instead of the embedded broker")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        yardstick, tenth, whole = measure(Path(folder), **vars(options))
    ratio = whole.per_s / yardstick
    speed = f"{whole.per_s:,.0f}/s against {yardstick:,.0f}/s one by one, {ratio:.1f} times"
    met = [
        report(
            "stored", f"{whole.stored:,}", f"{options.records:,}", whole.stored == options.records
        ),
        report("drain", speed, "5 times", ratio >= 5),
    ]
    for end, small_mb, large_mb in (
        ("unit", tenth.unit_mb, whole.unit_mb),
        ("office", tenth.office_mb, whole.office_mb),
    ):
        memory = f"{large_mb:.0f} MB, and {small_mb:.0f} MB for a tenth of the records"
        met.append(
            report(f"{end}'s peak", memory, f"within {FLAT - 1:.0%}", large_mb < FLAT * small_mb)
        )
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
