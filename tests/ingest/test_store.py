import sqlite3
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldrecords.database import open_database
from fieldrecords.errors import InputError
from fieldrecords.records.base import record_id
from fieldrecords.records.video import Passage
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import reach, season_name
from ingest.store.imports import importing, list_imports, withdraw
from ingest.store.watching import Stretches
from tests.office import make_site, passages

START = datetime(2026, 5, 5, 2, tzinfo=UTC)
FISH = passages(START, 10)


def stored(store):
    return [found.record for found in store.read("betsie", Passage)]


def bring_in(store, records):
    with importing(store, "betsie", "a file", "a name") as import_id:
        store.add("betsie", "weir", records, import_id=import_id)
    return import_id


def test_a_records_id_is_fixed_for_all_versions():
    passage = Passage(source="A", time=START, direction="down", length_px=40, along=0.25)
    assert record_id("betsie", "weir", passage).hex() == "01c427b86b9d2eb120c350f85bad1f71"


def test_an_id_ignores_the_zone_but_not_the_sender():
    utc, local = (
        Passage(source="A", time=time, direction="down", length_px=40)
        for time in (START, START.astimezone(ZoneInfo("America/Detroit")))
    )
    assert record_id("betsie", "weir", utc) == record_id("betsie", "weir", local)
    assert record_id("betsie", "weir", utc) != record_id("betsie", "ridge", utc)


def test_a_record_is_stored_once(store):
    assert store.add("betsie", "weir", FISH[:6]) == 6
    assert store.add("betsie", "weir", FISH + FISH) == 4
    assert stored(store) == FISH


def test_a_failed_import_leaves_nothing(store):
    def cut_short():
        yield from passages(START, 6000)
        raise InputError("cut short")

    with pytest.raises(InputError):
        bring_in(store, cut_short())
    assert (stored(store), list_imports(store, "betsie")) == ([], [])


def test_withdrawing_keeps_what_a_unit_or_another_import_also_gave(store):
    store.add("betsie", "weir", FISH[:1])
    first, second = bring_in(store, FISH), bring_in(store, FISH[2:4])
    store.add("betsie", "weir", FISH[1:2])
    assert withdraw(store, "betsie", first, "a name") == 6
    assert stored(store) == FISH[:4]
    withdraw(store, "betsie", second, "a name")
    assert stored(store) == FISH[:2]
    bring_in(store, FISH)
    assert stored(store) == FISH


def test_a_derived_value_is_kept_until_its_records_change(store):
    runs = []

    def count():
        stamp = store.stamp("betsie", [Passage])
        return cached(store, "n", stamp, int, lambda: runs.append(1) or len(stored(store)))

    import_id = bring_in(store, FISH)
    assert (count(), count(), len(runs)) == (10, 10, 1)
    withdraw(store, "betsie", import_id, "a name")
    assert count() == 0


def test_a_damaged_cache_costs_only_time(store):
    (store.data / "cache.sqlite").write_bytes(b"rubbish" * 1000)
    assert cached(store, "n", 1, int, lambda: 7) == 7


def test_each_season_keeps_its_own_settings(store, tmp_path):
    for season, share in [
        (("2025-05-05", "2025-06-20"), 0.5),
        (("2026-05-04", "2026-06-21"), 0.6),
        (("2026-05-01", "2026-06-30"), 0.8),
        (("2026-09-01", "2026-10-30"), 1.0),
    ]:
        store.keep_site(make_site(tmp_path, season=season, place=f"sill_share = {share}"))
    sites = Store(store.data).sites()
    assert [site.place.sill_share for site in sites] == [0.5, 0.8, 1.0]
    assert [season_name(store, site) for site in sites] == ["2025", "2026", "2026-09-01"]
    (before, a), (b, c), (d, after) = (reach(store, site) for site in sites)
    assert (before, a, c, after) == (None, b, d, None)
    assert c.date() == date(2026, 8, 1)


def test_migrations_bring_an_old_file_up_to_date_or_change_nothing(tmp_path):
    def open_with(*migrations):
        return open_database(tmp_path / "db", what="store", application_id=7, migrations=migrations)

    first = "CREATE TABLE fish (n);\nINSERT INTO fish VALUES (5);\n"
    assert open_with(first).execute("PRAGMA journal_mode").fetchone() == ("wal",)
    with pytest.raises(InputError):
        open_with(first, "DELETE FROM fish;\nSELECT no_such_column;\n")
    db = open_with(first, "ALTER TABLE fish ADD mm DEFAULT 194;\n")
    assert db.execute("SELECT * FROM fish").fetchall() == [(5, 194)]
    with pytest.raises(InputError, match="a newer smoltwatch wrote it"):
        open_with(first)


def test_another_programs_file_is_left_alone(tmp_path):
    sqlite3.connect(tmp_path / "store.sqlite").execute("CREATE TABLE theirs (x)")
    with pytest.raises(InputError, match="some other database"):
        Store(tmp_path)


STRETCHES = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=6)


@given(STRETCHES, STRETCHES)
def test_stretches_behave_as_sets_of_moments(ours, theirs):
    def moments(stretches):
        return {at for start, end in stretches for at in range(start, end)}

    left = Stretches(ours) - Stretches(theirs)
    assert {at for at in range(41) if at in left} == moments(ours) - moments(theirs)
    assert round(left.seconds() * 1e6) == len(moments(ours) - moments(theirs))
