"""From logs and tag lists as crews keep them to fish: by `fish`, and through the office."""

from datetime import datetime, timedelta

import pytest

from tests import logs
from tests.ingest.instruments.test_office import Desk
from tests.logs import csv_rows

STATIONS = """
[units.u.receivers.lower]
serial = "1"
river_km = 0
antennas = { 1 = "downstream", 2 = "upstream" }

[units.u.receivers.upper]
serial = "6"
river_km = 20
antennas = { A2 = "upstream", 02 = "downstream" }
"""
TAGS = "tag,frequency,code,released\nA,149.320,14,2026-05-12 12:00\n"
PIT = "3DD.00AB12CD01"


@pytest.fixture
def desk(cli, tmp_path):
    desk = Desk(cli, tmp_path)
    desk.settle(STATIONS)
    return desk


@pytest.fixture
def fish(cli, sheet):
    def run(log, tags, *flags):
        return cli("fish", sheet(log, "log"), "--tags", sheet(tags, "tags"), "--json", *flags).json

    return run


@pytest.fixture
def visits(fish, desk):
    """The same from the files and from the office."""

    def run(log, tags=TAGS):
        columns = ("tag", "station", "direction")
        direct = fish(log, tags, "--site", desk.site.path)["visits"]
        desk.added(log, tags)
        found = [tuple(visit[c] for c in columns) for visit in direct]
        assert [tuple(visit[c] for c in columns) for visit in desk.export("visits")] == found
        return found

    return run


def orion(site, code=14, mhz=149.32, day=14):
    return "".join(f"2026-05-{day} 21:00:0{n} {site} 1 {mhz:.3f} {code} -80\n" for n in range(3))


def test_an_orion_that_was_moved_puts_each_row_at_its_own_station(visits):
    assert visits(orion(1, code=200, day=13) + orion(6)) == [("A", "upper", "unknown")]


def test_rows_from_a_site_that_is_not_described_are_left_out_and_said(desk):
    (result,) = desk.bring(orion(9, day=13) + orion(6)).json["files"]
    assert (result["records"], result["sources"]) == (3, ["u/upper"])
    assert "left out the rows logged at 9 (3)" in result["warnings"][0]


def test_the_users_word_holds_for_a_log_with_one_id(desk):
    (result,) = desk.bring(orion(1), flags=["--instrument", "upper"]).json["files"]
    assert (result["sources"], result["warnings"]) == (["u/upper"], [])


@pytest.mark.parametrize(
    ("listed", "logged"),
    [
        *[(f, 149.32) for f in ("320", ".320", "9320", "49.32", "149320", "149320000", "149.3")],
        ("020", 149.02),
        ("149.33", 149.325),
        ("149.5", 149.48),
    ],
)
def test_a_frequency_however_the_list_has_it(visits, listed, logged):
    assert len(visits(orion(6, mhz=logged), TAGS.replace("149.320", listed))) == 1


def test_a_rounded_frequency_is_said_and_never_takes_a_neighbours_tag(fish, desk):
    tags = TAGS.replace("149.320", "149.3")
    assert "149.3 for 149.320" in fish(orion(6), tags)["warnings"][0]
    desk.added(orion(6), tags)
    assert desk.column("detections", "tag") == ["A"] * 3
    result = fish(orion(6) + orion(6, code=99, mhz=149.3), tags)
    assert result["visits"] == []


def test_a_receiver_that_keeps_four_digits_of_the_frequency(fish):
    tags = "frequency,code,released\n149.440,23,2026-05-01\n150.440,23,2026-05-01\n"
    assert [v["tag"] for v in fish(logs.ATS.replace("149440", "9440"), tags)["visits"]] == [
        "149.440 23"
    ]


@pytest.mark.parametrize(
    ("log", "tags", "cause"),
    [
        (orion(6, code=15), TAGS, "signals such as 149.320 15, and the tag list has 149.320 14"),
        (orion(6), TAGS.replace("05-12", "12-05"), "only before their release"),
        (orion(6).splitlines(keepends=True)[0], TAGS, "--min-hits 1"),
        (logs.SRX800_SETTINGS, TAGS, "holds no rows"),
    ],
    ids=["codes", "dates", "lone", "empty"],
)
def test_finding_no_fish_is_never_silent(fish, log, tags, cause):
    assert cause in fish(log, tags)["warnings"][0]


@pytest.mark.parametrize("newest_first", [False, True])
def test_times_without_seconds_keep_a_fishs_direction_and_departure(visits, desk, newest_first):
    rows = [
        f"2026-05-{day} 21:0{n // 6},{station},149.32,14,{antenna},80\n"
        for day, station, antennas in ((13, "Lower", "11112222"), (15, "lower", "22221111"))
        for n, antenna in enumerate(antennas)
    ]
    log = "time,receiver,frequency,code,antenna,power\n" + "".join(rows[:: 1 - 2 * newest_first])
    assert visits(log) == [("A", "lower", "up"), ("A", "lower", "down")]
    assert desk.column("fish", "departure")[0].startswith("2026-05-15")


def test_a_stations_name_ignores_case(fish):
    rows = (f"2026-05-14 21:00:0{n},{name},14\n" for n, name in enumerate(["Lower", "lower"] * 2))
    result = fish("time,receiver,code\n" + "".join(rows), TAGS)
    assert (result["stations"], len(result["visits"])) == (["Lower"], 1)


@pytest.mark.parametrize(
    ("apart", "is_log"), [(timedelta(days=1), False), (timedelta(seconds=5), True)]
)
def test_a_crews_sheet_with_a_power_is_not_a_receivers_log(fish, apart, is_log):
    rows = (
        f"{datetime(2026, 5, 14, 9) + n * apart:%Y-%m-%d,%H:%M:%S},149.32,14,180,49.{n},-123\n"
        for n in range(4)
    )
    result = fish("Date,Time,Frequency,Code,PWR,Lat,Long\n" + "".join(rows), TAGS)
    assert (len(result["positions"]), result["detections"]) == ((0, 4) if is_log else (4, 0))


def test_a_tag_list_with_its_own_headers_and_other_studies_rows(fish, cli, sheet):
    tags = "Study,Radio,Hz,Out\nours,14,149.32,2026-05-12\ntheirs,15,149.32,2026-05-12\n"
    flags = ["--column", "code=Radio", "--column", "frequency=Hz", "--column", "released=Out"]
    result = fish(orion(6), tags, *flags, "--where", "study=ours")
    assert [(one["tag"], one["visits"]) for one in result["fish"]] == [("149.320 14", 1)]
    mistyped = cli("fish", sheet(orion(6)), "--tags", sheet(TAGS, "t"), "--where", "stdy=ours")
    assert "stdy=ours" in mistyped.refusal


def is1001(*reads):
    return "".join(
        f"TAG: {reader} {antenna} 05/{day}/2026 21:00:{second:02}.000 {tag}\n"
        for second, (day, reader, antenna, tag) in enumerate(reads)
    )


def test_one_read_is_a_visit_two_give_a_direction_and_test_tags_are_set_aside(visits, desk):
    log = is1001(
        (13, "06", "A2", PIT),
        (13, "06", "02", PIT),
        (13, "06", "02", "3E7.0000001D01"),
        (13, "06", "02", "3DD.00AB12CD09"),
        (14, "01", "01", PIT),
    )
    tags = "PIT tag,released\n989.002870136065,2026-05-12 12:00\n"
    assert visits(log, tags) == [(PIT, "upper", "down"), (PIT, "lower", "unknown")]
    rows = desk.export("detections")
    assert [(r["code"], r["set_aside"]) for r in rows if r["pit_tag"] != PIT] == [
        ("", "test tag"),
        ("", "unknown code"),
    ]
    assert desk.added(log, tags) == [0, 0]
    assert f"PIT tag {PIT}" in desk.page(f"telemetry/fish?tag={PIT}").text


def test_a_fish_with_both_kinds_of_tag_is_one_fish(visits, desk):
    tags = f"tag,frequency,code,pit_tag,released\nA,149.320,14,{PIT},2026-05-12 12:00\n"
    desk.added(orion(1, day=15), tags)
    desk.added(is1001((13, "06", "A2", PIT)))
    assert [(f["tag"], f["code"], f["history"]) for f in desk.export("fish")] == [
        ("A", "14", "111")
    ]


def test_a_rounded_pit_code_is_refused(cli, sheet):
    tags = sheet("pit_tag,released\n9.89003E+14,2026-05-12\n", "tags")
    assert "a spreadsheet has rounded it" in cli("fish", sheet(logs.IS1001), "--tags", tags).refusal


def test_a_ptagis_history_is_its_own_tag_list(fish, desk):
    result = fish(logs.PTAGIS, logs.PTAGIS)
    assert (result["stations"], result["fish"][0]["history"]) == (["UPA", "LOA"], "111")
    assert "none of its sites, LOA, UPA" in desk.bring(logs.PTAGIS).refusal
    desk.settle("[units.u.receivers.upa]\n")
    assert "logged at LOA (1)" in str(desk.bring(logs.PTAGIS).json["files"][0]["warnings"])
    assert [(f["tag"], f["origin"], f["history"]) for f in desk.export("fish")] == [
        (PIT, "wild", "11")
    ]


def test_survival_on_the_page_is_the_commands(desk, cli, sheet):
    """The site file lists the lower station first, and ten fish go in below the upper one."""
    histories = ["11"] * 30 + ["10"] * 20 + ["01"] * 10 + ["00"] * 40 + ["01"] * 10
    codes = [f"3DD.00AB12C{n:03X}" for n in range(len(histories))]
    desk.added(
        "pit_tag,released,river_km\n"
        + "".join(f"{code},2026-05-12,{30 if n < 100 else 10}\n" for n, code in enumerate(codes)),
        "".join(
            is1001((13 + at, reader, "01", code))
            for code, history in zip(codes, histories, strict=True)
            for at, reader in enumerate(("06", "01"))
            if history[at] == "1"
        ),
    )
    exported = cli("export", "histories", "--data", desk.store.data)
    assert len(csv_rows(exported)) == 220
    result = cli("estimate", "survival", sheet(exported.out), "--json").json
    assert (result["estimate"], result["warnings"]) == (pytest.approx(2 / 3), [])
    page = desk.page("telemetry").text
    assert "release to upper" in page
    assert ">67%<" in page


def test_a_table_of_detections_with_its_own_headers(fish, desk, cli, sheet):
    rows = (f"2026-05-14 21:00:0{n},14,upper,{'no' if n else 'yes'}\n" for n in range(4))
    log = "Heard,Id,receiver,Noise\n" + "".join(rows)
    flags = ["--column", "time=Heard", "--column", "code=Id", "--where", "noise=no"]
    assert "--column code=HEADER" in cli("read", sheet(log)).refusal
    assert len(cli("read", sheet(log), "--json", *flags).json["records"]) == 3
    assert [visit["detections"] for visit in fish(log, TAGS, *flags)["visits"]] == [3]
    assert desk.added(log, flags=[*flags, "--as", "download"]) == [3]
