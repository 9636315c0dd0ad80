"""What the link's benchmarks share: real processes, a relay to count and cut, and records."""

import getpass
import os
import random
import shutil
import socket
import sqlite3
import struct
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from benchmarks.harness import SMOLTWATCH
from fieldrecords.records.video import Passage
from fieldrecords.site import load_site
from tests.brokers import free_port, listening

DUSK = datetime(2026, 5, 12, 1, tzinfo=UTC)
CAMERA = 'source = "simulator"\nsill = [0, 240, 640, 240]\nflow = "down"\nfish_px = 40\n'
fetch = build_opener(ProxyHandler({})).open


def write_site(path, url, units, *, name="betsie", broker="", night='["21:00", "05:00"]'):
    """`units` is the text of the site file's unit tables."""
    path.write_text(
        f'[site]\nname = "{name}"\ntimezone = "America/Detroit"\nnight = {night}\n'
        f'season = [2026-05-04, 2026-06-21]\n[broker]\nurl = "{url}"\n{broker}\n{units}'
    )
    return load_site(path)


def made_up_passages(count, seed=0, over=timedelta(days=40)):
    """As large as a camera's largest, with every number random, so none compresses by luck."""
    draw = random.Random(seed)
    for number in range(count):
        ms = int((number + draw.random() / 2) * over.total_seconds() * 1000 / count)
        x = draw.randrange(40, 600)
        yield Passage(
            source="A",
            time=DUSK + timedelta(milliseconds=ms),
            direction="down",
            length_px=round(draw.uniform(25, 55), 1),
            along=round(draw.random(), 3),
            confidence=round(draw.uniform(0.5, 1), 2),
            cues={cue: round(draw.random(), 2) for cue in ("flex", "taper", "heading", "slip")},
            track=tuple(
                (step * 900 + 10 * draw.randrange(80), x + draw.randrange(40), 240 + 30 * step)
                for step in range(-4, 2)
            ),
        )


def ask(database, query):
    """One value from a database that another process is using, or None if it cannot say now."""
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"file:{database}?mode=ro", uri=True)) as db,
    ):
        return db.execute(query).fetchone()[0]


class Service:
    """A process that can be killed and started again."""

    ask_every_s = 0.01

    def __init__(self, command, log, environment=None):
        self.command, self.log = [str(word) for word in command], log
        self.environment = {**os.environ, **(environment or {})}

    def start(self):
        # Through a pipe, so that it can still log when it may not write to files.
        with self.log.open("a") as log:
            self._scribe = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
        with self._scribe.stdin as pipe:
            self.process = subprocess.Popen(
                self.command, stdout=pipe, stderr=pipe, env=self.environment
            )

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._scribe.wait()

    def wait_until(self, condition, timeout_s=120):
        deadline = time.monotonic() + timeout_s
        while self.process.poll() is None and not condition():
            assert time.monotonic() < deadline, f"still false after {timeout_s} s: {condition}"
            time.sleep(self.ask_every_s)
        if self.process.poll() is not None:
            sys.exit(f"{self.command} ended:\n{self.log.read_text()[-2000:]}")

    def peak_mb(self):
        return kilobytes(f"/proc/{self.process.pid}/status", "VmHWM") / 1000

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


def kilobytes(path, field):
    lines = Path(path).read_text().splitlines()
    return next(int(line.split()[1]) * 1.024 for line in lines if line.startswith(f"{field}:"))


class Office(Service):
    def __init__(self, folder, *sites, environment=None):
        self.data, http = folder / "office", f"127.0.0.1:{free_port()}"
        self.url = f"http://{http}"
        arguments = [*(site.path for site in sites), "--data", self.data, "--http", http]
        super().__init__([*SMOLTWATCH, "office", *arguments], folder / "office.log", environment)

    def is_up(self):
        with suppress(OSError), fetch(f"{self.url}/healthz", timeout=5) as answer:
            return answer.status == 200

    def stored(self, kind):
        query = f"SELECT count(*) FROM records WHERE kind = '{kind}'"
        return ask(self.data / "store.sqlite", query)

    def __enter__(self):
        self.start()
        try:
            self.wait_until(self.is_up)
        except BaseException:
            self.kill()
            raise
        return self


class Mosquitto(Service):
    """With the settings that `provision` wrote, if the site uses TLS."""

    def __init__(self, folder, site):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not program:
            sys.exit("This needs Mosquitto: sudo apt-get install mosquitto")
        self.port = site.broker.address.port
        settings = f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        if site.broker.tls:
            settings = (site.broker.credentials / "mosquitto.conf").read_text()
        (folder / "mosquitto.conf").write_text(f"user {getpass.getuser()}\n{settings}")
        super().__init__([program, "-c", folder / "mosquitto.conf"], folder / "mosquitto.log")

    def start(self):
        super().start()
        self.wait_until(lambda: listening(self.port))


def unit_command(site, data, *options):
    return [*SMOLTWATCH, "unit", site.path, "--name", "weir", "--data", data, *options]


class Relay:
    """The unit's link: passes bytes on to a loopback port, and counts, delays, stalls or cuts."""

    SEGMENT_BYTES = 1400  # as on a real network; loopback's are 64 kB

    def __init__(self, target_port, delay_s=0.0):
        self._target_port, self._delay_s = target_port, delay_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, self.SEGMENT_BYTES)
        self.port = self._listener.getsockname()[1]
        self._open, self._lock = set(), threading.Lock()
        self.flowing = threading.Event()
        self.flowing.set()
        self.bytes = self.segments = self.connections = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def cut(self):
        for end in list(self._open):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    @property
    def idle(self):
        return not self._open

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._join, args=[near], daemon=True).start()

    def _join(self, near):
        with near, suppress(OSError), socket.socket() as far:
            far.connect(("127.0.0.1", self._target_port))
            self._open.add(near)
            back = threading.Thread(target=self._pass_on, args=[far, near], daemon=True)
            back.start()
            self._pass_on(near, far)
            back.join()
            info = near.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 144)
            with self._lock:
                self.segments += sum(struct.unpack_from("II", info, 136))  # tcpi_segs_out and _in
                self.connections += 1
            self._open.remove(near)

    def _pass_on(self, source, sink):
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(16_384):
                self.flowing.wait()
                time.sleep(self._delay_s)
                sink.sendall(data)
                with self._lock:
                    self.bytes += len(data)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
