"""The office's SQLite store: every record once, whichever way and however often it came."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import UTC, date, datetime
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import msgspec

from fieldrecords.database import damage_in, open_database, transaction
from fieldrecords.errors import InputError
from fieldrecords.nights import DAY
from fieldrecords.records import encode
from fieldrecords.records.base import Record, record_id, to_us
from fieldrecords.site import Site, parse_site
from ingest.store.damage import what_to_do
from ingest.store.schema import APPLICATION_ID, MIGRATIONS

STORE_FILE = "store.sqlite"
OFFICE = ""  # the unit of records that were entered at the office
DAY_US = 86_400_000_000
_BEING_MADE_S = 2.0  # another process may have made the file, and not written to it yet
_ROWS_AT_ONCE = 5000
_ALL_TIME = (-(2**62), 2**62)

R = TypeVar("R", bound=Record)
T = TypeVar("T")


class Stored(NamedTuple, Generic[R]):
    id: bytes
    unit: str
    record: R

    @property
    def source(self) -> str:
        """As pages and exports write it: "unit/instrument"."""
        return f"{self.unit}/{self.record.source}" if self.unit else self.record.source


class Store:
    """May be shared between threads: each gets its own connection."""

    def __init__(self, data: Path, *, create: bool = True) -> None:
        self.data = data
        self.path = data / STORE_FILE
        if not create and not self.path.is_file():
            raise InputError(f"{data}: no office store here; give the folder that `office` uses")
        self._local = threading.local()
        self._opened = False
        self.db  # noqa: B018  A store that cannot be opened is refused now, not at first use.

    @property
    def db(self) -> sqlite3.Connection:
        if not hasattr(self._local, "db"):
            self._local.db = self._open()
        connection: sqlite3.Connection = self._local.db
        return connection

    def _open(self) -> sqlite3.Connection:
        """SQLite would take an emptied store for a new one, and the season would seem fishless."""
        if self._opened or self.path.exists():
            deadline = time.monotonic() + _BEING_MADE_S
            while not (self.path.exists() and self.path.stat().st_size):
                if self._opened or time.monotonic() > deadline:
                    raise InputError(what_to_do(self.path, "it is empty or gone"))
                time.sleep(0.05)
        try:
            db = open_database(
                self.path, what="store", application_id=APPLICATION_ID, migrations=MIGRATIONS
            )
        except InputError:
            if self.path.is_file() and (damage := damage_in(self.path, "quick_check")):
                raise InputError(what_to_do(self.path, damage)) from None
            raise
        self._opened = True
        return db

    def close(self) -> None:
        """Closes this thread's connection."""
        self.db.close()
        del self._local.db

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.db)

    def keep_site(self, site: Site) -> None:
        """Its settings replace those of any stored season that it overlaps."""
        first, last = (night.isoformat() for night in site.place.season)
        with self.transaction():
            self.db.execute(
                "DELETE FROM seasons WHERE site = ? AND first <= ? AND last >= ?",
                (site.name, last, first),
            )
            self.db.execute(
                "INSERT INTO seasons VALUES (?, ?, ?, ?, ?)",
                (site.name, first, last, str(site.path), site.text),
            )
            self.keep_time(site, datetime.now(UTC))

    def keep_time(self, site: Site, now: datetime) -> None:
        """Notes which nights have ended. Results read this, not the clock, so that they repeat."""
        first, last = site.place.season
        ended = min(site.place.window.current_or_next(now) - DAY, last)
        if self.last_ended_night(site) != ended:
            self.put_state("ended", site.name, first.isoformat(), ended)

    def last_ended_night(self, site: Site) -> date | None:
        return self.state("ended", site.name, site.place.season[0].isoformat(), date)

    def sites(self) -> list[Site]:
        """One for each season of each site, by name and then oldest first."""
        rows = self.db.execute("SELECT text, path FROM seasons ORDER BY site, first")
        return [_parsed_site(text, path) for text, path in rows.fetchall()]

    def add(
        self, site: str, unit: str, records: Iterable[Record], *, import_id: int | None = None
    ) -> int:
        """Stores the records in one transaction and flat memory. Returns how many were new."""
        added, remaining = 0, iter(records)
        with self.transaction():
            while some := list(islice(remaining, _ROWS_AT_ONCE)):
                added += self._add(site, unit, some, import_id)
        return added

    def _add(self, site: str, unit: str, records: list[Record], import_id: int | None) -> int:
        sources = {name: self._source_id(site, unit, name) for name in {r.source for r in records}}
        rows = [
            (record_id(site, unit, r), sources[r.source], r.kind, to_us(r.time), encode(r))
            for r in records
        ]
        added = self.db.executemany(
            "INSERT OR IGNORE INTO records (id, source, kind, time_us, body, only_imported)"
            f" VALUES (?, ?, ?, ?, CAST(? AS TEXT), {int(import_id is not None)})",
            rows,
        ).rowcount
        if added < len(rows):
            # A withdrawn record comes back as it is given now: its zone may have been put right.
            added += self.db.executemany(
                "UPDATE records SET withdrawn = 0, time_us = ?, body = CAST(? AS TEXT)"
                " WHERE id = ? AND withdrawn",
                [(us, body, key) for key, _, _, us, body in rows],
            ).rowcount
            if import_id is None:
                self.db.executemany(
                    "UPDATE records SET only_imported = 0 WHERE id = ? AND only_imported",
                    [row[:1] for row in rows],
                )
        if import_id is not None:
            self.db.executemany(
                "INSERT OR IGNORE INTO imported SELECT seq, ? FROM records WHERE id = ?",
                [(import_id, row[0]) for row in rows],
            )
            self.db.execute(
                "UPDATE imports SET records = records + ?, added = added + ? WHERE id = ?",
                (len(rows), added, import_id),
            )
        if added:
            self.mark_changed(site, {(kind, us // DAY_US) for _, _, kind, us, _ in rows})
        return added

    def _source_id(self, site: str, unit: str, name: str) -> int:
        key = (site, unit, name)
        self.db.execute("INSERT OR IGNORE INTO sources (site, unit, name) VALUES (?, ?, ?)", key)
        query = "SELECT id FROM sources WHERE site = ? AND unit = ? AND name = ?"
        return int(self.db.execute(query, key).fetchone()[0])

    def mark_changed(self, site: str, kinds_and_days: Iterable[tuple[str, int]]) -> None:
        # Random, not counted: a store restored from a backup must not repeat an earlier mark.
        self.db.executemany(
            "INSERT OR REPLACE INTO activity VALUES (?, ?, ?, random() >> 20)",
            [(site, kind, day) for kind, day in kinds_and_days],
        )

    def stamp(
        self,
        site: str,
        kinds: Iterable[type[Record]] | None = None,
        start: datetime | None = None,
        end: datetime | None = None,
    ) -> int:
        """A number that changes whenever records of these kinds, or any, change on these days."""
        start_us, end_us = _range_us(start, end)
        names = [kind.kind for kind in kinds or ()]
        of_kinds = f" AND kind IN ({', '.join('?' * len(names))})" if names else ""
        (total,) = self.db.execute(
            "SELECT sum(mark) FROM activity WHERE site = ? AND day BETWEEN ? AND ?" + of_kinds,
            (site, start_us // DAY_US, end_us // DAY_US, *names),
        ).fetchone()
        return int(total or 0)

    def sources(self, site: str, kind: type[Record]) -> list[str]:
        """The sources, as `Stored.source` writes them, that have records of this kind."""
        rows = self.db.execute(
            f"SELECT {_SOURCE_LABEL} FROM sources s WHERE site = ? AND EXISTS"
            " (SELECT 1 FROM records WHERE source = s.id AND kind = ? AND NOT withdrawn)"
            " ORDER BY 1",
            (site, kind.kind),
        )
        return [label for (label,) in rows]

    def read(
        self,
        site: str,
        kind: type[R],
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        source: str | None = None,
        newest_first: bool = False,
        as_logged: bool = False,
    ) -> Iterator[Stored[R]]:
        """Records with start <= time < end, source by source and then in order of time.

        `newest_first` orders them by when they reached the store instead. `as_logged` does so only
        among records of one moment, which then keep the order that their log had.
        """
        order = "seq DESC" if newest_first else "time_us, seq" if as_logged else "time_us, id"
        decode = _decoder(kind).decode
        sources = self.db.execute(
            f"SELECT id, unit FROM sources WHERE site = ?1 AND (?2 IS NULL OR {_SOURCE_LABEL} = ?2)"
            " ORDER BY unit, name",
            (site, source),
        )
        for source_id, unit in sources.fetchall():
            rows = self.db.execute(
                "SELECT id, body FROM records WHERE source = ? AND kind = ? AND NOT withdrawn"
                f" AND time_us >= ? AND time_us < ? ORDER BY {order}",
                (source_id, kind.kind, *_range_us(start, end)),
            )
            for key, body in rows:
                yield Stored(key, unit, decode(body))

    def read_at_once(
        self, site: str, kind: type[R], start: datetime, end: datetime, source: str
    ) -> Iterator[tuple[str, R]]:
        """One source's records of a night or so, in order of time, each with its id in hex.

        They come in a single row, since each row costs a turn behind the other threads.
        """
        keys, bodies = self.db.execute(
            "SELECT lower(group_concat(hex(id))), group_concat(body, char(10)) FROM"
            " (SELECT id, body FROM records WHERE kind = ?1 AND NOT withdrawn AND source ="
            f"  (SELECT id FROM sources WHERE site = ?2 AND {_SOURCE_LABEL} = ?3)"
            "  AND time_us >= ?4 AND time_us < ?5 ORDER BY time_us, id)",
            (kind.kind, site, source, to_us(start), to_us(end)),
        ).fetchone()
        records = _decoder(kind).decode_lines(bodies or "")
        return zip(keys.split(",") if keys else (), records, strict=True)

    def has(self, key: bytes) -> bool:
        query = "SELECT 1 FROM records WHERE id = ? AND NOT withdrawn"
        return self.db.execute(query, (key,)).fetchone() is not None

    def get(self, site: str, kind: type[R], key: bytes) -> Stored[R] | None:
        row = self.db.execute(
            "SELECT unit, body FROM records r JOIN sources s ON s.id = source"
            " WHERE r.id = ? AND site = ? AND kind = ? AND NOT withdrawn",
            (key, site, kind.kind),
        ).fetchone()
        return Stored(key, row[0], _decoder(kind).decode(row[1])) if row else None

    def put_state(self, topic: str, site: str, key: str, value: object | None) -> None:
        """None removes the value."""
        if value is None:
            query = "DELETE FROM state WHERE topic = ? AND site = ? AND key = ?"
            self.db.execute(query, (topic, site, key))
        else:
            row = (topic, site, key, msgspec.json.encode(value).decode())
            self.db.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?, ?)", row)

    def states(self, topic: str, site: str, shape: type[T]) -> dict[str, T]:
        rows = self.db.execute(
            "SELECT key, value FROM state WHERE topic = ? AND site = ? ORDER BY key", (topic, site)
        )
        return {key: msgspec.json.decode(value, type=shape) for key, value in rows}

    def state(self, topic: str, site: str, key: str, shape: type[T]) -> T | None:
        row = self.db.execute(
            "SELECT value FROM state WHERE topic = ? AND site = ? AND key = ?", (topic, site, key)
        ).fetchone()
        return msgspec.json.decode(row[0], type=shape) if row else None


_SOURCE_LABEL = "CASE unit WHEN '' THEN name ELSE unit || '/' || name END"


def _range_us(start: datetime | None, end: datetime | None) -> tuple[int, int]:
    return (to_us(start) if start else _ALL_TIME[0], to_us(end) if end else _ALL_TIME[1])


@cache
def _decoder(kind: type[Record]) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(kind)


@lru_cache(maxsize=1024)
def _parsed_site(text: str, path: str) -> Site:
    return parse_site(text, Path(path))
