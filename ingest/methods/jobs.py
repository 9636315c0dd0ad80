"""One estimate asked for on a page: its files and answers in a folder, and its process."""

import atexit
import re
import secrets
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.whole_file import write_whole
from ingest.methods.definition import FILES, OUTCOME, PLOT, PROGRESS, REQUEST, Method, Outcome

MOST_KEPT = 50  # with the limit on an upload's size, this bounds the disk they take
MOST_AT_ONCE = 2  # a model takes a core and a gigabyte
MAPPED = "column_"  # starts the name of an answer that says which header holds a column

_COMMANDS = [sys.executable, "-P", "-m", "smoltwatch.commands.for_pages"]
_ASKED = "asked.json"
_DEVICE_NAMES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")  # on Windows

_lock = threading.Lock()
_running: dict[Path, subprocess.Popen[bytes]] = {}


@cache
def list_methods() -> dict[str, Method]:
    described = subprocess.run(_COMMANDS, capture_output=True, check=True).stdout
    return {each.name: each for each in msgspec.json.decode(described, type=list[Method])}


class Asked(msgspec.Struct):
    method: str
    files: dict[str, list[str]] = {}  # names in the job's folder, by option
    answers: dict[str, str] = {}
    example: bool = False


@dataclass
class Job:
    folder: Path
    asked: Asked

    @property
    def token(self) -> str:
        return self.folder.name

    @property
    def method(self) -> Method:
        return list_methods()[self.asked.method]

    @property
    def plot(self) -> Path:
        return self.folder / PLOT

    @property
    def running(self) -> bool:
        process = _running.get(self.folder)
        return process is not None and process.poll() is None

    @property
    def share_done(self) -> float | None:
        with suppress(OSError, ValueError):
            return float((self.folder / PROGRESS).read_text())
        return None

    def outcome(self) -> Outcome:
        """Of a job that is not running."""
        try:
            return msgspec.json.decode((self.folder / OUTCOME).read_bytes(), type=Outcome)
        except FileNotFoundError:
            return Outcome(problem="the estimate was stopped before it was finished")

    def keep_files(self, option: str, files: Iterable[tuple[str, IO[bytes]]]) -> None:
        """They replace the option's earlier files. Messages will call them by their own names."""
        for name in self.asked.files.pop(option, []):
            (self.folder / FILES / name).unlink(missing_ok=True)
        for given, content in files:
            name = re.sub(r"[^\w.() -]", "_", re.split(r"[/\\]", given)[-1])[-60:].strip(" .-")
            while (
                not name or _DEVICE_NAMES.fullmatch(name) or (self.folder / FILES / name).exists()
            ):
                name = f"_{name}"
            with (self.folder / FILES / name).open("wb") as file:
                shutil.copyfileobj(content, file)
            self.asked.files.setdefault(option, []).append(name)

    def start(self, answers: Mapping[str, str]) -> None:
        with _lock:
            self.stop()
            self.asked.answers = {name: text for name, text in answers.items() if text}
            write_whole(self.folder / _ASKED, msgspec.json.encode(self.asked))
            for stale in (OUTCOME, PLOT, PROGRESS):
                (self.folder / stale).unlink(missing_ok=True)
            for folder in [f for f, process in _running.items() if process.poll() is not None]:
                del _running[folder]
            if problem := self._why_not():
                write_whole(self.folder / OUTCOME, msgspec.json.encode(Outcome(problem=problem)))
                return
            write_whole(self.folder / REQUEST, msgspec.json.encode(self.words()))
            _running[self.folder] = subprocess.Popen(
                [*_COMMANDS, str(self.folder)], stdin=subprocess.DEVNULL
            )

    def stop(self) -> None:
        if process := _running.pop(self.folder, None):
            process.kill()
            process.wait()

    def _why_not(self) -> str | None:
        given = self.asked.files.keys() | self.asked.answers.keys()
        if missing := [o.label for o in self.method.options if o.required and o.name not in given]:
            return f"this method also needs: {', '.join(missing)}"
        if len(_running) >= MOST_AT_ONCE:
            return f"{MOST_AT_ONCE} other estimates are being worked out; try again when one ends"
        return None

    def words(self) -> list[str]:
        """The command line. A path is only ever one of the job's own files."""
        flags, first = [], []
        for option in self.method.options:
            answer = self.asked.answers.get(option.name, "")
            if option.entry == "file":
                values = self.asked.files.get(option.name, [])
            else:
                values = answer.splitlines() if option.several else [answer]
            for value in filter(str.strip, values):
                if option.flag is None:
                    first.append(value)
                else:
                    flags.append(
                        option.flag if option.entry == "tick" else f"{option.flag}={value}"
                    )
        for name, header in self.asked.answers.items():
            if name.startswith(MAPPED):
                flags.append(f"--column={name.removeprefix(MAPPED)}={header}")
        return [self.method.name, *flags, "--", *first]


def new_job(data: Path, method: Method) -> Job:
    kept = sorted((data / "estimates").glob("*"), key=lambda folder: -folder.stat().st_mtime)
    for folder in kept[MOST_KEPT - 1 :]:
        Job(folder.absolute(), Asked("")).stop()
        shutil.rmtree(folder, ignore_errors=True)
    folder = (data / "estimates" / secrets.token_hex(16)).absolute()
    (folder / FILES).mkdir(parents=True)
    return Job(folder, Asked(method.name))


def find_job(data: Path, token: str) -> Job:
    folder = (data / "estimates" / token).absolute()
    if not (re.fullmatch(r"[0-9a-f]{32}", token) and (folder / _ASKED).is_file()):
        raise InputError(f"Only the last {MOST_KEPT} estimates are kept. Choose the sheet again.")
    return Job(folder, msgspec.json.decode((folder / _ASKED).read_bytes(), type=Asked))


@atexit.register
def _stop_all() -> None:
    for process in _running.values():
        process.kill()
