"""Reads the machine's vital signs. Those that it does not offer are None."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

SYS = Path("/sys/class")


def temperature_c() -> float | None:
    with suppress(OSError, ValueError):
        return round(int((SYS / "thermal/thermal_zone0/temp").read_text()) / 1000, 1)
    return None


def under_voltage() -> bool | None:
    """A Pi's firmware raises this alarm when its supply has dipped in the last two seconds."""
    for sensor in SYS.glob("hwmon/hwmon*"):
        with suppress(OSError):
            if (sensor / "name").read_text().strip() == "rpi_volt":
                return (sensor / "in0_lcrit_alarm").read_text().strip() == "1"
    return None


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "kernel": platform.release()[:40]}
    for package in ("smoltwatch", "picamera2"):
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
