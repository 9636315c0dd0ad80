"""A screw trap's season, from its sheets to its page."""

from dataclasses import astuple
from datetime import date, timedelta

import pytest
from pytest import approx

from ingest.season.comparison import compare_methods
from ingest.season.trap import estimate_trap
from ingest.store import Store
from ingest.store.imports import list_imports, withdraw
from tests.office import client_for, make_site, watched_night

FIRST = date(2026, 5, 4)
CATCH = [20, 45, 70, 110, 150, 190, 210, 190, 160, 120, 82, 50, 30, 20]  # 1,447 in all
MARKS = {1: "400,20", 8: "400,20"}
PAGES = "/sites/betsie/2026"


def night(number):
    return FIRST + timedelta(number)


def sheet(header="night,species,count,marked,recaptured", skip=(), species="coho,"):
    rows = [
        f"{night(n)},{species}{fish},{MARKS.get(n, ',')}"
        for n, fish in enumerate(CATCH)
        if n not in skip
    ]
    return "\n".join([header, *rows])


class Office:
    def __init__(self, cli, folder, place='trap = "partial"', cameras=""):
        self.cli, self.folder = cli, folder
        self.site = make_site(folder, season=(FIRST, night(13)), place=place, cameras=cameras)
        self.store = Store(folder / "data")
        self.store.keep_site(self.site)

    def add(self, text, *flags):
        (path := self.folder / "sheet.csv").write_text(text)
        where = "--site", self.site.path, "--data", self.store.data
        return self.cli("import", path, *where, *flags)

    @property
    def trap(self):
        return estimate_trap(self.store, self.site)


@pytest.fixture
def office(cli, tmp_path):
    return Office(cli, tmp_path)


def test_forty_of_800_marks_give_the_run_and_withdrawing_them_takes_it_away(office):
    office.add(sheet())
    run = office.trap.run
    assert run.estimate == approx(1447 * 801 / 41, rel=0.025)
    assert 15_000 < run.low < 23_000 and 35_000 < run.high < 55_000
    client = client_for(office.store)
    assert f"{run.estimate:,.0f}" in client.get(f"{PAGES}/trap").text
    best = client.get(f"/api/v1{PAGES}").json()["best"]
    assert (best["estimate"], best["low"], best["high"]) == approx(astuple(run), abs=0.1)
    for page in ("", "/report", "/results"):
        assert f"{run.estimate:,.0f}" in client.get(PAGES + page).text
    assert "400,20" in client.get(f"{PAGES}/export/releases.csv").text
    withdraw(office.store, "betsie", list_imports(office.store, "betsie")[0].id, "ann")
    assert (office.trap.run, office.trap.caught) == (None, 0)


def test_without_marks_there_is_a_catch_and_no_run_until_they_come(office):
    office.add("night,species,count\n" + "\n".join(f"{night(n)},coho,10" for n in range(14)))
    assert (office.trap.run, office.trap.caught) == (None, 140)
    assert "efficiency is unknown" in client_for(office.store).get(f"{PAGES}/trap").text
    assert client_for(office.store).get(f"/api/v1{PAGES}").json()["best"] is None
    office.add(f"date,species,released,recaptured\n{night(2)},coho,199,\n{night(3)},coho,,19")
    assert office.trap.run.estimate == approx(1400)
    assert "1 had no release" in office.trap.warnings[0]


def test_beside_a_camera_it_is_compared_and_its_catch_is_no_nights_count(cli, tmp_path):
    office = Office(cli, tmp_path, cameras="A")
    office.add(sheet())
    for number in range(14):
        office.store.add("betsie", "weir", watched_night(office.site, night(number), [1] * 8))
    methods = {m.method: m.estimate for m in compare_methods(office.store, office.site)}
    assert methods["Video"] == methods["Best estimate"] == 112
    assert methods["Trap, stratified"] == office.trap.run.estimate
    assert "Run past the trap" in client_for(office.store).get(PAGES).text


def test_a_whole_catch_of_one_species_has_its_recaptures_taken_out(office):
    office.add(sheet("date,catch,marked,recaptured", species=""))
    assert office.trap.caught == 1447 - 40


def test_nights_not_fished_are_filled_and_are_not_zeros(office):
    office.add(sheet(skip=(5, 6)))
    [sort] = office.trap.sorts
    assert [n.night for n in sort.run.nightly if not n.fished] == [night(5), night(6)]
    assert sort.run.estimate > 1.15 * sort.caught * 20
    assert sort.run.low < 28_900 < sort.run.high


def test_hours_expand_a_short_night_and_spread_a_long_set(office):
    hours = {3: 12, 6: 48, 9: 23}
    rows = [f"{night(n)},coho,{hours.get(n, 24)},{hours.get(n, 24)}" for n in range(14) if n != 5]
    office.add("\n".join(["night,species,count,hours fished", *rows]))
    office.add(f"night,marked,recaptured\n{night(0)},199,19")
    assert office.trap.run.estimate == approx((14 * 24 - 1) * 10)


def test_each_origin_uses_its_own_marks_and_other_species_get_no_run(office):
    fish = ("coho,wild", "coho,hatchery", "sculpin,")
    rows = [f"{night(n)},{sort},10" for n in range(14) for sort in fish]
    office.add("\n".join(["night,species,origin,count", *rows]))
    trials = f"{FIRST},coho,wild,199,19\n{FIRST},coho,hatchery,199,39"
    office.add(f"night,species,origin,marked,recaptured\n{trials}")
    runs = {sort.name: sort.run and round(sort.run.estimate) for sort in office.trap.sorts}
    assert runs == {"wild coho": 1400, "hatchery coho": 700, "sculpin": None}
    assert office.trap.run.estimate == approx(2100)


def test_a_sheet_with_marks_asks_which_kind_of_trap_it_is(cli, tmp_path):
    office = Office(cli, tmp_path, place="")
    assert 'trap = "partial"' in office.add(sheet()).err
    office.add(f"night,species,count,marked,hours\n{FIRST},coho,3,yes,24")  # clipped fish
    client = client_for(office.store)
    assert "taken to catch every fish" in client.get(PAGES).text
    asked = client.post(f"{PAGES}/sheets/upload", files={"file": ("trap.csv", sheet())})
    assert "Which kind of trap is it?" in asked.text
    answer = {"trap": "partial", "preview": asked.url.path.rpartition("/")[2]}
    assert "Store 18 records" in client.post(f"{PAGES}/trap/kind", data=answer).text
    assert 'trap = "partial"' in office.site.path.read_text()


def test_a_sheet_stored_before_marks_were_read_adds_only_its_marks(office):
    office.add(sheet(), "--column", "marked=", "--column", "recaptured=")
    assert office.trap.run is None
    assert office.add(sheet(), "--json").json["files"][0]["added"] == 4
    assert office.trap.caught == 1447 and office.trap.run


def test_a_stray_fish_on_a_night_not_fished_does_not_hold_up_the_total(office):
    office.add(sheet(skip=[5]))
    office.add(f"night,species,origin,count,hours\n{night(5)},coho,hatchery,1,2")
    office.add(f"night,hours\n{night(4)},24")
    assert office.trap.run and "1 hatchery coho are left out" in office.trap.warnings[-1]


def camp_tables():
    """Two traps that take 10 and 30 fish a day. The second is pulled for two nights."""
    visits = ["subSiteName,visitTime,visitType,fishProcessed,trapFunctioning,includeCatch"]
    catch = ["commonName,releaseID,fishOrigin,forkLength,n,visitTime,subSiteName"]
    for trap, fish, hour in (("box", 10, "08:30"), ("RST", 30, "13:00")):
        for day in range(15):
            time = f"{night(day)}T{hour}:00Z"
            if day == 0 or (trap, day) == ("RST", 8):
                visits.append(
                    f"{trap},{time},Start trap & begin trapping,N/A,Trap not in service,Yes"
                )
            elif (trap, day) != ("RST", 7):
                kind = "End trapping" if (trap, day) == ("RST", 6) else "Continue trapping"
                visits.append(f"{trap},{time},{kind},Processed fish,Trap functioning normally,Yes")
                catch.append(f"Chinook salmon,0,Natural,36.0,1,{time},{trap}")
                catch.append(f"Chinook salmon,255,Natural,,{fish - 1},{time},{trap}")
    release = (
        "releaseID,commonName,markedFishOrigin,nReleased,releaseTime,includeAnalysis\n"
        f"7,Chinook salmon,Natural,199.0,{night(2)}T11:50:00Z,Yes\n"
        f"8,Chinook salmon,Natural,500.0,{night(9)}T11:50:00Z,No"
    )
    recapture = f"{catch[0]},markType\nChinook salmon,7,Natural,,19,{night(3)}T13:00:00Z,RST,Dye"
    return "\n".join(catch), "\n".join(visits), release, recapture


def test_camp_tables_ask_about_their_clock_and_make_up_for_a_trap_that_was_pulled(cli, tmp_path):
    office = Office(cli, tmp_path, place='trap = "partial"\nspecies = "chinook"')
    assert "--z-times local" in office.add(camp_tables()[0]).err
    for table in camp_tables() * 2:
        office.add(table, "--z-times", "local")
    assert office.trap.caught == 14 * 40 - 60
    assert office.trap.run.estimate == approx(14 * 40 * 10, rel=0.03)


def test_butte_creek(cli, tmp_path, public_data):
    (site := tmp_path / "butte.toml").write_text(
        '[site]\nname = "butte"\ntimezone = "America/Los_Angeles"\n'
        'season = [2025-12-31, 2026-04-05]\ntrap = "partial"\n'
    )
    tables = sorted((public_data / "agencies").glob("butte_*.csv"))
    done = cli(
        "import", *tables, "--site", site, "--data", tmp_path, "--z-times", "local", "--json"
    )
    assert [file["added"] for file in done.json["files"]] == [5835, 17, 4, 161]
    store = Store(tmp_path)
    trap = estimate_trap(store, store.sites()[0])
    assert (sum(sort.caught for sort in trap.sorts), trap.caught) == (21_817, 20_012)
    assert [sum(release.recaptures.values()) for release in trap.releases] == [32, 34, 36, 20]
    assert trap.run.low < 20_012 * 711 / 122 < trap.run.estimate < trap.run.high
