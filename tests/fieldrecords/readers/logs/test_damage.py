"""What goes wrong with logs in the field, and limits."""

import gzip
import re
from contextlib import suppress
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldrecords.errors import InputError
from fieldrecords.readers.logs import LogFile, LogOptions
from fieldrecords.readers.logs.files import LARGEST_LOG_BYTES
from fieldrecords.records import decode_field_record, encode
from tests import logs
from tests.logs import ids, lines_rejected, read, rows

FIRST_ROW = re.compile("09:00:01|,134,9,0,")
ANY_ROW = re.compile(f"{FIRST_ROW.pattern}|11:05:15|,135,11,5,")

every_format = pytest.mark.parametrize("log", logs.SAMPLES.values(), ids=logs.SAMPLES)


@every_format
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "   \n").encode(),
        lambda text: text.rstrip().encode(),
        lambda text: (text + "\n" * 20).encode(),
        lambda text: text.encode("utf-8-sig") + b"\x1a",
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
    ],
)
@pytest.mark.parametrize("piece", [None, 7])
def test_endings_encodings_and_piece_sizes_change_nothing(log, save, piece):
    batch = read(save(log), piece)
    assert (batch.records, batch.rejected) == (read(log).records, [])


def test_no_serial_number_and_latin_1_in_a_header():
    log = logs.SRX800.replace("000412", "").replace("Site Code: 7", "Site Code: Rivière à l'Île")
    assert read(log.encode("latin-1")) == read(logs.SRX800)


@every_format
def test_a_cut_anywhere_keeps_every_whole_row_and_invents_none(log):
    whole = rows(read(log))
    for length in range(len(log)):
        with suppress(InputError):  # too little to tell the format
            found = rows(read(log[:length]))
            complete = log[: log.rfind("\n", 0, length) + 1]
            at_least = len(rows(read(complete))) if len(found) > 1 else 0
            assert len(found) >= at_least
            # Only a first row has nothing to be measured against, and a dummy's star may be lost.
            if len(found) > 1 and log[length] != "*":
                assert ids(found) == ids(whole[: len(found)]), log[:length]


def test_a_row_cut_inside_its_last_number_is_reported():
    cut = logs.SRX800[: logs.SRX800.index("116") + 2]
    batch = read(cut)
    assert [d.power for d in batch.detections] == [66, 66, 31]
    assert lines_rejected(batch) == [cut.count("\n") + 1]
    assert "cut off" in batch.rejected[0].reason
    assert lines_rejected(read(logs.TABLE[:-2])) == [3]


@every_format
@pytest.mark.parametrize("rubbish", [b"\0" * 3000, bytes(range(256)) * 8, b"\xff" * 200_000])
def test_binary_rubbish_at_the_end_is_reported(log, rubbish):
    batch = read(log.encode() + rubbish, piece=4096)
    assert rows(batch) == rows(read(log))
    assert min(lines_rejected(batch)) == log.count("\n") + 1


@pytest.mark.parametrize("bad", ["??? garbled ???", "05/14/26  09:00:02   1   2x  A1  66"])
@pytest.mark.parametrize("sample", list(logs.SAMPLES)[1:])
def test_a_bad_line_among_the_rows_is_reported_by_number(sample, bad):
    lines = logs.SAMPLES[sample].splitlines()
    after = next(number for number, line in enumerate(lines, 1) if FIRST_ROW.search(line))
    batch = read("\n".join([*lines[:after], bad, *lines[after:], ""]))
    assert lines_rejected(batch) == [after + 1]
    assert rows(batch) == rows(read(logs.SAMPLES[sample]))


_EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.binary(max_size=6)
        | st.text('0123456789 ,;:/.-+"*\n\tenaSN²٣', max_size=12).map(str.encode),
    ),
    min_size=1,
    max_size=6,
)


@every_format
@settings(max_examples=80)
@given(edits=_EDITS)
def test_any_corruption_gives_records_that_the_office_accepts(log, edits):
    data = log.encode()
    for share, removed, put in edits:
        at = int(share * len(data))
        data = data[:at] + put + data[at + removed :]
    with suppress(InputError):
        batch = read(data, date_order="dmy")
        assert [decode_field_record(encode(record)) for record in batch.records] == batch.records
        assert all(r.line >= 1 and r.reason.isascii() for r in batch.rejected)


@pytest.mark.parametrize("sample", list(logs.SAMPLES)[1:])
def test_many_rows_at_once_read_as_they_do_one_by_one(sample):
    lines = logs.SAMPLES[sample].splitlines(keepends=True)
    log = "".join(line * (150 if ANY_ROW.search(line) else 1) for line in lines)
    log = log.replace("09:00:01", "09:61:01", 1).replace(",134,9,0,", ",134,9,61,", 1)
    assert read(log) == read(log, piece=30)
    assert len(read(log).rejected) == 1
    assert len(read(log).detections) >= 299


def test_one_overlong_line_is_rejected_and_the_rest_kept():
    batch = read(f'{logs.TABLE}"{"1/1/1" * 40_000}\n{logs.TABLE}')
    assert (len(batch.detections), lines_rejected(batch)) == (4, [4])
    assert "65,536" in batch.rejected[0].reason


def test_identical_rows_are_separate_pulses_however_far_apart():
    rows_ = [f"2026-05-14,09:{n // 60:02}:{n % 60:02},7\n" for n in range(3000)]
    batch = read("date,time,code\n" + "".join(rows_) * 3, piece=5000)
    assert len(set(ids(batch.detections))) == 9000


def test_two_downloads_joined_into_one_file_overlap():
    assert set(ids(read(logs.SRX800 * 2).detections)) == set(ids(read(logs.SRX800).detections))


def test_ids_do_not_depend_on_the_zone():
    there = read(logs.SRX800, zone=ZoneInfo("Asia/Tokyo")).records
    assert there[0].time != read(logs.SRX800).records[0].time
    assert ids(there) == ids(read(logs.SRX800).records)


@pytest.mark.parametrize(
    ("years", "suspect"),
    [
        ([2026, 1980, 2026], [1980]),
        ([2026, 2006, 2006, 2006, 2026], [2006] * 3),
        ([2026, 2066, 2066, 2066], [2066] * 3),
        ([2001, 2026, 2026], [2001]),
        ([1980, 1980], [1980] * 2),
        ([2019, 2022, 2025, 2026], []),
    ],
)
def test_dates_that_jump_decades_are_kept_and_flagged(years, suspect):
    batch = read("date,time,code\n" + "".join(f"{year}-05-14,09:00:00,7\n" for year in years))
    assert len(batch.detections) == len(years)
    assert [d.time.year for d in batch.detections if d.clock_suspect] == suspect


def detections_in(path):
    log = LogFile(path, LogOptions())
    return [d for batch in log for d in batch.detections], log.rejected


def test_a_gzipped_log_that_is_cut_short_keeps_its_whole_rows(tmp_path):
    rows_ = "".join(f"2026-05-14,09:00:00,{n * 7919 % 10007}\n" for n in range(5000))
    packed = gzip.compress(f"date,time,code\n{rows_}".encode())
    (tmp_path / "whole").write_bytes(packed)
    (tmp_path / "cut").write_bytes(packed[: len(packed) // 2])
    whole, none = detections_in(tmp_path / "whole")
    part, rejected = detections_in(tmp_path / "cut")
    assert (len(whole), none) == (5000, [])
    assert len(part) > 2000
    assert part == whole[: len(part)]
    assert "cut short" in rejected[-1].reason


def test_a_table_saved_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in logs.TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "table.xlsx")
    assert detections_in(tmp_path / "table.xlsx") == (read(logs.TABLE).detections, [])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"night,count\n2026-05-14,7\n", "Lotek SRX_400"),
        (bytes(range(256)) * 50, "Sigma Eight Orion"),
        (b"x" * 3_000_000, "65,536 characters"),
        (logs.LOGIE.encode() + b"?\n" * 100_001, "100,000 lines"),
        (gzip.compress(logs.TABLE.encode() + b" " * 30_000_000), "packing"),
    ],
    ids=range(6),
)
def test_what_is_refused(cli, tmp_path, content, cause):
    (tmp_path / "log").write_bytes(content)
    outcome = cli("read", tmp_path / "log", "--json")
    assert cause in outcome.refusal
    assert str(tmp_path / "log") in outcome.err
    assert outcome.out == ""


def test_a_file_past_the_limit_is_refused_unread(cli, tmp_path):
    with (tmp_path / "log").open("wb") as file:
        file.write(logs.LOGIE.encode())
        file.truncate(LARGEST_LOG_BYTES + 1)
    assert "2 GB" in cli("read", tmp_path / "log").refusal
