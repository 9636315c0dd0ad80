import io
from datetime import date, datetime, time

import openpyxl
import pytest

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import SheetOptions, SheetQuestion
from ingest.season.fieldwork import read_fieldwork
from ingest.season.logged_fish import tally_logs
from ingest.sheets.reading import open_sheet, read_records, remember_columns
from ingest.store import OFFICE
from tests.office import make_site

TRAP = (
    "night,species,origin,length,count\n2026-05-08,steelhead,wild,194.5,1\n2026-05-13,coho,,,1200\n"
)


@pytest.fixture
def site(store, tmp_path):
    site = make_site(tmp_path, season=("2026-05-04", "2026-05-17"), cameras="AB")
    store.keep_site(site)
    return site


@pytest.fixture
def read(store, site):
    def read(content, **how):
        content = content.encode() if isinstance(content, str) else content
        return read_records(store, site, open_sheet(store, site, content, "sheet.csv", **how))

    return read


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        TRAP.replace("coho", "Coho.").encode("utf-16"),
        TRAP.replace(",", "\t").replace("\n", "\r\n").encode("utf-8-sig"),
        "Fänge\n\nCount;Length (mm);ORIGIN;Species;Date\n1;194,5;W;Steelhead;08.05.2026\n;;;;\n"
        "1 200;;;Coho;13.05.2026\n".encode("cp1252"),
        'Date,Species,Origin,Fork length (cm),Number\n5/8/2026,steelhead,Wild,19.45,1\n5/13/2026,coho,unk,,"1,200"\n',  # noqa: E501
        workbook(
            ["Trap catches"],
            ["Night", "Species", "Origin", "Length", "Count"],
            [date(2026, 5, 8), "steelhead", "wild", 194.5, 1],
            [date(2026, 5, 13), "coho", None, None, 1200],
            ["Total", None, None, None, 1201],
        ),
    ],
    ids=["utf-16", "tabs", "european", "american", "xlsx"],
)
def test_a_sheet_as_people_save_it_gives_the_clean_ones_records(read, saved):
    assert read(saved).records == read(TRAP).records
    assert [(r.count, r.length_mm) for r in read(saved).records] == [(1, 194.5), (1200, None)]


def test_two_like_rows_are_two_fish_and_the_same_sheet_again_adds_none(store, site, read):
    sheet = "night,species,length\n2026-05-08,coho,120\n2026-05-08,coho,120\n"
    assert store.add("betsie", OFFICE, read(sheet).records) == 2
    assert store.add("betsie", OFFICE, read(sheet).records) == 0
    assert not read(sheet).warnings
    assert "withdraw that one" in read(sheet.replace("120", "125")).warnings[0]


def test_checks_after_midnight_and_rows_of_totals_do_not_add_nights_or_fish(store, site, read):
    sheet = (
        "date,time,species,number caught\n2026-05-05,23:00,coho,20\n2026-05-06,02:00,coho,20\n"
        "2026-05-06,07:30,trout,10\n2026-05-06,07:30,Total,50\n"
    )
    store.add("betsie", OFFICE, read(sheet).records)
    assert read_fieldwork(store, site).caught == {date(2026, 5, 5): 50}


def test_a_night_that_lacks_a_section_of_the_sill_is_not_half_counted(store, site, read):
    sheet = "night,time,count,section\n2026-05-04,23:00,1,L\n2026-05-04,23:00,1,R\n"
    sheet += "2026-05-05,23:00,1,L\n"
    store.add("betsie", OFFICE, read(sheet).records)
    sheets = read_fieldwork(store, site)
    assert [count.night for count in sheets.visual] == [date(2026, 5, 4)]
    assert "2026-05-05" in sheets.warnings[0]


def test_a_morning_stays_in_its_own_day_at_a_site_that_counts_round_the_clock(store, tmp_path):
    site = make_site(tmp_path, place='night = ["00:00", "00:00"]')
    opened = open_sheet(store, site, b"night,time,count\n2026-05-04,09:00,1\n", "sheet.csv")
    assert read_records(store, site, opened).records[0].time.date() == date(2026, 5, 4)


def test_what_the_sheet_leaves_open_is_asked(read):
    sheet = "night,species,count\n05/06/2026,coho,-\n"
    with pytest.raises(SheetQuestion, match="--date-order"):
        read(sheet)
    with pytest.raises(SheetQuestion, match="--dash"):
        read(sheet, options=SheetOptions(date_order="mdy"))
    (catch,) = read(sheet, options=SheetOptions(date_order="mdy", dash="zero")).records
    assert (catch.night, catch.count) == (date(2026, 5, 6), 0)


@pytest.mark.parametrize(
    "sheet",
    [
        "night,time,count\n2026-05-04,23:00,3\n2026-05-04,01:00,1\n",
        "date,time,count\n2026-05-04,23:00,3\n2026-05-05,01:00,1\n",
        "date,time,count\n2026-05-04,22:00,2\n2026-05-04,23:00,3\n2026-05-04,01:00,1\n",
        "date,time,count\n2026-05-05,01:00,1\n2026-05-04,23:00,3\n",
        "datetime,count\n2026-05-04 23:00,3\n2026-05-05T05:00Z,1\n",
        "night,time,count,section\n2026-05-04,23:00,1,left\n2026-05-04,23:00,1,right\n",
        "night,time,count,section\n2026-05-04,23:00,1,left\n2026-05-04,23:20,1,right\n",
        "night,time,count,observer\n2026-05-04,23:00,1,one\n2026-05-04,23:00,3,two\n",
        "night,time,count,minutes\n2026-05-04,23:00,1,10\n2026-05-04,01:00,3,30\n",
    ],
)
def test_twenty_minute_counts_give_their_mean_times_24(store, site, read, sheet):
    store.add("betsie", OFFICE, read(sheet).records)
    (night,) = read_fieldwork(store, site).visual
    assert (night.night, night.count) == (date(2026, 5, 4), 48)


def test_columns_mapped_once_are_remembered(store, site, read):
    sheet = "Jour,Heure,Montée,Descente\n2026-05-0{},14:10,2,\n"
    with pytest.raises(InputError, match="--as"):
        read(sheet.format(5))
    with pytest.raises(InputError, match="--column date=HEADER"):
        read(sheet.format(5), kind="log")
    columns = {"date": "Jour", "time": "heure", "up": "Montée", "down": "Descente"}
    first = open_sheet(store, site, sheet.format(5).encode(), "a.csv", kind="log", columns=columns)
    remember_columns(store, site, first)
    (fish,) = read(sheet.format(6)).records
    assert (fish.time, fish.up) == (
        datetime.combine(date(2026, 5, 6), time(14, 10), site.place.zone),
        2,
    )


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        ("night,species,count\n2026-05-08,coho,4\n2026-05-09,coho,-4\n", "line 3"),
        ("night,species,length\n2026-05-08,coho,19400\n", "line 2"),
        ("night,species,origin\n2026-05-08,coho,feral\n", "'feral' is not one of"),
        ("night,time,count,minutes\n2026-05-08,22:00,4,90\n", "minutes"),
        ("night,reason,camera\n2026-05-08,fog,C\n", "'C' is not one of weir/A, weir/B"),
        ("method,estimate,low,high\nPetersen,10,20,5\n", "lower limit is above"),
        ("night,count,method\n2026-05-08,4,visual\n2026-05-08,5,visual\n", "listed twice"),
        ("date,species,Stk\n2026-05-08,coho,60\n", "--column count=Stk"),
        ("date,smolts,water temp\n2026-05-08,60,11\n", "--as: river, nights"),
        ('{"groups": {}}', "not one result"),
    ],
)
def test_a_bad_row_is_named(read, sheet, cause):
    with pytest.raises(InputError, match=cause):
        read(sheet)


def test_an_estimates_json_is_a_sheet_too(read):
    (other,) = read('{"estimate": 13837.125, "se": null, "low": 12584, "high": 15215.0}').records
    assert (other.method, other.estimate, other.low) == ("sheet", pytest.approx(13837.12), 12584)


def test_the_clear_creek_review_log(store, tmp_path, public_data):
    site = make_site(tmp_path, season=("2021-01-01", "2021-12-31"))
    path = public_data / "weirs" / "clear_creek_video_review.xlsx"
    rows = read_records(store, site, open_sheet(store, site, path.read_bytes(), path.name))
    assert store.add("betsie", OFFICE, rows.records) == len(rows.records)
    cells = list(openpyxl.load_workbook(path, read_only=True).worksheets[0].values)[1:]
    expected = [sum(row[at] or 0 for row in cells if row[1].year == 2021) for at in (5, 6)]
    days = tally_logs(store, site)
    assert [sum(day.up for day in days), sum(day.down for day in days)] == expected
    assert sum(fish.up for fish in rows.records) == 5366
