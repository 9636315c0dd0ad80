"""Checks what a unit depends on, and says what to do about each failure."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from device.runtime.card_care import REPAIR_NOTE, recent_repair
from device.runtime.sent_values import SentValues
from device.sources.cameras.plan import plan_camera
from device.sources.source import Finding
from device.storage.data_folder import HEALTH_FILE, is_claimed
from device.storage.library import LIBRARY_FILE, VIDEO_FOLDER
from device.storage.looks import LookRequest
from device.storage.outbox import OUTBOX_FILE
from device.storage.retention import RESERVE_BYTES
from device.storage.salvage import find_damage
from device.storage.spare_folder import spare_of
from device.system import health
from device.system.clock import EARLIEST, Machine
from device.unit import threaded_sources
from device.uplink.check import check_link
from fieldrecords.heartbeat import SourceHealth
from fieldrecords.site import Site

_CAMERA_ANSWERS_S = 30.0  # by then the unit has itself given up on a camera with no picture
_THROTTLES_C = 80  # where a Pi starts to slow itself down
_LOOK_CLOSER = "Look at it. For more, stop the unit and run `smoltwatch doctor` again."
_VOUCHERS = {"network": "set by the network", "rtc": "from a clock chip", "system": "system clock"}


def check_machine(data: Path, *, trust_clock: bool = False) -> Iterator[Finding]:
    yield _check_disk(data)
    yield check_clock(Machine(), datetime.now(UTC), trust_clock)
    if (low := health.under_voltage()) is not None:
        remedy = "Charge the battery, and use a short thick cable and a 5.1 V supply."
        yield Finding("supply", "too low" if low else "good", remedy if low else None)
    if (degrees := health.temperature_c()) is not None:
        remedy = "Shade the box and give the processor a heat sink."
        yield Finding(
            "temperature", f"{degrees:.0f} °C", remedy if degrees >= _THROTTLES_C else None
        )


def check_unit(site: Site, name: str, data: Path) -> Iterator[Finding]:
    sent = SentValues(site, name, data)
    site, unit = sent.site, sent.site.unit(name)
    if sent.in_force:
        yield Finding("settings", f"the office has set {', '.join(sent.in_force)}")
    if is_claimed(data):
        live = [key for key, camera in unit.cameras.items() if camera.driver != "files"]
        yield from _ask_running_unit(data, live)
    else:
        for camera in unit.cameras:
            if is_claimed(data, camera):  # opening it would stick too
                found = "held by a process that has outlived its unit"
                yield Finding(f"camera {camera}", found, "If it stays so for a minute, reboot.")
                continue
            from device.sources.cameras.check import check_camera

            yield from check_camera(plan_camera(site, name, camera))
        for source in threaded_sources(site, name, data):
            yield from source.check()
    yield from _check_records(data)
    yield from check_machine(data, trust_clock=unit.trust_clock)
    for step in check_link(site, name):
        yield Finding(step.name, step.found, None if step.ok else step.advice)


def _ask_running_unit(data: Path, live_cameras: list[str]) -> Iterator[Finding]:
    """Opening its camera or port would fail, or take away what it is reading."""
    yield Finding("unit", "running, so its instruments are as it reports them")
    folder = spare_of(data) if spare_of(data).exists() else data
    for camera in live_cameras:
        yield from _ask_running_camera(folder, camera)
    for name, source in _noted_health(folder).items():
        found = ": ".join(filter(None, (source.state, source.problem)))
        yield Finding(name, found, _LOOK_CLOSER if source.problem else None)


def _ask_running_camera(folder: Path, camera: str) -> list[Finding]:
    """Has the unit look through it now, since by day it may have been unplugged unnoticed."""
    request, what = LookRequest(folder / VIDEO_FOLDER / camera, "doctor"), f"camera {camera}"
    deadline, asked = time.monotonic() + _CAMERA_ANSWERS_S, False
    try:
        while time.monotonic() < deadline:
            # The unit makes the folder: one that root made, it could not write to.
            if not asked and (asked := request.folder.is_dir()):
                request.ask()
            if asked and (answer := request.collect()):
                return msgspec.json.decode(answer, type=list[Finding])
            noted = _noted_health(folder).get(camera)
            if noted and noted.state == "failing":
                return []  # its health says why
            time.sleep(0.1)
    except (OSError, msgspec.DecodeError) as error:
        return [Finding(what, f"cannot be asked: {error}", "Run doctor as the unit's own user.")]
    return [Finding(what, f"no picture for {_CAMERA_ANSWERS_S:g} s", _LOOK_CLOSER)]


def _noted_health(folder: Path) -> dict[str, SourceHealth]:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(
            (folder / HEALTH_FILE).read_bytes(), type=dict[str, SourceHealth]
        )
    return {}


def _check_records(data: Path) -> Iterator[Finding]:
    damage = find_damage(data)
    for name in (OUTBOX_FILE, LIBRARY_FILE):
        if name in damage:
            remedy = (
                "Start the unit, or start it again: it sets the file aside and saves what can be "
                "read. Then replace the card."
            )
            yield Finding(name, f"damaged: {damage[name]}", remedy)
        elif os.path.isfile(data / name):  # noqa: PTH113  It must not raise where it may not look.
            yield Finding(name, "whole")
    if repaired := recent_repair(data):
        remedy = f"Replace the card. To clear this, delete {data / REPAIR_NOTE}."
        yield Finding("card", repaired, remedy)
    if spare_of(data).exists():
        remedy = "Make room on the card before the unit is switched off."
        yield Finding("card", "it was full, so the unit's records are in memory", remedy)


def _check_disk(data: Path) -> Finding:
    data = data.absolute()
    there = next(path for path in (data, *data.parents) if os.path.exists(path))  # noqa: PTH110
    if not there.is_dir() or not os.access(there, os.W_OK | os.X_OK):
        remedy = (
            "Give --data a folder that this user may write to, on a disk that is not read-only."
        )
        return Finding("disk", f"cannot write in {there}", remedy)
    free = shutil.disk_usage(there).free
    remedy = "Delete other files, lower video_gb or fit a larger card. Keep outbox.sqlite."
    return Finding(
        "disk", f"{free / 1e9:.1f} GB free in {there}", remedy if free < 2 * RESERVE_BYTES else None
    )


def check_clock(machine: Machine, now: datetime, trusted: bool) -> Finding:
    voucher = machine.voucher()
    shown = f"{now:%Y-%m-%d %H:%M} UTC"
    if now >= EARLIEST and (voucher != "unknown" or trusted):
        return Finding("clock", f"{shown}, {_VOUCHERS.get(voucher, 'trusted')}")
    return Finding(
        "clock",
        f"{shown}, and nothing has set it",
        "The unit will take the time from the office once it reaches it. Where it may not, turn on "
        "network time (`timedatectl set-ntp true`) or fit a clock chip with a battery.",
    )
