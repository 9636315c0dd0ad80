"""A camera's process that will not end keeps only its camera, until a reboot."""

import fcntl
import os
import shlex
import signal
import sys
from contextlib import suppress

import pytest

from device.runtime import reboots
from device.runtime.reboots import Rebooter
from device.storage import data_folder
from device.storage.data_folder import CameraHeldError, camera_lock, claim, claim_camera
from tests.device.running import records_in, until
from tests.device.weir import unit_process, write_site

HOUR_S = 3600


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """How often a stand-in for the reboot command has been run."""
    log = tmp_path / "reboots"
    log.touch()
    command = shlex.join([sys.executable, "-S", "-c", f"open({str(log)!r}, 'a').write('x')"])
    monkeypatch.setenv(reboots.COMMAND_VARIABLE, command)
    return lambda: len(log.read_text())


def uptime_at_reboot(folder, boot, stuck_from_s=0):
    now_s = stuck_from_s
    rebooter = Rebooter(folder, boot, lambda: now_s)
    while "is rebooting" not in (rebooter.notice or "") and now_s < 48 * HOUR_S:
        now_s += 60
        rebooter.tend(["A"])
    return now_s


def test_reboots_come_further_apart_while_they_do_not_help(tmp_path, asked):
    uptimes = [uptime_at_reboot(tmp_path, f"boot {n}") / HOUR_S for n in range(7)]
    assert uptimes == [1 / 6, 1, 2, 4, 8, 12, 12] and asked() == 7
    assert uptime_at_reboot(tmp_path, "boot 6") == 48 * HOUR_S and asked() == 7
    assert uptime_at_reboot(tmp_path, "a good day", 30 * HOUR_S) == 30 * HOUR_S + 180
    assert uptime_at_reboot(tmp_path, "after it") == HOUR_S


def test_a_card_that_cannot_note_a_reboot_gets_the_longest_pause(tmp_path, asked):
    (tmp_path / "file").touch()
    assert uptime_at_reboot(tmp_path / "file", "boot") == 12 * HOUR_S


def test_a_unit_that_is_not_installed_only_says_so(tmp_path, monkeypatch):
    monkeypatch.delenv(reboots.COMMAND_VARIABLE, raising=False)
    rebooter = Rebooter(tmp_path, "boot", iter([1000, 2000]).__next__)
    rebooter.tend(["A"]), rebooter.tend(["A"])
    assert rebooter.notice == "camera A is stuck in its driver: only a reboot will free it"


def test_a_lock_that_outlasts_the_kill_holds_its_camera_alone(tmp_path, monkeypatch, cli):
    monkeypatch.setattr(data_folder, "LAST_UNIT_LEAVES_S", 0)
    monkeypatch.setattr(data_folder, "KILLED_LEAVES_S", 0)
    site = write_site(tmp_path, "simulator", "")
    with camera_lock(tmp_path, "A").open("wb") as stuck:
        fcntl.flock(stuck, fcntl.LOCK_EX)
        assert "FAIL  camera A: held" in cli("doctor", site.path, "--data", tmp_path).out
        with claim(tmp_path, wait_s=0):
            claim_camera(tmp_path, "B", lambda: True).close()
            with pytest.raises(CameraHeldError):
                claim_camera(tmp_path, "A", lambda: True)


def test_a_unit_starts_beside_a_frozen_camera_and_ends_it(tmp_path):
    (tmp_path / "counter.log").write_text("")
    counter = '[units.weir.counter]\nfolder = "counter.log"\nmin_pss = 40\n'
    site, data = write_site(tmp_path, "simulator", "", more=counter), tmp_path / "unit"
    lock = camera_lock(data, "A")
    with unit_process(site):
        frozen = int(until(lambda: lock.exists() and lock.read_text()))
        os.kill(frozen, signal.SIGSTOP)
    try:
        with unit_process(site):
            (tmp_path / "counter.log").write_text("12/05/26 21:00:00 100 1 U 099\r\n" * 3)
            until(lambda: any(record.kind == "event" for record in records_in(data)))
            assert lock.read_text() == str(frozen)
            until(lambda: lock.read_text() not in ("", str(frozen)))
    finally:
        if lock.read_text() == str(frozen):
            with suppress(ProcessLookupError):
                os.kill(frozen, signal.SIGKILL)
