import threading
from contextlib import contextmanager
from datetime import date

import pytest

from ingest import refresh
from ingest.season.comparison import headline
from tests.brokers import wait_for
from tests.office import make_site, watched_night


def season_of(store, folder, year):
    """A week, long over, with ten fish on each of its seven nights."""
    site = make_site(folder, season=(f"{year}-05-04", f"{year}-05-10"))
    store.keep_site(site)
    for day in range(4, 11):
        store.add(site.name, "weir", watched_night(site, date(year, 5, day), [10] + [0] * 7))
    return site


def ready_total(store, site):
    """What a page would find without working anything out."""
    found = headline(store, site, may_lag=True)
    return found[0].estimate if found else None


@contextmanager
def keeping_up(store, page_in_hand):
    stop = threading.Event()
    thread = threading.Thread(target=refresh.keep_up, args=(store, stop, page_in_hand), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_page_goes_first(store, tmp_path, monkeypatch):
    monkeypatch.setattr(refresh, "_GIVE_WAY_S", 60)
    site, found_meanwhile = season_of(store, tmp_path, 2025), []

    def page_in_hand():
        if len(found_meanwhile) == 20:
            return False
        found_meanwhile.append(ready_total(store, site))
        return True

    with keeping_up(store, page_in_hand):
        assert wait_for(lambda: ready_total(store, site)) == pytest.approx(70)
    assert found_meanwhile == [None] * 20


def test_a_page_that_never_ends_does_not_stop_the_work(store, tmp_path):
    site = season_of(store, tmp_path, 2025)
    with keeping_up(store, lambda: True):
        assert wait_for(lambda: ready_total(store, site)) == pytest.approx(70)
    assert store.last_ended_night(site) == date(2025, 5, 10)


def test_one_season_that_fails_is_logged_and_the_rest_are_worked_out(
    store, tmp_path, monkeypatch, caplog
):
    older, newer = season_of(store, tmp_path, 2024), season_of(store, tmp_path, 2025)

    def fail_on_the_newer(store, site):
        if site.text == newer.text:
            raise ZeroDivisionError
        return headline(store, site)

    monkeypatch.setattr(refresh, "headline", fail_on_the_newer)
    with keeping_up(store, lambda: False):
        assert wait_for(lambda: ready_total(store, older)) == pytest.approx(70)
    assert "cannot work out betsie's season of" in caplog.text
