"""How quickly the office's pages answer with ten seasons and five million records in the store.

python -m benchmarks.pages [--records 5000000] [--keep DIR]
"""

import argparse
import math
import random
import re
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from benchmarks.harness import SMOLTWATCH, report
from fieldrecords.records.base import Record
from fieldrecords.records.instruments import CounterEvent, Detection, Tag
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from fieldrecords.site import Site, load_site
from ingest.refresh import work_ahead
from ingest.store import OFFICE, Store
from ingest.store.calendar import season_nights
from tests.brokers import free_port

YEARS = range(2016, 2026)
# Of each season's records. Spans come on top.
PASSAGES, DETECTIONS, EVENTS = 0.5, 0.4, 0.1
TAGS = 200
ASKED_TIMES = 5
SPAN = timedelta(minutes=5)

SITE = """
[site]
name = "bench"
timezone = "America/Detroit"
season = [{year}-05-04, {year}-06-21]
sill_share = 0.8
[broker]
url = "mqtt://127.0.0.1:{port}"
[units.weir.cameras.A]
source = "simulator"
sill = [0, 300, 640, 300]
flow = "down"
fish_px = 40
[units.weir.counter]
min_pss = 40
[units.weir.receivers.R1]
river_km = 5
antennas = {{ 1 = "downstream", 2 = "upstream" }}
"""


def passage(moment: datetime, chance: random.Random) -> Passage:
    cues = {name: round(chance.random(), 2) for name in ("bend", "flex", "fusiform", "drift")}
    track = tuple((200 * step, chance.randrange(640), 280 + 10 * step) for step in range(5))
    return Passage(source="A", time=moment, direction="down", length_px=40, cues=cues, track=track)


def season_records(site: Site, records: int, chance: random.Random) -> Iterator[Record]:
    nights = season_nights(site)
    curve = [math.exp(-(((n - 24) / 9) ** 2) / 2) for n in range(len(nights))]
    for number, night in enumerate(nights):
        start, end = site.place.window.bounds(night)
        share = records * curve[number] / sum(curve)

        def moments(part: float) -> list[datetime]:
            offsets = sorted(chance.random() for _ in range(math.ceil(share * part)))  # noqa: B023
            return [start + (end - start) * offset for offset in offsets]  # noqa: B023

        if number not in (10, 11):  # an outage, so that the gap model has work
            steps = range((end - start) // SPAN)
            yield from (
                Span(source="A", time=start + SPAN * i, end=start + SPAN * (i + 1)) for i in steps
            )
        yield from (passage(moment, chance) for moment in moments(PASSAGES))
        yield Span(source="counter", time=start, end=start + timedelta(days=1))
        for moment in moments(EVENTS):
            pss = chance.randrange(20, 128)
            yield CounterEvent(source="counter", time=moment, channel=1, direction="up", pss=pss)
        for at, moment in enumerate(moments(DETECTIONS)):
            heard = {
                "code": 1 + (number * 4 + at // 500) % TAGS,
                "power": chance.randrange(60, 200),
            }
            yield Detection(source="R1", time=moment, channel=1, antenna=str(1 + at % 2), **heard)


def fill(store: Store, sites: list[Site], records: int) -> None:
    chance = random.Random(1)
    for site in sites:
        store.keep_site(site)
        release = site.place.window.bounds(site.place.season[0])[0] - timedelta(hours=6)
        tags = [Tag(time=release, name=f"F{n}", code=n, channel=1) for n in range(1, TAGS + 1)]
        store.add(site.name, OFFICE, tags)
        store.add(site.name, "weir", season_records(site, records // len(sites), chance))


def fetch(url: str) -> tuple[float, str]:
    started = time.perf_counter()
    with urllib.request.urlopen(url) as answer:
        text = answer.read().decode()
    return time.perf_counter() - started, text


@contextmanager
def office(site: Site, data: Path) -> Iterator[str]:
    address = f"127.0.0.1:{free_port()}"
    command = [*SMOLTWATCH, "office", str(site.path), "--data", str(data), "--http", address]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with suppress(OSError):
                    fetch(f"http://{address}/healthz")
                    break
                time.sleep(0.1)
            yield f"http://{address}"
        finally:
            process.terminate()


def time_pages(url: str, base: str, peak: date) -> float:
    tabs = re.findall(r'href="([^"]+)"', fetch(url + base)[1].split("<nav")[1].split("</nav")[0])
    further = [
        f"/nights/{peak}",
        f"/review/{peak}",
        f"/review/{peak}/fish",
        "/report",
        "/sheets/trap",
    ]
    api = [f"/api/v1{base}", f"/api/v1{base}/passages"]
    slowest = 0.0
    for path in ["/", "/sites", *tabs, *(base + path for path in further), *api]:
        times = [fetch(url + path)[0] for _ in range(ASKED_TIMES)]
        median = sorted(times)[ASKED_TIMES // 2]
        print(f"{path:45} first {times[0] * 1000:4.0f} ms, median {median * 1000:4.0f} ms")
        slowest = max(slowest, *times)
    return slowest


def time_pages_after_news(url: str, store: Store, site: Site, night: date) -> float:
    """Each is asked for just after a record that it shows, before the office has worked ahead."""
    chance, (start, end), slowest = random.Random(), site.place.window.bounds(night), 0.0
    news: dict[str, Callable[[datetime], Record]] = {
        "": lambda t: passage(t, chance),
        "/counter": lambda t: CounterEvent(
            source="counter", time=t, channel=1, direction="up", pss=90
        ),
        "/telemetry": lambda t: Detection(source="R1", time=t, channel=1, antenna="1", code=1),
    }
    for tab, record_at in news.items():
        times = []
        for _ in range(ASKED_TIMES):
            store.add(site.name, "weir", [record_at(start + (end - start) * chance.random())])
            times.append(fetch(url + tab)[0])
        print(f"{tab or '/':12} just after a new record, at worst {max(times) * 1000:4.0f} ms")
        slowest = max(slowest, *times)
    return slowest


def time_new_record(url: str, base: str, site: Site, folder: Path, night: date) -> float:
    """From a unit's commit to the change on a page that is open in Chromium."""
    import shutil

    from playwright.sync_api import sync_playwright

    from device.storage.outbox import Outbox
    from device.uplink.link import Uplink

    outbox, chance, slowest = Outbox(folder / "unit", site.name, "weir"), random.Random(), 0.0
    start, end = site.place.window.bounds(night)
    with sync_playwright() as playwright, Uplink(site, "weir", folder / "unit") as uplink:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(url + base)
        while not uplink.connected:
            time.sleep(0.05)
        for _ in range(ASKED_TIMES):
            time.sleep(1 + chance.random())
            before, started = page.inner_text("#total"), time.perf_counter()
            outbox.put([passage(start + (end - start) * chance.random(), chance)])
            while page.inner_text("#total") == before and time.perf_counter() - started < 30:
                time.sleep(0.02)
            slowest = max(slowest, time.perf_counter() - started)
    return slowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--keep", type=Path, help="build the store here, or use the one that is")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, port = Path(scratch), free_port()
        for year in YEARS:
            (folder / f"{year}.toml").write_text(SITE.format(year=year, port=port))
        sites = [load_site(folder / f"{year}.toml") for year in YEARS]
        store = Store(options.keep or folder / "office")
        if not store.sites():
            fill(store, sites, options.records)
        (records,) = store.db.execute("SELECT count(*) FROM records").fetchone()
        started = time.perf_counter()
        for site in sites:
            store.keep_site(site)
            list(work_ahead(store, site))
        print(
            f"{records:,} records, {store.path.stat().st_size / 1e9:.1f} GB; filling the cache, as "
            f"the office does once after an upgrade, took {time.perf_counter() - started:.0f} s"
        )
        base, peak = f"/sites/bench/{YEARS[-1]}", season_nights(sites[-1])[24]
        with office(sites[-1], store.data) as url:
            page_s = time_pages(url, base, peak)
            page_s = max(page_s, time_pages_after_news(url + base, store, sites[-1], peak))
            shown_s = time_new_record(url, base, sites[-1], folder, peak)
    met = [
        report("slowest answer", f"{page_s * 1000:.0f} ms", "300 ms", page_s <= 0.3),
        report("a new record shows after, at worst", f"{shown_s:.2f} s", "2 s", shown_s <= 2),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
