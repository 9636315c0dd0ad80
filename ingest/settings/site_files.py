"""Notices when someone edits a site file while the office runs."""

import logging
from collections.abc import Iterable
from pathlib import Path

from fieldrecords.errors import InputError
from fieldrecords.site import load_site
from ingest.settings import Outcome, bring_in, note_in_step
from ingest.settings.new_seasons import take_own_files_along
from ingest.store import Store

log = logging.getLogger(__name__)

_Stamp = tuple[int, int] | None  # time of change and size; None while the file is away


class SiteFiles:
    """Watches each stored season's file, and the files that the office was started with."""

    def __init__(self, store: Store, named: Iterable[Path]) -> None:
        self._store = store
        self._named = set(named)
        self._read: dict[Path, _Stamp] = {}
        self._seen: dict[Path, _Stamp] = {}
        self._is_first_look = True

    def look(self) -> None:
        """A file is read once two looks find it the same, so that half a save is never taken."""
        if self._is_first_look:
            take_own_files_along(self._store, self._named)
            self._is_first_look = False
        sites = self._store.sites()
        for path in self._named | {site.path for site in sites}:
            stamp = _stamp(path)
            settled, self._seen[path] = self._seen.get(path) == stamp, stamp
            if settled and stamp and self._read.get(path) != stamp:
                self._take(path, {site.name: site.text for site in sites if site.path == path})
                self._read[path] = stamp

    def _take(self, path: Path, stored: dict[str, str]) -> None:
        first_look = path not in self._read
        try:
            site = load_site(path)
        except InputError as error:
            log.warning("%s; the last good settings stay in use", error)
            return
        if path in self._named:
            if first_look and site.name not in stored:
                return  # an old copy, which was warned of at the start
        elif site.name not in stored:
            return  # the file has since been used for another office's site
        if site.text != stored.get(site.name):
            log_outcome(bring_in(self._store, site, "someone", f"in {path.name}"))
        else:
            note_in_step(self._store, site)


def log_outcome(outcome: Outcome) -> None:
    for difference in outcome.differences:
        log.info("%s: %s", outcome.site.name, difference)
    for warning in outcome.warnings:
        log.warning("%s", warning)


def _stamp(path: Path) -> _Stamp:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_mtime_ns, stat.st_size
