"""The office's background work: notes the nights that end, and works seasons out ahead of pages."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.instruments.refresh import refresh_instruments
from ingest.season.comparison import compare_methods, headline
from ingest.season.trap import fit_splines_here
from ingest.store import Store
from ingest.web.templating import TEMPLATES

log = logging.getLogger(__name__)

_EVERY_S = 2.0
# Working out sums ahead of the pages may take this much of the time; the rest is the receiver's.
_SHARE = 0.2
# A page and this work share one interpreter, and each would halve the other's speed. The wait has
# an end so that a long download cannot stop the work.
_GIVE_WAY_S = 0.3


def keep_up(store: Store, stop: threading.Event, page_in_hand: Callable[[], bool]) -> None:
    """Runs until `stop` is set."""
    for name in TEMPLATES.list_templates():
        TEMPLATES.get_template(name)
    fit_splines_here(store)
    done_for = None
    while not stop.is_set():
        started, waited_s = time.monotonic(), 0.0
        now = datetime.now(UTC)
        state = store.db.execute("PRAGMA data_version").fetchone(), now.minute
        if state != done_for:
            done_for = state
            for _ in _steps(store, now):
                if stop.is_set():
                    return
                waited_s += _give_way(page_in_hand)
        worked_s = time.monotonic() - started - waited_s
        stop.wait(max(_EVERY_S, worked_s * (1 / _SHARE - 1)))


def _steps(store: Store, now: datetime) -> Iterator[None]:
    for site in reversed(store.sites()):
        try:
            store.keep_time(site, now)
            yield from work_ahead(store, site)
        except Exception:  # one season's trouble must not stop records coming in
            log.exception("cannot work out %s's season of %s", site.name, site.place.season)


def work_ahead(store: Store, site: Site) -> Iterator[None]:
    """Fills the cache that the season's pages read, and yields before each step."""
    yield
    for _ in compare_methods(store, site):
        yield
    headline(store, site)
    yield
    with suppress(InputError):  # a setting at fault, which the telemetry page names
        refresh_instruments(store, site)


def _give_way(page_in_hand: Callable[[], bool]) -> float:
    """Returns the seconds that it waited."""
    started = time.monotonic()
    while page_in_hand() and time.monotonic() - started < _GIVE_WAY_S:
        time.sleep(0.01)
    return time.monotonic() - started
