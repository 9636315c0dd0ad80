"""One sheet gives one total, by the command and in the office, whichever way an agency keeps it."""

from datetime import date, timedelta
from itertools import accumulate

import pytest
from pytest import approx

from ingest.season.best import season_best
from ingest.store import Store
from tests.office import client_for, make_site

FISH = [2, 5, 9, 20, 45, 70, 110, 150, 190, 160, 120, 82, 50, 30, 12, 4]  # 1,059 in all
SO_FAR = list(accumulate(FISH))
DAYS = [date(2026, 5, 4) + timedelta(n) for n in range(len(FISH))]


def daily(header, row):
    rows = (
        row.format(day=day, fish=fish, total=total, up=fish + 2, both=fish + 4)
        for day, fish, total in zip(DAYS, FISH, SO_FAR, strict=True)
    )
    return "\n".join([header, *rows]) + "\n"


def hourly(header, row):
    """A fish in each hour but the first: 368 in all."""
    return daily(
        header, "\n".join(row.replace("HH", f"{h:02}") + f",{min(h, 1)}" for h in range(24))
    )


REPORT = daily("Dam,Date,Chin,Coho,TempC,Run", "Upper,{day},{fish},1,9.5,Sp")
SHEETS = {
    "a running total beside": (daily("date,daily,count", "{day},{fish},{total}"), [], 1059),
    "a total of a species": (daily("date,sockeye,total", "{day},{fish},{total}"), [], 1059),
    "only a running total": (daily("date,Cumulative", "{day},{total}"), [], 1059),
    "with a day missing": (
        daily("date,Count (cum.)", "{day},{total}").replace(f"{DAYS[8]},{SO_FAR[8]}\n", ""),
        [],
        1059,
    ),
    "running totals by year": (
        daily("Date,2025,2026", "{day:%d-%b},1,{total}"),
        ["--where", "year=2026"],
        1059,
    ),
    "two rows of headers": (
        daily("Date,Coho,,Sockeye,\n,Daily,Cum,Daily,Cum", "{day},0,0,{fish},{total}"),
        ["--column", "count=Sockeye Daily"],
        1059,
    ),
    "notes beneath": (
        REPORT + "Notes:\nData courtesy of the dam, with thanks\n",
        ["--column", "count=Chin"],
        1059,
    ),
    "a total for a date": (daily("site,date,count", "x,{day},{fish}") + "x,Total,1059", [], 1059),
    "up and down": (daily("date,up,down,total", "{day},{up},2,{both}"), [], 1059),
    "down and up": (daily("date,upstream,downstream", "{day},2,{up}"), [], 1059),
    "a row each way": (
        daily("date,direction,count", "{day},up,{up}\n{day},down,2"),
        ["--add-rows"],
        1059,
    ),
    "species and method": (daily("date,species,count,method", "{day},coho,{fish},weir"), [], 1059),
    "a morning's check": (daily("date,time,count", "{day},08:00,{fish}"), [], 1059),
    "midnight stamps": (daily("datetime,count", "{day} 00:00:00,{fish}"), [], 1059),
    "whole hours": (hourly("date,time,count", "{day},HH:00"), [], 368),
    "spans of hours": (hourly("date,hour,count", "{day},HH00-HH59"), [], 368),
    "whole hours with ends": (hourly("date,start,end,count", "{day},HH:00,HH:59"), [], 368),
    "minutes given": (hourly("datetime,count", "{day} HH:00"), ["--minutes", 20], 368 * 3),
    "a tower": (hourly("date,time,minutes,count", "{day},HH:00,20"), [], 368 * 3),
    "durations": (hourly("date,time,duration,count", "{day},HH:00,10"), [], 368 * 6),
    "starts and ends": (hourly("date,start,end,count", "{day},HH:00,HH:10"), [], 368 * 6),
    "two banks": (
        hourly("date,hour,bank,minutes,count", "{day},HH,left,10,0\n{day},HH,right,10"),
        ["--add-rows"],
        368 * 6,
    ),
}


def office_with(cli, folder, path, *flags):
    site = make_site(folder, season=(DAYS[0], DAYS[-1]), cameras="")
    done = cli("import", path, "--site", site.path, "--data", folder / "data", *flags)
    assert done.code == 0, done.err
    return Store(folder / "data"), site


@pytest.mark.parametrize("name", SHEETS)
def test_the_command_and_the_office_agree(cli, sheet, tmp_path, name):
    text, flags, run = SHEETS[name]
    assert cli("estimate", "nights", sheet(text), "--json", *flags).json["estimate"] == approx(run)
    assert season_best(*office_with(cli, tmp_path, sheet(text), *flags)).total.estimate == approx(
        run
    )


def test_a_towers_total_is_on_the_page_with_the_error_of_its_timed_counts(cli, sheet, tmp_path):
    store, _ = office_with(cli, tmp_path, sheet(SHEETS["a tower"][0]))
    best = client_for(store).get("/api/v1/sites/betsie/2026").json()["best"]
    assert best["low"] < 1000 and best["estimate"] == 1104 and best["high"] > 1200
    assert "1,104" in client_for(store).get("/sites/betsie/2026").text


def test_the_crews_counts_in_the_night_still_last_20_minutes(cli, sheet, tmp_path):
    text = daily("night,time,count", "\n".join(f"{{day}},{h % 24}:00,1" for h in range(21, 29)))
    assert season_best(*office_with(cli, tmp_path, sheet(text))).total.estimate == approx(16 * 24)


def test_a_code_for_no_count_is_a_gap(cli, sheet):
    text = daily("date,count", "{day},10").replace(f"{DAYS[3]},10", f"{DAYS[3]},-999")
    assert cli("estimate", "nights", sheet(text), "--json").json["estimate"] == approx(160)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (daily("date,catch,recaptures", "{day},{fish},2"), "only its catch"),
        ("date,count\n" + "".join(f"2026-05-{4 + 7 * n:02},9\n" for n in range(4)), "a week apart"),
        (daily("date,Coho Cum,Coho Daily", "{day},{total},{fish}"), "count=Coho Daily"),
    ],
    ids=range(3),
)
def test_what_is_said(cli, sheet, text, cause):
    assert cause in cli("estimate", "nights", sheet(text)).err


HISTORIES = {"1111": 30, "1011": 20, "1101": 12, "1110": 15, "1100": 9, "1000": 14}


def by_station(yes, no):
    histories = [history for history, fish in HISTORIES.items() for _ in range(fish)]
    rows = [
        ",".join([f"t{n}", *([no, yes][int(d)] for d in h[1:])]) for n, h in enumerate(histories)
    ]
    return "\n".join(["tag,trap,bridge,weir", *rows])


def test_capture_histories_however_they_are_kept(cli, sheet):
    def survival(text):
        return cli("estimate", "survival", sheet(text), "--json")

    tallies = "".join(f"\n{history},{fish}" for history, fish in HISTORIES.items())
    right = survival(by_station("1", "0")).json["estimate"]
    assert right == approx((65 + 65 * 12 / 50) / 100)
    for text in (by_station("1", ""), by_station("TRUE", "FALSE"), by_station("2026-05-14", "")):
        assert survival(text).json["estimate"] == right
    assert survival(f"history,frequency{tallies}").json["estimate"] == right
    assert "--column count=fish" in survival(f"history,fish{tallies}").refusal


def test_late_recaptures_need_no_column_for_the_day_of_release(cli, sheet):
    def run(header, none):
        rows = [f"{100 * (n < 8)},{none}{7 * (n < 8)},{3 * (n < 8)},100" for n in range(10)]
        text = "\n".join([f"marked,{header}recaptured_1,recaptured_2,unmarked", *rows])
        return cli("estimate", "stratified", sheet(text), "--json").json["estimate"]

    assert run("", "") == run("recaptured,", "0,") == approx(10_800, rel=0.1)
