"""Imports, corrections made afterwards, exports and pages."""

from datetime import UTC, date, datetime, timedelta

import pytest

from fieldrecords.records.instruments import CounterEvent, Detection
from fieldrecords.records.watch import Span
from ingest.instruments import telemetry
from ingest.instruments.counter import counter_seasons
from ingest.store import Store
from ingest.store.imports import withdraw
from tests import logs
from tests.logs import csv_rows, read, srx800_rows
from tests.office import client_for, make_site

COUNTER = "[units.weir.counter]\nmin_pss = 50\n"
STATION = '[units.ridge.receivers.R1]\nantennas = { 1 = "downstream", 2 = "upstream" }\n'
TAGS = "tag,channel,code,released,origin\n<b>Ada</b>,2,23,2026-05-13 08:00,wild\n"
UP = [(1, 120), (1, 100), (2, 100), (2, 120)]


class Desk:
    """An office's folder, and the commands that a person would run on it."""

    def __init__(self, cli, folder):
        self._cli, self.folder = cli, folder

    def settle(self, more, season=("2026-05-12", "2026-05-18")):
        self.site = make_site(self.folder, cameras="", season=season, more=more)
        self.store = Store(self.folder / "office")
        self.store.keep_site(self.site)

    def bring(self, *contents, flags=()):
        paths = [self.folder / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_text(content)
        where = ("--site", self.site.path, "--data", self.store.data)
        return self._cli("import", *paths, *where, "--json", *flags)

    def added(self, *contents, flags=()):
        return [file["added"] for file in self.bring(*contents, flags=flags).json["files"]]

    def export(self, table):
        return csv_rows(self._cli("export", table, "--data", self.store.data))

    def column(self, table, name):
        return [row[name] for row in self.export(table)]

    def run(self):
        return counter_seasons(self.store, self.site)[0].run

    def page(self, path):
        return client_for(self.store).get(f"/sites/betsie/2026/{path}")


@pytest.fixture
def desk(cli, tmp_path):
    desk = Desk(cli, tmp_path)
    desk.settle(COUNTER + STATION)
    return desk


def download(*rows):
    return logs.SRX800_SETTINGS + "".join(rows)


def may(day, hour=9, minute=0, second=0):
    return datetime(2026, 5, day, hour, minute, second)


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_downloads_in_either_order_give_each_detection_once(desk, order):
    earlier = logs.SRX800[: logs.SRX800.index("05/15/26  09:30")]
    assert sum(desk.added(*[earlier, logs.SRX800][::order])) == 5
    assert desk.added(logs.SRX800, earlier) == [0, 0]
    assert len(desk.export("detections")) == 5
    assert desk.column("battery", "volts") == ["12.61"]


def test_an_export_imported_again_adds_nothing(desk, cli):
    desk.added(logs.SRX800)
    assert desk.added(cli("export", "detections", "--data", desk.store.data).out) == [0]


def test_real_overlapping_downloads(desk, public_data):
    small, next_day = ((public_data / f"lotek/small{n}.TXT").read_text() for n in ("", "-next-day"))
    assert desk.added(small, next_day) == [109, 224]


def test_whose_log_it_is(desk):
    desk.settle(STATION + "[units.mouth.receivers.R2]\n")
    assert "--instrument ridge/R1 or mouth/R2" in desk.bring(logs.SRX800).refusal
    assert "has no counter" in desk.bring(logs.LOGIE).refusal
    assert desk.added(logs.SRX800, flags=["--instrument", "R1"]) == [5]
    assert desk.bring(logs.TABLE.replace("R1", "r2", 1)).json["files"][0]["sources"] == [
        "mouth/R2",
        "ridge/R1",
    ]
    desk.settle(STATION + "[units.mouth.receivers.R2]\nserial = 412\n")
    assert desk.added(logs.SRX800) == [5]  # the same rows at another receiver are new


def test_a_trap_sheet_with_tags_is_not_taken_for_detections(desk):
    sheet = "date,species,length,tag\n2026-05-14,coho,120,77\n"
    assert desk.bring(sheet).json["files"][0]["format"] == "trap sheet"


def test_one_refused_file_stores_nothing(desk):
    refusal = desk.bring(logs.LOGIE, "Dear Sir,\nthe fish are fine.\n").refusal
    assert "file1" in refusal
    assert "Logie" in refusal
    assert desk.export("events") == []


def test_local_time_labelled_as_utc_is_corrected_afterwards(desk):
    desk.added(logs.SRX1200)
    assert desk.column("detections", "time")[1] == "2026-05-15T07:05:15-04:00"
    desk.settle(STATION + 'timezone = "America/Detroit"\n')
    assert desk.column("detections", "time")[1] == "2026-05-15T11:05:15-04:00"
    assert desk.added(logs.SRX1200) == [0]


def test_a_clock_that_jumped_is_left_out_until_an_offset_corrects_it(desk):
    lost = srx800_rows(datetime(1980, 1, 5, 15), 23, UP)
    outcome = desk.bring(download(srx800_rows(may(14), 999, UP), lost), TAGS)
    assert "clock was years out for 4 rows" in outcome.err
    assert desk.column("detections", "set_aside") == ["clock suspect"] * 4 + ["noise"] * 4
    assert desk.column("fish", "entry") == [""]
    fix = "wrote = 1980-01-05T15:00:00, was = 2026-05-14T10:00:00, until = 1980-02-01T00:00:00"
    desk.settle("", season=("2025-05-12", "2025-05-18"))
    desk.settle(f"{STATION}clock_fixes = [{{ {fix} }}]\n")
    assert desk.column("fish", "entry") == ["2026-05-14T10:00:15-04:00"]
    assert desk.column("detections", "clock_suspect") == ["FALSE"] * 8


def test_fish_from_a_download_and_a_tag_list(desk):
    midnight_utc = srx800_rows(may(13, 19, 59, 52), 23, UP)
    lone = srx800_rows(may(14), 23, UP[:2])
    desk.added(download(midnight_utc, lone, srx800_rows(may(16, 7, 59, 52), 23, UP[::-1])), TAGS)
    (fish,) = desk.export("fish")
    assert (fish["origin"], fish["released"]) == ("wild", "2026-05-13T08:00:00-04:00")
    assert (fish["entry"], fish["survey_life_days"]) == ("2026-05-13T20:00:07-04:00", "2.5")
    assert desk.column("visits", "direction") == ["up", "down"]
    assert desk.column("detections", "set_aside") == [""] * 4 + ["lone hit"] * 2 + [""] * 4
    assert desk.column("tags-present", "wild") == ["1"] * 4
    desk.added("date,tag,river_km\n2026-05-15,<b>Ada</b>,6.5\n")
    assert desk.column("positions", "river_km") == ["6.5"]
    for path in ("telemetry", "telemetry?on=2026-05-14", "telemetry/fish?tag=<b>Ada</b>"):
        assert "&lt;b&gt;Ada" in desk.page(path).text
        assert "<b>Ada" not in desk.page(path).text
    assert "0 fish present" in desk.page("telemetry?on=2026-05-17").text
    assert desk.page("telemetry/fish?tag=Bo").status_code == 404


def test_the_tag_list_imported_last_holds(desk):
    corrected = TAGS.replace("wild", "hatchery")
    for tags, origin in ((TAGS, "wild"), (corrected, "hatchery"), (TAGS, "wild")):
        desk.added(tags)
        assert desk.column("fish", "origin") == [origin]
    withdraw(desk.store, "betsie", 3, "someone")
    assert desk.column("fish", "origin") == ["hatchery"]


def test_a_beacons_silence_shows_when_a_station_was_deaf(desk):
    desk.settle(STATION + "beacon = 200\n")
    hourly = [srx800_rows(may(day, 0), 200, [(1, 90)] * 25, every_s=3600) for day in (13, 16)]
    desk.added(download(*hourly))
    (deaf,) = desk.export("deaf")
    assert (deaf["start"], deaf["end"]) == (
        "2026-05-14T00:00:00-04:00",
        "2026-05-16T00:00:00-04:00",
    )
    assert "50.0%" in desk.page("telemetry").text


def test_a_new_detection_has_only_its_day_listened_to_again(desk, monkeypatch):
    desk.added(download(*(srx800_rows(may(day), 23, UP) for day in range(13, 18))), TAGS)
    assert telemetry.telemetry_season(desk.store, desk.site).tracking.detections == 20
    days, listen_to = [], telemetry._stored_day
    monkeypatch.setattr(telemetry, "_stored_day", lambda *a: days.append(a[2]) or listen_to(*a))
    new = Detection(source="R1", time=may(15).replace(tzinfo=UTC), code=1)
    desk.store.add("betsie", "ridge", [new])
    assert telemetry.telemetry_season(desk.store, desk.site).tracking.detections == 21
    assert len(days) == 1


def test_a_new_threshold_re_estimates_what_is_stored(desk):
    desk.added(logs.LOGIE)
    assert (desk.run().upstream, desk.run().estimate, desk.run().dummies) == (2, 2.5, 1)
    assert desk.column("events", "counted") == ["FALSE", "TRUE", *["FALSE"] * 3, "TRUE"]
    assert "trial of the threshold 40" in desk.page("counter?min_pss=40").text
    desk.settle(COUNTER.replace("50", "40") + "validation = [30, 50]\n")
    assert (desk.run().upstream, desk.run().estimate) == (3, 5)


def test_days_with_the_port_down_are_gaps_not_zeros(desk):
    def span(day, hours, blind=None):
        start = may(day, 0).replace(tzinfo=desk.site.place.zone)
        return Span(source="counter", time=start, end=start + timedelta(hours=hours), blind=blind)

    events = read(logs.LOGIE, source="counter", zone=desk.site.place.zone).events[:3]
    spans = [span(12, 24), span(13, 24, "port down"), span(14, 24), span(15, 6)]
    desk.store.add("betsie", "weir", [*spans, *events])
    days = [(day["status"], day["upstream"]) for day in desk.export("counter-days")]
    assert days == [
        *[("watched", "0"), ("gap", ""), ("watched", "1"), ("partly watched", "0")],
        *[("gap", "")] * 3,
    ]
    assert (
        "4 days were not watched (2026-05-13, 2026-05-16 to 2026-05-18)"
        in desk.page("counter").text
    )
    desk.added(logs.LOGIE)  # the counter's own memory fills them in
    assert [day.date for day in desk.run().days if day.status == "gap"] == [
        date(2026, 5, 13),
        date(2026, 5, 18),
    ]


def test_a_ghost_across_midnight_is_flagged_and_dropped_on_request(desk):
    desk.added("14/05/26 19:59:59 100 1 U 090\n14/05/26 20:00:01 100 2 U 060\n")
    assert (desk.column("events", "ghost"), desk.run().upstream) == (["FALSE", "TRUE"], 2)
    desk.settle(COUNTER + "drop_ghosts = true\n")
    assert desk.run().upstream == 1


def test_events_outside_the_season_are_exported_but_not_counted(desk):
    assert "outside the season" in desk.bring(logs.LOGIE.replace("/26", "/13")).err
    assert (len(desk.export("events")), desk.run().upstream) == (6, 0)
    assert "6 events lie outside the season" in desk.page("counter").text


def test_empty_pages_say_what_to_do(desk):
    assert "No counter events" in desk.page("counter").text
    assert "No tag list" in desk.page("telemetry").text


def test_a_unit_and_an_import_store_the_same_records(desk, cli):
    from device.sources.instruments import instrument_sources
    from tests.device.running import run_source

    desk.settle(f'{COUNTER}folder = "counter"\n{STATION}folder = "logs"\n')
    for unit, folder, log in (("weir", "counter", logs.LOGIE), ("ridge", "logs", logs.SRX800)):
        (desk.folder / folder).mkdir()
        (desk.folder / folder / "log").write_text(log)
        (source,) = instrument_sources(desk.site, unit, desk.folder / unit)
        with run_source(source, desk.folder / unit, draining=True, unit=unit) as run:
            assert run.ended() is None
        desk.store.add("betsie", unit, run.records())
    assert [len(list(desk.store.read("betsie", kind))) for kind in (CounterEvent, Detection)] == [
        6,
        5,
    ]
    assert desk.added(logs.LOGIE, logs.SRX800) == [0, 0]
