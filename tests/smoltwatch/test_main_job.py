"""Video in at a unit, an estimate out at the office: real processes and real brokers."""

import csv
import io
import json
import os
import re
import socket
import subprocess
import sys
import urllib.request
import zipfile
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import urljoin

import pytest
from playwright.sync_api import expect

from counting.video.simulation.scene import Scene
from fieldrecords.records.video import Passage
from ingest.store import Store
from tests.brokers import Mosquitto, free_port, wait_for
from tests.office import make_site

SMOLTWATCH = [sys.executable, "-m", "smoltwatch"]
START = datetime.fromisoformat("2026-05-12T22:00:00-04:00")
SITE = """
[site]
name = "betsie"
timezone = "America/Detroit"
season = [2026-05-04, 2026-06-21]
[broker]
url = "mqtt://127.0.0.1:{port}"
embedded = {embedded}
[units.weir.cameras.A]
source = {video}
start = 2026-05-12T22:00:00
sill = {sill}
flow = "down"
fish_px = {fish_px}
"""


@contextmanager
def running(*args, **how):
    with subprocess.Popen([*SMOLTWATCH, *map(str, args)], text=True, **how) as process:
        try:
            yield process
        finally:
            process.terminate()


def answers(url):
    with suppress(OSError), urllib.request.urlopen(url) as answer:
        return answer.status == 200


class Weir:
    def __init__(self, folder, video, sill, fish_px, embedded=True):
        self.folder, self.port, self.http = folder, free_port(), f"127.0.0.1:{free_port()}"
        self.site = folder / "site.toml"
        settings = {"video": str(video), "sill": sill, "fish_px": fish_px, "embedded": embedded}
        self.site.write_text(
            SITE.format(port=self.port, **{k: json.dumps(v) for k, v in settings.items()})
        )
        self.count = ["count", video, "--sill", ",".join(map(str, sill)), "--fish-px", fish_px]

    @contextmanager
    def office(self):
        with running(
            "office", self.site, "--data", self.folder / "office", "--http", self.http
        ) as office:
            wait_for(lambda: office.poll() is not None or answers(f"http://{self.http}/healthz"))
            assert office.poll() is None, "the office stopped; its standard error says why"
            yield office

    def unit(self, data="unit"):
        return running("unit", self.site, "--name", "weir", "--data", self.folder / data, "--drain")

    def counted(self, cli):
        passages = cli(*self.count, "--flow", "down", "--json").json["passages"]
        return sorted((round(p["t"], 3), p["direction"], p["length_px"]) for p in passages)

    def exported(self, cli):
        text = cli("export", "passages", "--data", self.folder / "office").out
        return sorted(
            (
                (datetime.fromisoformat(row["time"]) - START).total_seconds(),
                row["direction"],
                float(row["length_px"]),
            )
            for row in csv.DictReader(io.StringIO(text))
        )


@pytest.fixture(scope="module")
def footage(tmp_path_factory):
    scene = Scene(seed=5, duration_s=120, fish=16, upstream=1)
    return scene.write(tmp_path_factory.mktemp("video") / "sill.mp4"), scene.view.sill, 30


@pytest.mark.parametrize("broker", ["embedded", "mosquitto"])
def test_killing_both_sides_and_sending_it_all_again_changes_nothing(
    broker, footage, tmp_path, cli, installed
):
    weir = Weir(tmp_path, *footage, embedded=broker == "embedded")
    expected = weir.counted(cli)
    assert len(expected) >= 15
    with ExitStack() as stack:
        if broker == "mosquitto":
            stack.enter_context(Mosquitto(installed("mosquitto"), tmp_path, weir.port))
        with weir.office() as office, weir.unit() as unit:
            store = Store(tmp_path / "office")
            wait_for(lambda: next(store.read("betsie", Passage), None))
            office.kill()
            unit.kill()
        with weir.unit() as unit, weir.office() as office:
            assert unit.wait() == 0
            assert weir.exported(cli) == expected
            with weir.unit("a new card") as again:
                assert again.wait() == 0
            assert weir.exported(cli) == expected
        assert office.returncode == 0


def test_composite_footage_reaches_the_office_as_count_finds_it(public_data, tmp_path, cli):
    weir = Weir(tmp_path, public_data / "video/composite/clear.mp4", [0, 300, 640, 300], 40)
    with weir.office(), weir.unit() as unit:
        expected = weir.counted(cli)
        assert unit.wait() == 0
    assert weir.exported(cli) == expected != []


@pytest.mark.parametrize("which", ["pages", "broker"])
def test_a_port_in_use_is_named(which, tmp_path, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        http, mqtt = (port, free_port()) if which == "pages" else (free_port(), port)
        site = make_site(tmp_path, more=f'[broker]\nurl = "mqtt://127.0.0.1:{mqtt}"')
        office = ("office", site.path, "--data", tmp_path / "office", "--http", f"127.0.0.1:{http}")
        refusal = subprocess.run([*SMOLTWATCH, *office], capture_output=True, text=True)
    assert refusal.returncode == 2
    assert re.fullmatch(rf"error: .*{port}.*in use.*\n", refusal.stderr)


def interval_and_truth(page):
    figures = page.locator(".figures").first.inner_text().replace(",", "")
    return map(int, re.search(r"(?s)(\d+) to (\d+).*True total\s+(\d+)", figures).groups())


def mark_the_minnows(page):
    """One page of the grid. Their measured length stands in for a visitor's eyes."""
    expect(page.locator("#counted .tile").first).to_be_visible(timeout=60_000)
    review = urljoin(page.url, page.locator("#desk").get_attribute("data-player"))
    for tile in page.locator("#counted .tile").all():
        night, fish = tile.get_attribute("title").split()[0], tile.get_attribute("data-fish")
        if page.request.get(f"{review}/{night}/fish/{fish}").json()["length_px"] < 22:
            tile.click()
    page.wait_for_function("() => [...document.images].every((each) => each.complete)")
    page.locator(".tile").last.scroll_into_view_if_needed()
    page.keyboard.press("Enter")
    expect(page.locator("#said")).to_contain_text("Saved")


def test_the_demo_counts_tonight_live_and_can_be_taught_its_site(page, tmp_path):
    demo = ("demo", "--data", tmp_path / "demo", "--http", f"127.0.0.1:{free_port()}")
    log = tmp_path / "stderr"
    with log.open("w") as errors, running(*demo, stdout=subprocess.PIPE, stderr=errors) as process:
        url = re.search(r"http://\S+", process.stdout.readline())[0]
        assert any("counted live" in line for line in process.stdout)
        page.goto(url)
        expect(page.locator(".banner").first).to_contain_text("simulated")
        low, _, truth = interval_and_truth(page)
        assert low > truth
        expect(page.locator("#nightly")).to_contain_text("Trap night")
        expect(page.locator("#nightly")).to_contain_text("Not counted")
        so_far = page.locator("#tonight").inner_text()
        expect(page.locator("#tonight")).not_to_have_text(so_far, timeout=120_000)

        page.get_by_role("link", name="Teach", exact=True).click()
        page.get_by_role("link", name="Answer in the grid").click()
        mark_the_minnows(page)
        page.get_by_role("button", name="Learn from the answers").click()
        page.get_by_role("button", name="Adopt this model").click()
        expect(page.get_by_text("The unit has confirmed")).to_be_visible(timeout=60_000)
        page.goto(url)
        low, high, truth = interval_and_truth(page)
        assert low < truth < high
        assert "warning" not in log.read_text()
    assert process.returncode == 0


def test_the_wheel_runs_the_main_job_from_any_folder(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(Path(__file__).parents[2])).build(directory=str(tmp_path))
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert "installed" in run(sys.executable, "-c", "import ingest; print(ingest.__file__)")
    assert "the true total is" in run(*SMOLTWATCH, "demo", "--once", "--data", "demo")
    assert "Simulated Creek" in run(*SMOLTWATCH, "report", "--data", "demo/office")
