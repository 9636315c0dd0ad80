"""Who changed a season's settings, when, and from what to what."""

from dataclasses import dataclass
from datetime import UTC, datetime

from fieldrecords.records.base import from_us, to_us
from fieldrecords.site import Site
from ingest.settings.differences import Difference, differences
from ingest.store import Store


@dataclass(frozen=True)
class Change:
    id: int
    who: str
    how: str  # "on the Settings page", "by import"
    time: datetime
    earlier: str | None  # the site file's text; None where the season was first made
    later: str

    @property
    def differences(self) -> list[Difference]:
        return [] if self.earlier is None else differences(self.earlier, self.later)


def note_change(store: Store, earlier: Site | None, later: Site, who: str, how: str) -> None:
    (first, last), now_us = _dates(later), to_us(datetime.now(UTC))
    if earlier:  # its history follows a season whose dates have moved
        store.db.execute(
            f"UPDATE settings_history SET first = ?4, last = ?5 WHERE {_OF_SEASON}",
            (earlier.name, *_dates(earlier), first, last),
        )
    store.db.execute(
        "INSERT INTO settings_history VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
        (later.name, first, last, who, how, now_us, earlier.text if earlier else None, later.text),
    )


def history(store: Store, site: Site) -> list[Change]:
    """Newest first."""
    rows = store.db.execute(
        f"SELECT id, who, how, time_us, earlier, later FROM settings_history WHERE {_OF_SEASON}"
        " ORDER BY id DESC",
        (site.name, *_dates(site)),
    )
    return [Change(key, who, how, from_us(us), *texts) for key, who, how, us, *texts in rows]


_OF_SEASON = "site = ?1 AND last >= ?2 AND first <= ?3"


def _dates(site: Site) -> tuple[str, str]:
    first, last = site.place.season
    return first.isoformat(), last.isoformat()
