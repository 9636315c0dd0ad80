"""A partial trap's sheets as other crews keep them, damaged, and under the spline model."""

import threading
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from estimators.stratified import season as trap_season
from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import SheetOptions
from ingest.season import trap as office_trap
from ingest.season.best import season_best
from ingest.season.comparison import headline
from ingest.sheets.reading import open_sheet, read_records
from ingest.store import Store
from tests.ingest.test_partial_trap import FIRST, Office, camp_tables, night, sheet
from tests.office import make_site

TRIAL = f"Release Date,No. Released,No. Recaptured\n{night(1)},199,19"


def nightly(header, row, nights=14):
    return "\n".join([header, *(f"{night(n)},{row(n)}" for n in range(nights))])


@pytest.fixture
def office(cli, tmp_path):
    return Office(cli, tmp_path)


@pytest.mark.parametrize(
    "catches",
    [
        nightly("date,count", lambda n: 10),
        nightly("date,method,species,count", lambda n: "RST,coho,10"),
        nightly("date,count,hours", lambda n: "5,12:00" if n == 4 else "10,24:00"),
        nightly("date,count,Effort (min)", lambda n: "5,720" if n == 4 else "10,1440"),
        nightly("date,count,Trap status", lambda n: "0,Not fishing" if n == 4 else "10,Fishing"),
    ],
    ids=["bare counts", "a method", "clock hours", "minutes", "a status"],
)
def test_a_catch_is_never_the_run(office, catches):
    assert office.add(catches).code == 0
    assert season_best(office.store, office.site).total is None
    assert office.add(TRIAL, "--as", "marks").code == 0
    assert season_best(office.store, office.site).total.estimate == approx(1400, rel=0.02)


def test_a_big_releases_marks_may_come_back_on_the_day_of_a_small_one(office):
    marks = {1: "189,0", 2: "10,18", 3: "0,1"}
    office.add(nightly("date,unmarked,marked,recaptured", lambda n: f"10,{marks.get(n, ',')}"))
    assert office.trap.run.estimate == approx(1400)


@pytest.mark.parametrize(
    ("catches", "said"),
    [
        (
            nightly("date,stage,count", lambda n: f"{'fry' if n else 'smolt'},9"),
            "--where stage=fry",
        ),
        (nightly("date,count,hours", lambda n: "9,24" if n else ",24"), "to have caught none"),
        (nightly("date,count,effort", lambda n: "9,1440"), "minutes fished"),
    ],
    ids=range(3),
)
def test_what_is_said(office, catches, said):
    assert said in office.add(catches).err


def test_an_efficiency_asks_which_kind_of_trap_it_is(cli, tmp_path):
    catches = nightly("date,species,catch,efficiency", lambda n: "coho,10,0.05")
    assert 'trap = "partial"' in Office(cli, tmp_path, place="").add(catches).refusal


def test_camp_tables_may_spell_a_trap_or_an_origin_differently(office):
    catch, visits, *marks = camp_tables()
    for table in (catch.replace("Natural", "natural.", 1), visits.replace("RST", "rst."), *marks):
        office.add(table, "--z-times", "local")
    [sort] = office.trap.sorts
    assert min(night.fished for night in sort.nights) == approx(0.25, abs=0.01)


@pytest.fixture(scope="module")
def empty_office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trap")
    return Store(folder), make_site(folder, place='trap = "partial"', cameras="")


@pytest.mark.parametrize("table", [sheet(), TRIAL, *camp_tables()], ids=range(6))
@settings(max_examples=25)
@given(
    share=st.floats(0, 1),
    removed=st.integers(0, 12),
    put=st.binary(max_size=4) | st.text('0123456789 ,;:/.-"\n\tTZ', max_size=8).map(str.encode),
)
def test_any_corruption_gives_records_or_a_refusal(empty_office, table, share, removed, put):
    data, at = table.encode(), int(share * len(table))
    damaged = data[:at] + put + data[at + removed :]
    with suppress(InputError):
        opened = open_sheet(*empty_office, damaged, "t", options=SheetOptions(z_times="local"))
        assert 0 < len(read_records(*empty_office, opened).records) <= 2 * len(table.splitlines())


def test_pages_do_not_wait_for_the_spline_and_then_show_it(cli, tmp_path, monkeypatch):
    """The fit is a stand-in that can be held up, and doubles the run."""
    begun, go_on, fitted, stop = (threading.Event() for _ in range(4))

    def slow_fit(weeks, by_week, catch, stratified, warnings):
        begun.set()
        go_on.wait(60)
        first, last = weeks[0][0].night, weeks[-1][-1].night
        return [trap_season.TrapStratum(first, last, 0, 0, 0, 0, 0.05, 0)], (4000, 7000)

    def background():
        office_trap.fit_splines_here(store)
        office_trap.estimate_trap(store, site)
        fitted.set()
        stop.wait(60)

    monkeypatch.setattr(trap_season, "_by_spline", slow_fit)
    monkeypatch.setattr(office_trap, "find_spec", lambda name: True)
    place = 'trap = "partial"\ntrap_model = "spline"'
    site = make_site(tmp_path, season=(FIRST, night(27)), place=place, cameras="")
    for number, text in enumerate([nightly("date,count", lambda n: 10, nights=28), TRIAL]):
        (path := tmp_path / f"{number}.csv").write_text(text)
        cli("import", path, "--site", site.path, "--data", tmp_path)
    store, thread = Store(tmp_path), threading.Thread(target=background)
    thread.start()
    try:
        assert begun.wait(60)
        assert office_trap.FITTING in season_best(store, site).warnings
        assert headline(store, site)[0].estimate == approx(2800)
        go_on.set()
        assert fitted.wait(60)
        assert office_trap.estimate_trap(store, site).method == "Trap, spline"
        assert headline(store, site)[0].estimate == approx(5600)
    finally:
        go_on.set()
        stop.set()
        thread.join()
