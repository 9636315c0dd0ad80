"""Runs the demo: the office in this process, and each unit in its own, as in the field."""

import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from device.storage.outbox import Outbox
from fieldrecords.nights import DAY
from fieldrecords.site import Site
from ingest.office import Office, WebSettings, open_office
from ingest.review.recounts import draw_within
from ingest.season import estimate_season
from ingest.season.best import season_best
from smoltwatch.demo.footage import OPENING_SCENE
from smoltwatch.demo.instruments import DemoInstruments
from smoltwatch.demo.nights import CAMERA
from smoltwatch.demo.site import EARLIER_NIGHTS, UNIT, DemoSite
from smoltwatch.demo.untaught import as_counted
from smoltwatch.demo.video import make_video

_VIDEO = "tonight.mp4"
_STOP_WAIT_S = 20


def run_demo(folder: Path, web: WebSettings, stop: threading.Event, *, once: bool) -> None:
    demo = DemoSite(folder, datetime.now(UTC), free_port())
    first_night = demo.tonight - EARLIER_NIGHTS * DAY
    with ExitStack() as running:
        instruments = DemoInstruments(folder, demo.window.zone, first_night, demo.now, UNIT)
        running.enter_context(instruments)
        site = demo.write_this_year(_VIDEO, instruments.site_lines(live=False))
        sites = [demo.write_last_year(), site]
        earlier_video = partial(make_video, demo.window.bounds(demo.tonight)[0])
        opening = open_office(sites, folder / "office", web, make_video=earlier_video)
        office = running.enter_context(opening)
        print(f"The office is at {office.url}", flush=True)

        OPENING_SCENE.write(folder / _VIDEO)
        with closing(Outbox(folder / UNIT, site.name, UNIT)) as outbox:
            outbox.put([*as_counted(demo.this_year.records, CAMERA), *demo.last_year.records])
            outbox.put(instruments.earlier_records())
        instruments.bring_in_sheets(site, folder / "office")
        draw_within(office.store, site, "demo", f"{UNIT}/{CAMERA}", *demo.opening)
        _run_units(site, stop, "--drain")
        if stop.is_set():
            return
        _print_result(office, site)
        if once:
            return

        print(
            "Tonight is being counted live. Ctrl-C stops it.",
            flush=True,
        )
        # After dawn tonight would join the estimate, and the true total would no longer fit.
        until_dawn = demo.window.bounds(demo.tonight)[1] - datetime.now(UTC)
        dawn = threading.Timer(until_dawn.total_seconds(), stop.set)
        dawn.start()
        running.callback(dawn.cancel)
        instruments.go_live()
        _run_units(demo.write_this_year("simulator", instruments.site_lines(live=True)), stop)


def free_port(wanted: int = 0) -> int:
    """The wanted port if it is free, or else any."""
    try:
        with socket.create_server(("127.0.0.1", wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        if not wanted:
            raise
        return free_port()


def _run_units(site: Site, stop: threading.Event, *flags: str) -> None:
    """Until they have all finished, or `stop` is set."""
    with ExitStack() as running:
        units = {name: running.enter_context(_unit(site, name, flags)) for name in site.units}
        while not stop.wait(0.1):
            codes = {name: process.poll() for name, process in units.items()}
            if failed := [name for name, code in codes.items() if code]:
                raise RuntimeError(f"the unit {failed[0]} stopped; the lines above say why")
            if None not in codes.values():
                return


@contextmanager
def _unit(site: Site, name: str, flags: tuple[str, ...]) -> Iterator[subprocess.Popen[bytes]]:
    data = site.path.parent / name
    command = [str(site.path), name, str(data), *flags]
    process = subprocess.Popen([sys.executable, "-P", "-m", "smoltwatch.demo.unit", *command])
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_WAIT_S)
        except subprocess.TimeoutExpired:
            process.kill()


def _print_result(office: Office, site: Site) -> None:
    season = estimate_season(office.store, site)
    best = season_best(office.store, site, season)
    if (run := best.total) is None:
        raise RuntimeError(f"the simulated season gave no estimate: {best.why_none}")
    limits = "likely range" if best.detail and best.detail.unchecked else "95% interval"
    print(
        f"Simulated season: {run.estimate:,.0f} fish ({limits} {run.low:,.0f} to "
        f"{run.high:,.0f}); the true total is {site.place.simulated_total:,}.\n"
        f"Tonight's first {OPENING_SCENE.duration_s:g} s of simulated video: "
        f"{season.nights[-1].seen} fish counted, of {OPENING_SCENE.fish} smolts drawn.\n"
        "The counter takes this site's minnows for smolts, until you teach it on the Teach tab.",
        flush=True,
    )
