"""`read`, `estimate counter` and `fish`, and the demo's instruments against their own truth."""

import csv
import re
import shlex
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest

from fieldrecords.site import load_site
from ingest.exports.instrument_tables import TABLES
from smoltwatch.demo.instruments import DemoInstruments
from smoltwatch.demo.tagged_fish import STATIONS
from tests import logs
from tests.logs import csv_rows

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def logie(tmp_path):
    (tmp_path / "logie.txt").write_text(logs.LOGIE)
    return tmp_path / "logie.txt"


def test_read_gives_every_record_its_offset(cli, logie):
    first = cli("read", logie, "--json").json["records"][0]
    assert first["time"] == "2026-05-14T21:17:52+00:00"
    assert (first["channel"], first["direction"], first["pss"]) == (3, "up", 40)
    there = cli("read", logie, "--tz", "America/Vancouver", "--json").json["records"][0]
    assert there["time"] == "2026-05-14T21:17:52-07:00"
    assert "America/Vancouver" in cli("read", logie, "--tz", "America/Vancuver").refusal
    assert "dummy fish" in cli("read", logie).out
    assert "No such file" in cli("read", logie.with_name("absent")).refusal


def test_estimate_counter_with_overlap_zeros_and_gaps(cli, logie, tmp_path):
    later = tmp_path / "later.txt"
    later.write_text("20/05/26 03:00:00 100 1 U 050\n")
    (tmp_path / "copy.txt").write_text(logs.LOGIE)
    args = ("estimate", "counter", later, logie, tmp_path / "copy.txt", "--min-pss", 50)
    result = cli(*args, "--efficiency", 0.5, "--json").json
    assert (result["upstream"], result["downstream"], result["estimate"]) == (3, 1, 6)
    assert [day["upstream"] for day in result["days"]] == [1, 0, 0, 1, None, None, 1]
    assert cli(*args, "--validation", "15/20", "--json").json["estimate"] == 4
    shown = cli(*args, "--plot", tmp_path / "run.svg")
    assert "2026-05-18 to 2026-05-19" in shown.out
    assert "not watched" in (tmp_path / "run.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--efficiency", 80], "--efficiency"),
        (["--efficiency", 0], "--efficiency"),
        (["--efficiency", "nan"], "--efficiency"),
        (["--validation", "9/5"], "cannot be larger"),
        (["--validation", "most"], "41/50"),
        (["--min-pss", -1], "--min-pss"),
    ],
)
def test_estimate_counter_refuses(cli, logie, flags, cause):
    assert cause in cli("estimate", "counter", logie, "--min-pss", 50, *flags).refusal


def test_a_receivers_log_is_not_a_counters(cli, tmp_path):
    (tmp_path / "log").write_text(logs.ORION)
    assert "not a counter's" in cli("estimate", "counter", tmp_path / "log", "--min-pss", 5).refusal


def test_the_real_counter_gives_310(cli, public_data):
    files = sorted((public_data / "logie").iterdir())
    result = cli("estimate", "counter", *files, files[0], "--min-pss", 50, "--json").json
    assert (result["upstream"], result["estimate"]) == (248, 310)
    assert result["suggested_min_pss"] is None


def test_lemhi_histories(cli, public_data):
    lemhi = public_data / "lemhi"
    files = (lemhi / "detections.csv.gz", "--tags", lemhi / "releases.csv")
    result = cli("fish", *files, "--code-step", 5, "--json").json
    ours = {fish["tag"]: fish["history"] for fish in result["fish"]}
    published = csv.DictReader((lemhi / "histories.csv").read_text().splitlines())
    assert result["stations"] == ["LH1", "CA1", "TR1", "RR1", "NF1"]
    assert [row["tag_id"] for row in published if ours[row["tag_id"]] != row["cap_hist"]] == [
        "5240"
    ]
    assert (result["detections"], result["set_aside"]["clock suspect"]) == (696_930 - 235, 52)


def test_simulated_fish_are_found_where_they_were_and_the_office_agrees(cli, tmp_path):
    now = datetime(2026, 6, 20, 22, tzinfo=UTC)
    with DemoInstruments(tmp_path, UTC, date(2026, 5, 1), now, "weir") as demo:
        place = '[site]\nname = "demo"\ntimezone = "UTC"\nseason = [2026-05-01, 2026-06-20]\n'
        (tmp_path / "site.toml").write_text(place + demo.site_lines(live=True))
        demo.bring_in_sheets(load_site(tmp_path / "site.toml"), tmp_path / "office")
    files = [*tmp_path.glob("*-logs/*"), tmp_path / "raft.csv", "--site", tmp_path / "site.toml"]
    found = csv_rows(
        cli("fish", files[0], *files, "--tags", tmp_path / "tags.csv", "--table", "fish")
    )
    by_code = {int(row["code"]): row for row in found}
    for fish in demo.river.fish[:-1]:
        passes = [time for time, km in fish.path if km == STATIONS["mouth"]]
        row = by_code[fish.code]
        heard = [datetime.fromisoformat(row[end]) for end in ("entry", "departure") if row[end]]
        assert len(heard) == len(passes)
        assert all(abs(a - b) < timedelta(minutes=5) for a, b in zip(heard, passes, strict=True))
        assert bool(row["tributaries"]) == any(km is None for _, km in fish.path)
    assert cli("import", *files, "--data", tmp_path / "office").code == 0
    exported = csv_rows(cli("export", "fish", "--data", tmp_path / "office"))
    assert [{key: row[key] for key in found[0]} for row in exported] == found
    assert "Alder Creek" in cli("fish", *files, "--tags", tmp_path / "tags.csv").out


@pytest.mark.parametrize(
    "page", ["how-to/resistivity-counter", "how-to/follow-tagged-fish", "reference/log-formats"]
)
def test_a_pages_examples_print_what_it_shows(cli, monkeypatch, tmp_path, page):
    (tmp_path / "docs").symlink_to(DOCS)
    monkeypatch.chdir(tmp_path)
    text = (DOCS / f"{page}.md").read_text("utf-8")
    examples = re.findall(r"```sh\nsmoltwatch ([^`$]*)```(?:\n\n```text\n([^`]*)```)?", text)
    assert examples
    for command, shown in examples:
        outcome = cli(*shlex.split(command.replace("\\\n", "")))
        printed = [line.split() for line in outcome.out.splitlines()]
        assert outcome.code == 0
        assert [line for line in shown.splitlines() if line.split() not in printed] == []


def test_the_docs_list_every_exports_columns():
    text = (DOCS / "reference" / "exports.md").read_text("utf-8")
    for table in TABLES:
        assert f"| {', '.join(f'`{column}`' for column in table.columns)} |" in text, table.name
