"""The libraries that a unit needs, at the office's own versions, and their wheels for a Pi."""

import re
import shutil
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from fieldrecords.errors import InputError

# Those of pyproject.toml that `unit`, `doctor`, `count`, `calibrate` and `read` import.
UNIT_LIBRARIES = (
    "astral",
    "av",
    "charset-normalizer",
    "msgspec",
    "numpy",
    "opencv-python-headless",
    "paho-mqtt",
    "pydantic",
    "pyserial",
    "python-calamine",
    "rich",
    "sqlite-utils",
    "typer",
    "tzdata",
)
REQUIREMENTS_FILE, WHEELS_FOLDER = "requirements.txt", "wheels"
PI_PYTHON = "3.13"  # of Raspberry Pi OS Trixie
_PI_PLATFORMS = [f"manylinux_2_{glibc}_aarch64" for glibc in range(17, 42)]  # Trixie has 2.41


def pinned_requirements() -> str:
    """With what they need in turn. A need that holds only on some systems is left to pip."""
    pins: dict[str, str] = {}
    waiting = list(UNIT_LIBRARIES)
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if name in pins or name == "pip":  # which the unit has already
            continue
        try:
            pins[name] = version(name)
        except PackageNotFoundError:
            raise InputError(f"{name} is not installed here; install smoltwatch again") from None
        waiting += [
            re.split(r"[^\w.-]", need)[0] for need in requires(name) or () if ";" not in need
        ]
    return "".join(f"{name}=={pins[name]}\n" for name in sorted(pins))


def download_wheels(bundle: Path) -> None:
    """For a 64-bit Pi, whatever this machine is. A failure leaves no half-filled folder."""
    folder = bundle / WHEELS_FOLDER
    platforms = [f"--platform={name}" for name in (*_PI_PLATFORMS, "manylinux2014_aarch64")]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"]
    command += [*platforms, f"--python-version={PI_PYTHON}", f"--dest={folder}"]
    done = subprocess.run(
        [*command, f"--requirement={bundle / REQUIREMENTS_FILE}"], capture_output=True, text=True
    )
    if done.returncode:
        shutil.rmtree(folder, ignore_errors=True)
        said = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
        raise InputError(
            f"the unit's libraries could not be downloaded: {(said or [done.stderr])[-1]}. "
            f"{bundle} is written without them, so the Pi will need the internet"
        )
