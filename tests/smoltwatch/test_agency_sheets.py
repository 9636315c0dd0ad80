"""Count sheets as agencies keep them, through `estimate`, `import` and the upload page."""

import shlex
from datetime import date

import openpyxl
import pytest

from tests.fieldrecords.readers.test_gauges import HOBO, RDB
from tests.ingest.instruments.test_office import Desk

LADDERS = (
    "Day of count,Ladder,Species,Fish up\n"
    "2026-05-12,north,coho,1\n2026-05-12,south,coho,4\n2026-05-12,south,pink,50\n"
    "2026-05-13,north,Coho,3\n2026-05-13,south,coho,-1\n"
)
CHOOSE = ["--column", "date=Day of count", "--column", "count=Fish up"]
BY_YEAR = "Date,2024,2025,Total\n28-Feb,10,,10\n29-Feb,25,,25\n1-Mar,31,7,38\n2-Mar,,12,12\n"


def hourly(hours, count="1", days=(12, 13), header="date,hour,count"):
    rows = (f"2026-05-{day},{hour},{count if hour else 0}\n" for day in days for hour in hours)
    return f"{header}\n" + "".join(rows)


@pytest.fixture
def nights(cli, sheet):
    return lambda text, *flags: cli("estimate", "nights", sheet(text), "--json", *flags)


@pytest.mark.parametrize(
    ("text", "flags", "run"),
    [
        ("Count Date,Daily,Cumulative\n2026-05-12,4,4\n2026-05-13,9,13\n", [], 13),
        ("date,passage,method\n2026-05-12,4,weir\n2026-05-13,9,Sonar\n", [], 13),
        ("date,net\n2026-05-12,5\n2026-05-13,-1\n2026-05-14,8\n", [], 12),
        ("date,count\n12-May,4\nMay 13,9\n", ["--year", 2026], 13),
        ("year,month,day,count\n2026,5,12,4\n2026,May,13,9\n", [], 13),
        ("year,doy,count\n2026,132,4\n2026,133,9\n", [], 13),
        ("year,date,count\n2025,31-Dec,4\n2025,1-Jan,9\n", [], 13),
        (BY_YEAR, ["--where", "year=2025"], 19),
        (LADDERS, [*CHOOSE, "--add-rows", "--where", "species=coho"], 7),
        (LADDERS, [*CHOOSE, "--where", "ladder=north"], 4),
        (
            "date,count\n2026-05-12 09:17,2\n2026-05-12 11:02,3\n2026-05-13 10:40,1\n",
            ["--add-rows"],
            6,
        ),
        (hourly(range(24)), [], 46),
        (hourly(range(24)).replace("13,5,1", "13,5,NO DATA"), [], 23 + 22 * 24 / 23),
        (hourly(range(24)), ["--minutes", 20], 138),
        (hourly(range(0, 24, 2), "2"), ["--minutes", 10], 44 * 12),
        (hourly(range(6, 22)), ["--minutes", 20], 96),
        (hourly([21, 22, 23, 0, 1, 2, 3, 4], header="night,hour,count"), ["--minutes", 20], 42),
        ("date," + ",".join(f"{h:02}00" for h in range(24)) + "\n2026-05-12" + ",1" * 24, [], 24),
        (
            "Day,Shift,1,2,3,4,5,6,7,8\n"
            + "".join(f"12-May,{n}{',1' * 8}\n" for n in ("I", "II", "III")),
            ["--year", 2026, "--minutes", 20],
            72,
        ),
    ],
    ids=range(19),
)
def test_the_run(nights, text, flags, run):
    assert nights(text, *flags).json["estimate"] == pytest.approx(run)


def test_counts_by_day_keep_their_own_dates(nights):
    run = nights(hourly(range(6, 22)), "--minutes", 20).json
    assert [night["night"] for night in run["nightly"]] == ["2026-05-12", "2026-05-13"]


def test_a_column_for_each_year_in_text_and_in_a_workbook(nights, cli, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Date", 2024, 2025], [date(2019, 5, 1), 66, None], [date(2019, 5, 2), 0, 19]]:
        book.active.append(row)
    book.save(tmp_path / "years.xlsx")
    in_workbook = cli("estimate", "nights", tmp_path / "years.xlsx", "--by", "year", "--json")
    for outcome in (nights(BY_YEAR, "--by", "year"), in_workbook):
        groups = outcome.json["groups"]
        assert {year: run["estimate"] for year, run in groups.items()} == {"2024": 66, "2025": 19}
        assert groups["2025"]["nightly"][0]["night"].startswith("2025")


def test_each_refusal_shows_flags_that_mend_it(nights):
    shown = shlex.split(nights(LADDERS).refusal.partition("as in ")[2])
    assert shown == ["--column", "night=Day of count", "--column", "count=Fish up"]
    refusal = nights(LADDERS, *shown).refusal
    assert "--add-rows" in refusal
    assert "--where Ladder=north" in refusal
    assert nights(LADDERS, *shown, "--add-rows").json["estimate"] == 57


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (LADDERS, [*CHOOSE, "--where", "species=chum"], "the column has 'coho', 'pink'"),
        (LADDERS, [*CHOOSE, "--where", "kind=coho"], "no column 'kind'"),
        (LADDERS, ["--column", "count"], "write it as count="),
        ("date,count\n2026-05-12,4\n", ["--column", "count=fish"], "no column 'fish'"),
        ("date,count\n12-May,4\n", [], "--year"),
        (
            hourly([3, 4, 5, 6]) + "2026-05-13,7,1\n",
            [],
            "--add-rows",
        ),  # hours with none are left out
    ],
    ids=range(6),
)
def test_what_is_refused(nights, text, flags, cause):
    assert cause in nights(text, *flags).refusal.lower()


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (
            "date,total\n" + "".join(f"2026-05-{n:02},{n * n}\n" for n in range(1, 20)),
            [],
            "running",
        ),
        ("night,count\n" + "2026-05-12,1\n" * 24, ["--minutes", 20], "--night-hours 24"),
        (hourly(range(24)), [], "give --minutes"),
        ("date,count\n2026-05-12,4\n2026-05-12,\n", ["--add-rows"], "may be too low"),
        ("date,count,n\n2026-05-12,4,5\n", ["--column", "cuont=n"], "'cuont', which is not one"),
    ],
    ids=range(5),
)
def test_what_may_be_wrong_is_said(nights, text, flags, cause):
    outcome = nights(text, *flags)
    assert (outcome.code, cause in outcome.err) == (0, True)


def test_a_redd_that_is_visited_again_counts_once(cli, sheet):
    text = "date,redd_id\n2026-10-15,r1\n2026-10-01,R1\n2026-10-15,R2\n2026-10-22,R2\n"
    result = cli("estimate", "redds", sheet(text), "--json").json
    assert [day["redds"] for day in result["to_date"]] == [1, 2, 2]


def test_real_sheets(cli, public_data):
    def run(name, *flags):
        return cli("estimate", "nights", public_data / "agencies" / name, "--json", *flags).json

    deshka = run("deshka_2023.csv")
    assert (deshka["estimate"], len(deshka["nightly"])) == (3741, 86)
    years = run("akalura_hourly.csv", "--column", "count=photo", "--by", "year")["groups"]
    assert [year["seen"] for year in years.values()] == [2207, 2614, 638, 504]
    assert run("salcha_tower_2024.csv", "--year", 2024, "--minutes", 20)["seen"] == 163


def by_eye(desk):
    return [
        float(r["count"]) for r in desk.export("nights") if r["method"] == "visual" and r["count"]
    ]


@pytest.fixture
def desk(cli, tmp_path):
    desk = Desk(cli, tmp_path)
    desk.settle("")
    return desk


@pytest.mark.parametrize(
    ("text", "flags", "counts"),
    [
        ("date,passage,method\n2026-05-12,4,weir\n2026-05-13,-1,weir\n", [], [4, -1]),
        (LADDERS, [*CHOOSE, "--as", "nights", "--add-rows", "--where", "species=coho"], [5, 2]),
        ("Day,2025,2026,Total\n12-May,1,4,5\n13-May,2,9,11\n", [], [4, 9]),
        ("date,count\n12-May,4\n13-May,9\n", ["--year", 2026], [4, 9]),
        (hourly(range(24)), ["--as", "nights"], [23, 23]),
    ],
    ids=range(5),
)
def test_import_reads_them_alike(desk, text, flags, counts):
    assert desk.added(text, flags=flags)[0] >= 2
    assert by_eye(desk) == counts


def test_gauges_are_imported_and_exported_and_the_latest_value_holds(desk):
    files = desk.bring(RDB, HOBO.replace("49.1", "52.7")).json["files"]
    assert [file["format"] for file in files] == ["USGS RDB download", "HOBO logger's export"]
    assert [(r["night"], r["discharge"], r["temperature"]) for r in desk.export("river")] == [
        ("2026-05-12", "28.316847", "10.0")
    ]
    typed = "date,time,flow\n2026-05-13,06:00,900\n2026-05-13,18:00,1100\n"
    assert "one is in ft³/s" in desk.bring(typed).json["files"][0]["warnings"][0]
    assert desk.column("river", "discharge")[1] == "1000.0"


def test_the_upload_page_asks_and_takes_the_same_answers(desk):
    from tests.office import client_for

    client, text = client_for(desk.store), LADDERS.replace("2026-05-", "May ")
    page = client.post("/sites/betsie/2026/sheets/upload", files={"file": ("ladders.csv", text)})
    answers = {"kind": "nights", "columns_of": "nights"}
    answers |= {"column_night": "Day of count", "column_count": "Fish up"}
    for question, answer in (
        ("The dates have no year", {"year": "2026"}),
        (
            "A day has several rows",
            {"add_rows": "true", "where_header": "Species", "where_value": "coho"},
        ),
    ):
        assert question in client.get(page.url, params=answers).text
        answers |= answer
    client.post(page.url, params=answers)
    assert by_eye(desk) == [5, 2]
