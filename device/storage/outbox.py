"""The unit's records, kept on disk until the office says that it has them."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from sqlite_utils import Database

from fieldrecords.database import open_database, transaction
from fieldrecords.errors import InputError
from fieldrecords.records import encode
from fieldrecords.records.base import Record, record_id

OUTBOX_FILE = "outbox.sqlite"
APPLICATION_ID = int.from_bytes(b"SWob")
MIGRATIONS = (
    """
    -- `store` names the office store that gave the acknowledgements.
    CREATE TABLE owner (site TEXT NOT NULL, unit TEXT NOT NULL, store TEXT);
    CREATE TABLE records (
        seq INTEGER PRIMARY KEY AUTOINCREMENT,
        id BLOB NOT NULL UNIQUE,
        body BLOB NOT NULL,
        acked INTEGER  -- by the office's clock, in seconds since 1970
    );
    CREATE INDEX records_waiting ON records (seq) WHERE acked IS NULL;
    CREATE TABLE positions (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    """,
)


class Outbox:
    """Each thread or process opens its own."""

    def __init__(self, data: Path, site: str, unit: str) -> None:
        self.data, self.site, self.unit = data, site, unit
        path = data / OUTBOX_FILE
        self._connection = _open(path)
        self._db = Database(self._connection, execute_plugins=False)
        with transaction(self._connection):
            owner = self._db.execute("SELECT site, unit FROM owner").fetchone()
            if owner is None:
                self._db.execute("INSERT INTO owner (site, unit) VALUES (?, ?)", [site, unit])
            elif owner != (site, unit):
                raise InputError(f"{path} belongs to {'/'.join(owner)}, not to {site}/{unit}")

    @staticmethod
    def owner_of(data: Path) -> tuple[str, str]:
        """The site and unit whose data folder this is."""
        path = data / OUTBOX_FILE
        if not path.is_file():
            raise InputError(f"{data}: no {OUTBOX_FILE} here, so not a unit's data folder")
        with closing(_open(path)) as connection:
            owner = connection.execute("SELECT site, unit FROM owner").fetchone()
        if owner is None:
            raise InputError(f"{path}: no unit has used this outbox")
        return owner[0], owner[1]

    def put(
        self, records: Iterable[Record], positions: Mapping[str, bytes | None] | None = None
    ) -> int:
        """Commits records together with their sources' places. Returns how many were new.

        A place of None is forgotten.
        """
        rows = [(record_id(self.site, self.unit, record), encode(record)) for record in records]
        with transaction(self._connection):
            added = self._connection.executemany(
                "INSERT OR IGNORE INTO records (id, body) VALUES (?, ?)", rows
            ).rowcount
            for key, value in (positions or {}).items():
                if value is None:
                    self._db.execute("DELETE FROM positions WHERE key = ?", [key])
                else:
                    self._db.execute("REPLACE INTO positions VALUES (?, ?)", [key, value])
        return added

    def take_in(
        self, rows: Iterable[tuple[int, bytes, bytes, int | None]], store: str | None
    ) -> None:
        """Rows of a damaged outbox: seq, id, body, acked. `store` acknowledged them, if known."""
        with transaction(self._connection):
            unused = self._db.execute("SELECT 1 FROM sqlite_sequence").fetchone() is None
            # Without their old numbers and acknowledgements, they simply go again.
            values = rows if unused else ((None, key, body, None) for _, key, body, _ in rows)
            self._connection.executemany(
                "INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?)", values
            )
            if unused:
                self._db.execute("UPDATE owner SET store = ?", [store])

    def position(self, key: str) -> bytes | None:
        row = self._db.execute("SELECT value FROM positions WHERE key = ?", [key]).fetchone()
        return row[0] if row else None

    def positions(self, prefix: str, limit: int | None = None) -> dict[str, bytes]:
        """Those whose key starts with `prefix`, in order of key."""
        rows = self._db.table("positions").rows_where(
            "key >= ? AND key < ?", [prefix, f"{prefix}\U0010ffff"], order_by="key", limit=limit
        )
        return {row["key"]: row["value"] for row in rows}

    def backlog(self) -> int:
        """How many records the office has not acknowledged."""
        return int(
            self._db.execute("SELECT count(*) FROM records WHERE acked IS NULL").fetchone()[0]
        )

    def bodies(self) -> Iterator[bytes]:
        """Every record still kept, acknowledged or not, oldest first."""
        for (body,) in self._db.execute("SELECT CAST(body AS BLOB) FROM records ORDER BY seq"):
            yield body

    def waiting(self, after: int, limit: int) -> list[tuple[int, bytes]]:
        """Unacknowledged records with their sequence numbers, which are never used twice."""
        return self._db.execute(
            "SELECT seq, CAST(body AS BLOB) FROM records WHERE acked IS NULL AND seq > ?"
            " ORDER BY seq LIMIT ?",
            [after, limit],
        ).fetchall()

    def release(self, seqs: Sequence[int], office_time: int, keep_s: float) -> None:
        """Marks records as stored by the office, and deletes those it has had for `keep_s`.

        Age is told by the office's clock, since a unit's can leap by years.
        """
        with transaction(self._connection):
            self._db.execute(
                "UPDATE records SET acked = ? WHERE seq IN (SELECT value FROM json_each(?))",
                [office_time, json.dumps(seqs)],
            )
            # Looks at twice as many as were released: enough to keep up, without a scan.
            self._db.execute(
                "DELETE FROM records WHERE acked <= ?"
                " AND seq IN (SELECT seq FROM records ORDER BY seq LIMIT ?)",
                [office_time - keep_s, 2 * len(seqs)],
            )

    def follow_store(self, store: str) -> int:
        """Notes which store answers now. Returns how many records must go again for that.

        Another store, or a restored one, may lack anything that the last one acknowledged.
        """
        if self._db.table("owner").count_where("store = ?", [store]):
            return 0
        with transaction(self._connection):
            self._db.execute("UPDATE owner SET store = ?", [store])
            return self._db.execute("UPDATE records SET acked = NULL WHERE acked NOT NULL").rowcount

    def close(self) -> None:
        self._connection.close()


def _open(path: Path) -> sqlite3.Connection:
    return open_database(path, what="outbox", application_id=APPLICATION_ID, migrations=MIGRATIONS)
