"""Many units report at once, over TLS, while someone keeps asking for the office's pages.

Each unit is the real uplink with its own outbox, credential and connection, holding a night's
records. They share a few processes, since 200 whole ones would measure only this machine's memory.
"""

import argparse
import multiprocessing
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import timedelta
from itertools import cycle
from pathlib import Path

from benchmarks.harness import report
from benchmarks.link.rig import CAMERA, DUSK, Mosquitto, Office, fetch, made_up_passages, write_site
from device.storage.outbox import Outbox
from device.uplink.link import Uplink
from fieldrecords.records.watch import Span
from fieldrecords.site import load_site
from ingest.provisioning.credentials import grant
from tests.brokers import free_port

UNITS_PER_SITE = 10
SITES_PER_PROCESS = 5  # paho cannot use a file descriptor above 1023
NIGHT = timedelta(hours=8)


@dataclass(frozen=True)
class Fleet:
    stored: int
    elapsed_s: float
    page_s: list[float]
    office_mb: float


def report_in(paths, records, start):
    uplinks = []
    for site in map(load_site, paths):
        for unit in site.units:
            data = site.path.parent / site.name / unit
            with closing(Outbox(data, site.name, unit)) as outbox:
                outbox.put([Span(source="A", time=DUSK, end=DUSK + NIGHT)])
                outbox.put(made_up_passages(records, f"{site.name}/{unit}", NIGHT))
            uplinks.append(Uplink(site, unit, data))
    start.wait(300)
    for uplink in uplinks:
        uplink.start()
    sys.exit(not all(uplink.wait_drained(600) for uplink in uplinks))


def write_sites(folder, units, mosquitto):
    url, broker = f"mqtts://127.0.0.1:{free_port()}", f"embedded = {str(not mosquitto).lower()}"
    for first in range(0, units, UNITS_PER_SITE):
        numbers = range(first, min(first + UNITS_PER_SITE, units))
        tables = "".join(f"[units.u{number}.cameras.A]\n{CAMERA}" for number in numbers)
        site = write_site(
            folder / f"{first}.toml", url, tables, name=f"river{first}", broker=broker
        )
        for unit in site.units:
            grant(site, unit)
        yield site


def measure(folder, *, units, records, mosquitto=False):
    sites = list(write_sites(folder, units, mosquitto))
    paths, spawn = [site.path for site in sites], multiprocessing.get_context("spawn")
    shares = [paths[i : i + SITES_PER_PROCESS] for i in range(0, len(paths), SITES_PER_PROCESS)]
    start = spawn.Barrier(len(shares) + 1)
    workers = [spawn.Process(target=report_in, args=(share, records, start)) for share in shares]
    with ExitStack() as running:
        if mosquitto:
            running.enter_context(Mosquitto(folder, sites[0]))
        for worker in workers:
            worker.start()
            running.callback(worker.kill)
        office = running.enter_context(Office(folder, *sites))
        pages = cycle(page for site in sites for page in ("/", f"/sites/{site.name}/2026"))
        for _ in range(2):  # the first request for a page also compiles its template
            fetch(office.url + next(pages)).read()
        start.wait(300)
        started, page_s = time.perf_counter(), []
        while not page_s or any(worker.is_alive() for worker in workers):
            asked = time.perf_counter()
            fetch(office.url + next(pages), timeout=120).read()
            page_s.append(time.perf_counter() - asked)
            time.sleep(0.2)
        elapsed_s = time.perf_counter() - started
        return Fleet(office.stored("passage"), elapsed_s, page_s, office.peak_mb())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=200)
    parser.add_argument("--records", type=int, default=500, help="passages from each unit")
    parser.add_argument("--mosquitto", action="store_true", help="instead of the embedded broker")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        fleet = measure(Path(folder), **vars(options))
    sent, slowest_s = options.units * options.records, max(fleet.page_s)
    stored = f"{fleet.stored:,} stored in {fleet.elapsed_s:.1f} s, in {fleet.office_mb:.0f} MB"
    median_s = statistics.median(fleet.page_s)
    pages = f"slowest {slowest_s:.2f} s, median {median_s:.2f} s of {len(fleet.page_s)}"
    met = [
        report(f"{options.units} units", stored, f"{sent:,}", fleet.stored == sent),
        report("pages meanwhile", pages, "1 s", slowest_s < 1),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
