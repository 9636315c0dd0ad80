"""`estimate nights` and the planning commands, as a user runs them."""

import shlex
import subprocess
import sys

import pytest

from estimators.planning.minutes import CHIGNIK_CLUMPING
from tests.smoltwatch.test_method_pages import EXAMPLE, ROOT, lines

WEEK = """night,method,count
2026-05-04,visual,40
2026-05-05,visual,52
2026-05-07,visual,96
2026-05-08,trap,70
2026-05-09,visual,64
2026-05-10,visual,
"""
CATCHES = """night,species,origin,count
2026-05-08,steelhead,wild,7
2026-05-08,steelhead,hatchery,28
2026-05-08,coho,,35
"""
SEASON = "date,count,flow\n" + "".join(
    f"2026-05-{day:02},{'' if day in (9, 10) else day * (29 - day)},{5 + day % 3}\n"
    for day in range(1, 29)
)
PASSAGES = "time,direction\n2026-05-04T23:05-04:00,down\n2026-05-05T01:50-04:00,down\n"


@pytest.fixture
def sheet(tmp_path):
    def write(text, name="nights.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_json_and_table(cli, sheet):
    command = ("estimate", "nights", sheet(WEEK), "--sill-share", 0.8)
    result = cli(*command, "--json").json
    assert (result["estimate"], result["se"] ** 2) == pytest.approx((539, 6486.67), abs=0.01)
    assert (result["weeks"][0]["nights"], result["weeks"][0]["sampled"]) == (7, 5)
    assert (result["low"], result["high"], result["warnings"]) == (
        pytest.approx(381.1, abs=0.1),
        pytest.approx(696.9, abs=0.1),
        [],
    )
    assert "381 to 697" in cli(*command).out


def test_an_expanded_count_is_not_all_fish_seen(cli, sheet):
    path = sheet("night,count,seen\n2026-05-04,100,60\n")
    assert cli("estimate", "nights", path, "--reviewer-cv", 0.5, "--json").json["low"] == 60


def test_groups(cli, sheet):
    path = sheet("Year,Date,Count\n2025.0,5/13/2025,3\n2026.0,5/4/2026,4\n2026.0,5/5/2026,5\n")
    groups = cli("estimate", "nights", path, "--by", "year", "--json").json["groups"]
    assert {year: run["estimate"] for year, run in groups.items()} == {"2025": 3, "2026": 9}
    assert "--by" in cli("estimate", "nights", path).refusal
    assert "no column 'site'" in cli("estimate", "nights", path, "--by", "site").refusal


def test_species_and_wild_shares(cli, sheet):
    command = ("estimate", "nights", sheet(WEEK), "--sill-share", 0.8, "--species", "Steelhead")
    command += ("--catches", sheet(CATCHES, "catches.csv"))
    species = cli(*command, "--json").json["species"]
    assert (species["total"]["estimate"], species["wild"]["estimate"]) == pytest.approx(
        (269.5, 53.9)
    )
    assert "from the share" in cli(*command).out
    assert "give both" in cli(*command[:-2]).refusal


@pytest.mark.parametrize(
    "text",
    [
        "night,hour,count\n2026-05-04,23:00,4\n2026-05-04,01:00,2\n2026-05-04,02:00,\n",
        "date,time,count\n2026-05-04,23:00,4\n2026-05-05,01:00,2\n",
        "date,count\n2026-05-04 23:00,4\n2026-05-05 01:00,2\n",
        "night,minutes,count\n2026-05-04,40,6\n",
        "night,date,minutes,count\n1,2026-05-04,40,6\n",
    ],
)
def test_twenty_minute_counts(cli, sheet, text):
    result = cli("estimate", "nights", sheet(text), "--minutes", 20, "--json").json
    assert (result["estimate"], result["seen"], len(result["nightly"])) == (72, 6, 1)


def test_the_gap_model_reads_the_weather(cli, sheet):
    with_flow, without = (
        cli("estimate", "nights", sheet(text), "--gaps", "model", "--json").json
        for text in (SEASON, SEASON.replace("flow", "other"))
    )
    assert with_flow["nightly"][8]["low"] < 9 * 20 < with_flow["nightly"][8]["high"]
    assert with_flow["estimate"] != without["estimate"]


def test_questions_are_answered_by_options(cli, sheet):
    command = ("estimate", "nights", sheet("date;count\n4.5.2026;2\n5.5.2026;-\n6.5.2026;4\n"))
    assert "--dash" in cli(*command).refusal
    assert "--date-order" in cli(*command, "--dash", "gap").refusal
    assert cli(*command, "--dash", "gap", "--date-order", "dmy", "--json").json["estimate"] == 9


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WEEK.replace("52", "5x"), [], "nights.csv, line 3, column 'count': '5x' is not a"),
        (WEEK + "\n2026-05-05,visual,9\n", [], "line 9: the night of 2026-05-05 is listed twice"),
        (WEEK.replace("trap", "trapp"), [], "line 5, column 'method'"),
        ("night,time,count\n" + "2026-05-04,21:00,1\n" * 2, ["--minutes", 20], "line 3: 21:00"),
        ("night,minutes,count\n2026-05-04,600,1\n", [], "line 2: 600 minutes"),
        ("night,time,count\n2026-05-04,21:00,1\n2026-05-04,22:00,1\n", [], "give --minutes"),
        (WEEK, ["--sill-share", 80], "sill share"),
        (WEEK, ["--sill-share", "nan"], "sill share"),
        (WEEK, ["--reviewer-cv", -1], "reviewer CV"),
        (WEEK, ["--minutes", 0], "minutes"),
        (WEEK, ["--first", "2026-06-01"], "no night"),
        (WEEK, ["--plot", "run.bmp"], ".png"),
        (WEEK, ["--dash", "nil"], "zero, gap"),
    ],
)
def test_bad_input(cli, sheet, text, options, cause):
    outcome = cli("estimate", "nights", sheet(text), *options)
    assert cause in outcome.refusal
    assert outcome.out == ""


def test_a_missing_sheet(cli, tmp_path):
    assert "absent.csv: No such file" in cli("estimate", "nights", tmp_path / "absent.csv").refusal


@pytest.mark.parametrize(
    ("command", "text", "options", "shows"),
    [
        ("nights", SEASON, ["--gaps", "model"], "Season"),
        ("effort", SEASON, [], "50%, every other night"),
        ("minutes", PASSAGES, [], "2 fish on 1 night"),
        ("production", SEASON, ["--hectares", 10], "After the last"),
    ],
)
def test_every_command_has_a_table_and_a_plot(cli, sheet, tmp_path, command, text, options, shows):
    outcome = cli("estimate", command, sheet(text), *options, "--plot", tmp_path / "plot.png")
    assert shows in outcome.out
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_label_is_not_a_formula_and_a_plot_repeats_exactly(cli, sheet, tmp_path):
    path = sheet("site,night,count\n$\\nope{$,2026-05-04,1\n鮭,2026-05-04,0\n")
    for name in ("a.svg", "b.svg"):
        assert cli("estimate", "nights", path, "--by", "site", "--plot", tmp_path / name).code == 0
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_the_weekly_method_loads_no_heavy_library(sheet):
    command = [sys.executable, "-X", "importtime", "-m", "smoltwatch", "estimate", "nights"]
    done = subprocess.run([*command, sheet(WEEK)], capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "estimators.nights" in loaded
    assert not loaded & {"scipy", "matplotlib"}


@pytest.mark.parametrize("page", ["best", "nights", "gaps", "planning"])
def test_a_pages_commands_print_what_it_shows(cli, monkeypatch, page):
    monkeypatch.chdir(ROOT)
    examples = EXAMPLE.findall((ROOT / "docs" / "methods" / f"{page}.md").read_text("utf-8"))
    assert examples
    for command, shown in examples:
        printed = lines(cli(*shlex.split(command.replace("\\\n", ""))).out)
        assert lines(shown)
        assert [line for line in lines(shown) if line not in printed] == []


def test_situk_as_it_is(cli, public_data):
    path = public_data / "weirs" / "situk_weir_1988-2021.csv"
    groups = cli("estimate", "nights", path, "--by", "year", "--json").json["groups"]
    assert len(groups) == 34
    assert [year for year, run in groups.items() if run["se"]] == ["2021"]
    assert (groups["2021"]["seen"], round(groups["2021"]["estimate"])) == (118_209, 119_905)


def test_the_default_clumping_is_chigniks(cli, public_data):
    path = public_data / "weirs" / "chignik_10_and_60_minute.csv"
    columns = ("--short", "total_10", "--full", "total_60", "--minutes", 10, "--night-hours", 24)
    study = cli("estimate", "minutes", path, *columns, "--json").json
    assert study["clumping"] == pytest.approx(CHIGNIK_CLUMPING, abs=0.005)
    assert study["ratio"]["low"] < 1 < study["ratio"]["high"]
