"""A small simulated weir: its video, its site file, and an office for it."""

import functools
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from counting.video.simulation.scene import Scene
from device.sources.cameras.plan import plan_camera
from fieldrecords.site import load_site
from ingest.link import Link
from ingest.store import Store
from ingest.units.messaging import Messenger
from tests.brokers import free_port

SCENE = Scene(seed=3, duration_s=24, fish=4, width=160, height=160, fish_px=22, debris_per_min=0)
START = datetime(2026, 5, 13, 1, tzinfo=UTC)
STARTS = "start = 2026-05-12T21:00:00"
ALL_DAY = 'night = ["12:00", "12:00"]'


def by_day():
    """A night that is hours away."""
    now = datetime.now(ZoneInfo("America/Detroit"))
    return f"night = {[f'{now + timedelta(hours=later):%H:%M}' for later in (3, 6)]}"


@functools.cache
def _movie(scene):
    with tempfile.TemporaryDirectory() as folder:
        return scene.write(Path(folder) / "scene.mp4").read_bytes()


def write_video(path, scene=SCENE):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_movie(scene))
    return path


def write_site(folder, source="weir.mp4", camera=STARTS, *, unit="", place=ALL_DAY, more=""):
    path = folder / "site.toml"
    path.write_text(
        f'[site]\nname = "betsie"\ntimezone = "America/Detroit"\n{place}\n'
        "season = [2026-05-04, 2026-06-21]\n"
        f'[broker]\nurl = "mqtt://127.0.0.1:{free_port()}"\n'
        f"[units.weir]\n{unit}\n"
        f'[units.weir.cameras.A]\nsource = "{source}"\nsill = {list(SCENE.view.sill)}\n'
        f'flow = "down"\nfish_px = {SCENE.fish_px}\n{camera}\n{more}'
    )
    return load_site(path)


def plan(site):
    return plan_camera(site, "weir", "A")


@contextmanager
def office(site):
    """Broker, receiver and desk, without the pages. Yields the store."""
    store = Store(site.path.parent / "office")
    store.keep_site(site)
    link = Link(store, [site])
    messenger = Messenger(store, [site], link)
    with link, messenger:
        yield store


def unit_args(site, data="unit"):
    return ["unit", site.path, "--name", "weir", "--data", site.path.parent / data]


@contextmanager
def unit_process(site, *flags, **options):
    process = subprocess.Popen(
        [sys.executable, "-m", "smoltwatch", *unit_args(site), *flags], **options
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()
