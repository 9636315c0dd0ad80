"""How much slower the pages are while the office counts video.

python -m benchmarks.pages_while_counting
"""

import shutil
import statistics
import sys
import tempfile
import time
import urllib.request
from datetime import date
from pathlib import Path

from benchmarks.harness import report
from counting.video.simulation.scene import Scene
from ingest.office import WebSettings, open_office
from ingest.settings.new_seasons import add_season, draft_site
from ingest.video import batches
from ingest.video.contents import read_files
from ingest.video.folders import Folders
from ingest.web.pages import season_url

SCENE = Scene(duration_s=60, width=640, height=480, fish_px=50)
FILES = 120
PAGES = ("", "/nights", "/video", "/settings")
ROUNDS = 40
MOST_SLOWING = 1.5


def page_seconds(base: str) -> float:
    """The median time to load each page once."""
    rounds = []
    for _ in range(ROUNDS):
        started = time.perf_counter()
        for page in PAGES:
            urllib.request.urlopen(base + page).read()
        rounds.append(time.perf_counter() - started)
        time.sleep(0.1)
    return statistics.median(rounds)


def main(folder: Path) -> bool:
    (card := folder / "card").mkdir()
    video = SCENE.write(folder / "minute.mp4")
    for minute in range(FILES):
        shutil.copy(video, card / f"20260512_{21 + minute // 60}{minute % 60:02}00.mp4")
    place = {"name": "weir", "timezone": "UTC", "season": [date(2026, 5, 12), date(2026, 6, 21)]}
    camera = {"source": str(card), "sill": SCENE.view.sill, "flow": "down", "fish_px": 50}
    values: dict[tuple[str, ...], object] = {("site", key): value for key, value in place.items()}
    values |= {("units", "weir", "cameras", "A", key): value for key, value in camera.items()}
    with open_office([], folder / "office", WebSettings(port=0)) as office:
        store = office.store
        site = add_season(store, draft_site(store, values), "benchmark")
        batch = batches.new_batch(store, card, "benchmark", site)
        read_files(store, batch, Folders(None), lambda _done, _files: None)
        base = office.url + season_url(store, site)
        idle_s = page_seconds(base)
        batches.ask_for_count(store, batch, "benchmark")
        while (job := batches.job_of(store, batch)) and job.is_running and not job.share:
            time.sleep(0.2)
        busy_s = page_seconds(base)
        if not ((job := batches.job_of(store, batch)) and job.state == "counting"):
            sys.exit(f"The count did not last as long as the pages: {job}")
    slowing = busy_s / idle_s
    measured = f"{slowing:.2f} times as slow, at {1000 * busy_s / len(PAGES):.0f} ms a page"
    return report("pages during a count", measured, f"{MOST_SLOWING}", slowing <= MOST_SLOWING)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(Path(scratch)))
