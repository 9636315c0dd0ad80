"""Short, seeded forms of the link's benchmarks. They check all but speed."""

import subprocess
import sys
import time

import pytest

from benchmarks.link import backlog, drill, fleet, night_bytes, unit_memory
from counting.video.timeline.rejects import REJECT_BYTES
from tests.device.test_sender import Bench


def test_one_fault_of_each_kind_loses_and_doubles_nothing(tmp_path, installed):
    installed("mosquitto")
    installed("cc", "gcc libc6-dev")
    struck, hits, lost, doubled = drill.run_drill(tmp_path, faults=13, records=3000)
    assert len(struck) == 13 and hits
    assert (lost, doubled) == (0, 0)


def test_the_drills_clock_step_moves_the_wall_clock_alone(tmp_path, installed):
    installed("cc", "gcc libc6-dev")
    clock = drill.SteppedClock(tmp_path, "test")
    clock.set(-drill.YEAR_S)
    command = [sys.executable, "-c", "import time; print(time.time(), time.monotonic())"]
    wall, monotonic = map(float, subprocess.check_output(command, env=clock.environment).split())
    assert abs(time.time() - drill.YEAR_S - wall) < 600 and abs(time.monotonic() - monotonic) < 600


def test_a_backlog_drains_whole(tmp_path):
    _, tenth, whole = backlog.measure(tmp_path, records=3000)
    assert (tenth.stored, whole.stored) == (300, 3000)


def test_many_units_report_at_once_while_pages_are_served(tmp_path):
    outcome = fleet.measure(tmp_path, units=20, records=50)
    assert outcome.stored == 1000 and outcome.page_s


@pytest.fixture(scope="module")
def passages():
    return list(night_bytes.counted_passages(fish=20))


def test_a_night_sent_as_a_backlog_leaves_room_for_rejects(tmp_path, passages):
    night = night_bytes.cost(tmp_path / "night", passages, played_in_s=0)
    assert night.stored == 2000
    assert 20 < night.stream_kb < night.packets_kb < 400 - 2 * REJECT_BYTES / 1000


def test_a_night_trickling_in_leaves_room_for_framing(tmp_path, passages):
    """On a made-up clock. The benchmark finds that all else on the wire takes under 90 kB."""
    bench, sizes = Bench(tmp_path, url="mqtts://office.invalid"), []
    bench.outbox._db.execute("PRAGMA synchronous = OFF")
    for second, event in night_bytes.night_of(passages):
        bench.outbox.put([] if isinstance(event, bytes) else [event])
        bench.step(second - bench.now)
        while bench.sent:
            sizes.append(len(bench.sent[0]))
            bench.answer(bench.sent.pop(0))
    assert len(bench.received) > 2000
    assert len(sizes) < 60 and sum(sizes) < 400_000 - 90_000 - 2 * REJECT_BYTES


def test_a_running_units_own_memory_stays_under_110_mb(tmp_path):
    usage = unit_memory.measure(tmp_path, seconds=2)
    assert usage.passages and usage.events
    # How much of its libraries is resident too depends on the kernel's page cache, not on the unit.
    assert 50 < usage.own_peak_mb < 110
