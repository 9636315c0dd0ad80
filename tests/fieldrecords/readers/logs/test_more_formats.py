"""PIT readers, ATS, Tracker and MITAS, and the logs that say more than their rows do."""

from collections import Counter
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from fieldrecords.readers.logs.whole import read_log
from fieldrecords.readers.pit_codes import pit_code, typed_pit_code
from tests import logs
from tests.logs import ids, lines_rejected, read

PACIFIC = ZoneInfo("America/Los_Angeles")
ONE, TWO = "3DD.00AB12CD01", "3DD.00AB12CD02"


def utc(day, *clock):
    return datetime(2026, 5, day, *clock, tzinfo=UTC)


def reads(batch):
    return [(d.time, d.tag, d.receiver, d.antenna) for d in batch.detections]


@pytest.mark.parametrize(
    "written", ["3dd.00ab12cd01", "3DD00AB12CD01", "989.002870136065", "989_002870136065"]
)
def test_a_pit_code_is_the_same_however_it_is_written(written):
    assert pit_code(written) == ONE


def test_only_a_spreadsheet_may_drop_a_codes_last_zeros():
    assert typed_pit_code("989.00287013") == pit_code("989.002870130000")
    assert [pit_code(t) for t in ("989.00287013", "150.100", "5240", "1234567890")] == [None] * 4


def test_is1001():
    assert reads(read(logs.IS1001)) == [
        (utc(14, 9, 0, 1, 140_000), ONE, "01", "02"),
        (utc(15, 11, 5, 15, 250_000), TWO, "01", "03"),
    ]


def test_is1001_with_one_antenna_a_stored_row_and_decimal_codes():
    batch = read("*TAG: 0B 05/14/2026 09:00:01.140 989.002870136065\n")
    assert reads(batch) == [(utc(14, 9, 0, 1, 140_000), ONE, "0B", "0B")]


def test_is1001_rows_that_run_together_are_both_kept_and_a_damaged_one_is_reported():
    row = "TAG: 01 02 05/14/2026 09:00:01.140 3DD.00AB12CD01"
    batch = read(f"{row}{row.replace('CD01', 'CD02')}\n{row[1:]}\n{row[:-1]}\n")
    assert [d.tag for d in batch.detections] == [ONE, TWO]
    assert lines_rejected(batch)[-2:] == [2, 3]


def test_a_reset_clock_is_suspect_even_where_it_wrote_most_rows():
    reset = "TAG: 01 02 01/01/2012 00:00:09.000 3DD.00AB12CD01\n"
    batch = read(logs.IS1001 + reset * 50)
    assert [d.clock_suspect for d in batch.detections] == [False] * 2 + [True] * 50


def test_device_manager_as_text_and_as_a_workbook(tmp_path):
    expected = [(utc(14, 9, 0, 1), ONE, "01", "02"), (utc(15, 11, 5, 15), TWO, "01", "01")]
    assert reads(read(logs.DEVICE_MANAGER)) == expected
    book = openpyxl.Workbook()
    book.active.append(["Reader ID", "HEX Tag ID", "Note"])
    book.active.append(["01", "3E7.0000000001", "a worksheet of something else"])
    table = book.create_sheet("Downloaded Tag IDs")
    table.append(["Scan Date", "Scan Time", "Reader ID", "Antenna ID", "HEX Tag ID", "Signal,mV"])
    table.append(["05/14/2026", "09:00:01.000", "01", "02", ONE])
    table.append([date(2026, 5, 15), time(11, 5, 15), 1, None, TWO])
    book.save(tmp_path / "export.xlsx")
    log = read_log(tmp_path / "export.xlsx", timezone="UTC")
    assert (log.format, reads(log), log.rejected) == ("biomark-device-manager", expected, [])


def test_a_ptagis_history_holds_a_marking_detections_and_a_recovery(sheet):
    batch = read(logs.PTAGIS)
    assert reads(batch) == [
        (utc(14, 9, 0, 1), ONE, "UPA", "B2"),
        (utc(15, 23, 5, 15), ONE, "LOA", "02"),
    ]
    assert [(t.pit, t.time, t.origin) for t in batch.tags] == [(ONE, utc(2, 20, 30), "wild")]
    assert "left out 1 recoveries" in read_log(sheet(logs.PTAGIS), timezone="UTC").warnings[0]


def test_a_plain_table_of_pit_detections():
    batch = read(f"tag,site,detected,antenna\n{ONE},UPA,2026-05-14 09:00:01,2\n")
    assert reads(batch) == [(utc(14, 9, 0, 1), ONE, "UPA", "2")]


def test_ats_runs_by_the_day_of_the_year():
    first, second = read(logs.ATS).detections
    assert (first.time, first.frequency, first.code, first.pulses) == (utc(14, 9), 149.44, 23, 7)
    assert (second.time, second.sensor, second.sensor_value) == (utc(15, 11, 5), "mortality", 2)
    assert lines_rejected(read(logs.ATS.replace(",135,", ",366,"))) == [4]


def test_tracker_keeps_only_valid_rows():
    batch = read(logs.TRACKER.replace("LB1 1 7", "LB1 0 7"))
    (only,) = batch.detections
    assert (only.time, only.receiver, only.channel, only.code) == (utc(14, 9, 0, 1), "LB1", 5, 230)
    assert lines_rejected(batch) == [5]


def test_the_srx800s_manual_section():
    found = read(logs.SRX800_CODED).detections[0]
    assert (found.frequency, found.channel, found.code, found.power) == (149.44, None, 23, 85)
    assert (found.time, found.latitude) == (utc(14, 9, 0, 1, 250_000), 49.801)


def test_an_srx1200_in_the_older_layout_has_frequencies_and_utc():
    legacy = logs.SRX800.replace("SRX800 / 800D", "SRX1200 / 1200D").replace("n_table", "n table")
    ours, older = read(legacy, zone=PACIFIC).detections, read(logs.SRX800).detections
    assert [(d.time, d.frequency) for d in ours] == [(d.time, d.frequency) for d in older]
    assert all(d.zone_stated and d.frequency for d in ours)


@pytest.mark.parametrize(
    ("header", "row", "hour"),
    [
        ("Date/Time (UTC)", "2026-05-14 09:00:01", 9),
        ("datetime_utc", "2026-05-14 09:00:01", 9),
        ('"Timestamp, GMT+05:00"', "2026-05-14 09:00:01", 4),
        ("Date,Time PST", "2026-05-14,09:00:01", 17),
        ("Date (America/Denver),Time", "2026-05-14,09:00:01", 15),
        ("Date Time (local)", "2026-05-14 09:00:01", 16),
        ("Date/Time (UTC)", "2026-05-14 09:00:01-02:00", 11),
    ],
)
def test_a_header_that_names_its_zone(header, row, hour):
    (found,) = read(f"{header},code\n{row},23\n", zone=PACIFIC).detections
    assert found.time == utc(14, hour, 0, 1)
    assert found.zone_stated == ("local" not in header)


def test_mitas_takes_its_zone_from_the_header():
    found = read(logs.MITAS).detections[0]
    assert (found.time, found.receiver, found.code) == (utc(14, 16, 0, 1), "12", 23)


def test_an_orions_site_belongs_to_the_row_and_is_no_part_of_its_id():
    moved = read(logs.ORION.replace("11:05:15   12", "11:05:15   13")).detections
    assert [d.receiver for d in moved] == ["12", "13"]
    assert ids(moved) == ids(read(logs.TABLE.replace("R1", "")).detections)


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (logs.SRX800_SETTINGS, "holds no rows of detections; the instrument logged none"),
        (logs.TABLE.replace(":0", ":x"), "2 lines cannot be read, as line 2"),
        (logs.SRX800.replace("Active scan_table", "Note"), "no scan table"),
    ],
    ids=["settings", "rejected", "channels"],
)
def test_a_log_that_gives_little_says_why(cli, sheet, log, cause):
    outcome = cli("read", sheet(log), "--json")
    assert cause in outcome.err
    assert cause in outcome.json["warnings"][0]


def test_real_downloads(public_data):
    def detections(name):
        log = read_log(public_data / "receivers" / name, timezone="America/Vancouver")
        assert (log.rejected, log.warnings) == ([], [])
        return log.detections

    assert Counter(d.receiver for d in detections("orion.txt")) == {"6": 3676, "1": 44}
    legacy = detections("srx1200-legacy.TXT")
    assert Counter(d.frequency for d in legacy) == {149.5: 564, 149.32: 135, 149.34: 9}
    assert {d.time.tzinfo for d in legacy} == {UTC}
    pit = detections("biomark-device-manager.txt")
    assert (len(pit), {d.time.year for d in pit if d.clock_suspect}) == (73, {2017})
