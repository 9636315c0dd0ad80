"""From a pseudo-terminal and a folder, through a real unit, broker and office, to the browser."""

import os
import subprocess
import sys
import tty
from datetime import datetime

from fieldrecords.records.instruments import CounterEvent, Detection
from ingest.office import WebSettings, open_office
from tests import logs
from tests.brokers import free_port, wait_for
from tests.office import make_site

UP = [(1, 120), (1, 100), (2, 100), (2, 120)]


def test_from_the_wire_to_escapement_and_a_fishs_page(tmp_path, cli, page):
    wire, port = os.openpty()
    tty.setraw(port)
    tables = f"""
[broker]
url = "mqtt://127.0.0.1:{free_port()}"
[units.weir.counter]
port = "{os.ttyname(port)}"
min_pss = 50
[units.weir.receivers.R1]
folder = "rx.log"
antennas = {{ 1 = "downstream", 2 = "upstream" }}
"""
    site = make_site(tmp_path, cameras="", season=("2026-05-12", "2026-05-18"), more=tables)
    passing = logs.srx800_rows(datetime(2026, 5, 14, 9), 23, UP)
    (tmp_path / "rx.log").write_text(logs.SRX800_SETTINGS + passing)
    (tmp_path / "tags.csv").write_text("tag,frequency,code,released\nAda,149.44,23,2026-05-13\n")
    os.write(wire, logs.LOGIE.encode())
    command = ["unit", site.path, "--name", "weir", "--data", tmp_path / "unit"]
    with open_office([site], tmp_path / "office", WebSettings(port=free_port())) as office:
        unit = subprocess.Popen([sys.executable, "-m", "smoltwatch", *command])
        try:
            kinds = (CounterEvent, Detection)
            wait_for(lambda: [len(list(office.store.read("betsie", k))) for k in kinds] == [6, 4])
        finally:
            unit.terminate()
            unit.wait()
            os.close(wire)
            os.close(port)
        files = [tmp_path / "tags.csv", tmp_path / "rx.log", *tmp_path.glob("unit/raw/counter/*")]
        imported = cli("import", *files, "--site", site.path, "--data", office.store.data, "--json")
        assert [file["added"] for file in imported.json["files"]] == [1, 0, 0]

        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(f"{office.url.rstrip('/')}/sites/betsie/2026/counter")
        page.get_by_label("A threshold to try").fill("30")
        page.get_by_role("button", name="Try this threshold").click()
        page.get_by_text("trial of the threshold 30").wait_for()
        assert page.locator("dd.lead").inner_text().split()[0] == "4"  # 3 up ÷ 0.8
        page.get_by_text("Menu").click()  # a phone folds the tabs away
        page.get_by_role("link", name="Telemetry").click()
        page.locator("#fish").wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.locator("#fish").get_by_role("link", name="Ada").click()
        assert page.locator("td .badge").inner_text() == "up"
