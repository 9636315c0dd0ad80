"""The index of a unit's video: what it holds, what is to be cut, and what is to be sent."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from fieldrecords.database import open_database, transaction
from fieldrecords.footage import ClipInfo, Reel, Request, join_spans

LIBRARY_FILE = "video.sqlite"
VIDEO_FOLDER = "video"
APPLICATION_ID = int.from_bytes(b"SWvi")
MIGRATIONS = (
    """
    -- Where `boot` is set, the times are that boot's uptime, until the true time is known.
    -- A segment's path is within the data folder. Other reels are the user's own files.
    CREATE TABLE reels (
        path TEXT NOT NULL, camera TEXT NOT NULL, boot TEXT,
        start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, fps REAL,
        segment INTEGER NOT NULL, bytes INTEGER,
        UNIQUE (camera, path)
    );
    CREATE INDEX reels_in_time ON reels (camera, end_ms);
    CREATE INDEX reels_to_retime ON reels (boot) WHERE boot NOT NULL;
    -- `request` is '' for a passage.
    CREATE TABLE wanted (
        id INTEGER PRIMARY KEY AUTOINCREMENT, camera TEXT NOT NULL, boot TEXT,
        start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, request TEXT NOT NULL
    );
    CREATE INDEX wanted_in_time ON wanted (camera, start_ms);
    CREATE TABLE requests (request TEXT PRIMARY KEY);
    CREATE TABLE clips (
        id INTEGER PRIMARY KEY AUTOINCREMENT, path TEXT NOT NULL UNIQUE, camera TEXT NOT NULL,
        start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL, info TEXT NOT NULL,
        bytes INTEGER NOT NULL, sha256 TEXT NOT NULL, request TEXT NOT NULL
    );
    CREATE INDEX clips_in_turn ON clips (request = '', id);
    CREATE TABLE uploaded (day TEXT PRIMARY KEY, bytes INTEGER NOT NULL);
    """,
)


@dataclass(frozen=True)
class Wanted:
    ids: tuple[int, ...]
    start_ms: int
    end_ms: int
    request: str


@dataclass(frozen=True)
class WaitingClip:
    id: int
    path: Path
    info: ClipInfo
    size: int
    sha256: str
    requested: bool


class Library:
    """Each thread or process opens its own. A clip leaves it once the office has the clip."""

    def __init__(self, data: Path, index: Path | None = None) -> None:
        self.data = data
        self._db = open_database(
            index or data / LIBRARY_FILE,
            what="video index",
            application_id=APPLICATION_ID,
            migrations=MIGRATIONS,
        )

    def close(self) -> None:
        self._db.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self._db)

    def folder(self, camera: str) -> Path:
        return self.data / VIDEO_FOLDER / camera

    def _within(self, path: Path | str) -> str:
        return Path(path).relative_to(self.data).as_posix()

    def add_file(self, camera: str, reel: Reel) -> None:
        self._db.execute(
            "REPLACE INTO reels VALUES (?, ?, NULL, ?, ?, ?, 0, 0)",
            (reel.path, camera, reel.start_ms, reel.end_ms, reel.fps),
        )

    def add_segment(self, camera: str, boot: str, reel: Reel) -> None:
        self._db.execute(
            "REPLACE INTO reels VALUES (?, ?, ?, ?, ?, NULL, 1, NULL)",
            (self._within(reel.path), camera, boot, reel.start_ms, reel.end_ms),
        )

    def add_found_segment(self, camera: str, reel: Reel) -> None:
        self._db.execute(
            "REPLACE INTO reels VALUES (?, ?, NULL, ?, ?, NULL, 1, ?)",
            (self._within(reel.path), camera, reel.start_ms, reel.end_ms, _size(Path(reel.path))),
        )

    def take_in(self, row: Sequence[object]) -> None:
        """A row of a damaged index, known by its shape. The office repeats its own requests."""
        match row:
            case [str(path), str(), _, int(), int(), _, int(), _] if (self.data / path).exists():
                table = "reels"
            case [None, str(), _, int(), int(), ""]:
                table = "wanted"
            case [None, str(path), str(), int(), int(), str(info), int(), str(), str()]:
                msgspec.json.decode(info, type=ClipInfo)
                table = "clips" if (self.data / path).exists() else ""
            case [str(day), int()] if day[:4].isdigit():
                table = "uploaded"
            case _:
                table = ""
        if table:
            marks = ", ".join("?" * len(row))
            self._db.execute(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", row)

    def paths(self) -> set[Path]:
        rows = self._db.execute("SELECT path FROM reels UNION SELECT path FROM clips")
        return {self.data / path for (path,) in rows}

    def end_segment(self, camera: str, path: Path, length_ms: int) -> None:
        self._db.execute(
            "UPDATE reels SET end_ms = start_ms + ?, bytes = ? WHERE camera = ? AND path = ?",
            (length_ms, _size(path), camera, self._within(path)),
        )

    def reels(self, camera: str, start_ms: int, end_ms: int) -> list[Reel]:
        rows = self._db.execute(
            "SELECT path, start_ms, end_ms, fps FROM reels"
            " WHERE camera = ? AND end_ms > ? AND start_ms < ? AND boot IS NULL",
            (camera, start_ms, end_ms),
        )
        return [Reel(str(self.data / path), *rest) for path, *rest in rows]

    def segments(self) -> list[tuple[str, Reel]]:
        """Each with its camera."""
        query = "SELECT camera, path, start_ms, end_ms FROM reels WHERE segment AND boot IS NULL"
        rows = self._db.execute(query)
        return [(camera, Reel(str(self.data / path), *span)) for camera, path, *span in rows]

    def boots_to_retime(self) -> list[str]:
        query = (
            "SELECT boot FROM reels WHERE boot NOT NULL"
            " UNION SELECT boot FROM wanted WHERE boot NOT NULL"
        )
        return [boot for (boot,) in self._db.execute(query)]

    def retime(self, boot: str, offset_ms: int) -> None:
        with self.transaction():
            for table in ("reels", "wanted"):
                self._db.execute(
                    f"UPDATE {table} SET start_ms = start_ms + ?1, end_ms = end_ms + ?1,"
                    " boot = NULL WHERE boot = ?2",
                    (offset_ms, boot),
                )

    def want(
        self,
        camera: str,
        spans_ms: Iterable[tuple[int, int]],
        *,
        boot: str | None = None,
        request: str = "",
    ) -> None:
        rows = [(camera, boot, *span, request) for span in spans_ms]
        if rows:
            with self.transaction():
                self._db.executemany("INSERT INTO wanted VALUES (NULL, ?, ?, ?, ?, ?)", rows)

    def next_wanted(self, camera: str, ended_by_ms: int) -> Wanted | None:
        ready = (
            "SELECT id, start_ms, end_ms, request FROM wanted"
            " WHERE camera = ? AND boot IS NULL AND end_ms <= ? AND"
        )
        asked = self._db.execute(
            f"{ready} request != '' ORDER BY id LIMIT 1", (camera, ended_by_ms)
        )
        for key, start_ms, end_ms, request in asked.fetchall():
            return Wanted((key,), start_ms, end_ms, request)
        rows = self._db.execute(
            f"{ready} request = '' ORDER BY start_ms LIMIT 100", (camera, ended_by_ms)
        ).fetchall()
        if not rows:
            return None
        start_ms, end_ms = join_spans((start, end) for _, start, end, _ in rows)[0]
        return Wanted(tuple(key for key, _, end, _ in rows if end <= end_ms), start_ms, end_ms, "")

    def drop_wanted(self, wanted: Wanted) -> None:
        with self.transaction():
            self._db.executemany("DELETE FROM wanted WHERE id = ?", [[key] for key in wanted.ids])

    def is_wanted(self, camera: str) -> bool:
        query = "SELECT 1 FROM wanted WHERE camera = ? AND boot IS NULL"
        return self._db.execute(query, [camera]).fetchone() is not None

    def take_request(self, request: Request) -> None:
        """The office repeats its requests; each is cut once."""
        key = msgspec.json.encode(request).decode()
        with self.transaction():
            if self._db.execute("INSERT OR IGNORE INTO requests VALUES (?)", [key]).rowcount:
                self.want(request.camera, [(request.start_ms, request.end_ms)], request=key)

    def served_requests(self) -> list[Request]:
        rows = self._db.execute(
            "SELECT request FROM requests WHERE request NOT IN (SELECT request FROM wanted)"
            " AND request NOT IN (SELECT request FROM clips WHERE (request = '') = 0)"
        )
        return [msgspec.json.decode(key, type=Request) for (key,) in rows]

    def forget_request(self, request: Request) -> None:
        key = msgspec.json.encode(request).decode()
        self._db.execute("DELETE FROM requests WHERE request = ?", [key])

    def add_clip(self, path: Path, info: ClipInfo, sha256: str, request: str) -> None:
        described = msgspec.json.encode(info).decode()
        self._db.execute(
            "REPLACE INTO clips VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                self._within(path),
                info.camera,
                info.start_ms,
                info.end_ms,
                described,
                _size(path),
                sha256,
                request,
            ),
        )

    def clips(self, limit: int = -1) -> Iterator[WaitingClip]:
        """In the order in which they go: those that were asked for, and then the oldest."""
        rows = self._db.execute(
            "SELECT id, path, info, bytes, sha256, request FROM clips"
            " ORDER BY request = '', id LIMIT ?",
            [limit],
        )
        for key, path, info, size, sha256, request in rows.fetchall():
            described = msgspec.json.decode(info, type=ClipInfo)
            yield WaitingClip(key, self.data / path, described, size, sha256, bool(request))

    def has_work(self) -> bool:
        """Whether a clip or the answer to a request is still to be sent."""
        query = "SELECT 1 FROM clips UNION ALL SELECT 1 FROM requests LIMIT 1"
        return self._db.execute(query).fetchone() is not None

    def count_clips(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM clips").fetchone()[0])

    def drop_clip(self, clip: WaitingClip) -> None:
        self._delete("clips", clip.id, clip.path)

    def uploaded_bytes(self, day: str) -> int:
        row = self._db.execute("SELECT bytes FROM uploaded WHERE day = ?", [day]).fetchone()
        return int(row[0]) if row else 0

    def note_upload(self, day: str, size: int) -> None:
        self._db.execute(
            "INSERT INTO uploaded VALUES (?, ?) ON CONFLICT DO UPDATE SET bytes = bytes + ?2",
            (day, size),
        )

    def bytes_held(self) -> dict[str, int]:
        """In segments ("reels") and in "clips"."""
        query = "SELECT (SELECT total(bytes) FROM reels), (SELECT total(bytes) FROM clips)"
        reels, clips = self._db.execute(query).fetchone()
        unfinished = self._db.execute("SELECT path FROM reels WHERE bytes IS NULL").fetchall()
        reels += sum(_size(self.data / path) for (path,) in unfinished)
        return {"reels": int(reels), "clips": int(clips)}

    def delete_oldest(self, size: float) -> None:
        """Frees this many bytes: of segments, unless unsent clips have come to take more room."""
        held = self.bytes_held()
        # In the order in which they were made, which no step of the clock can upset.
        last = "ORDER BY rowid DESC"
        oldest = {
            "reels": self._db.execute(
                f"SELECT rowid, path FROM reels WHERE segment {last}"
            ).fetchall(),
            "clips": self._db.execute(f"SELECT rowid, path FROM clips {last}").fetchall(),
        }
        while size > 0 and (tables := [table for table, rows in oldest.items() if rows]):
            table = max(tables, key=lambda table: held[table])
            key, path = oldest[table].pop()
            freed = _size(self.data / path)
            self._delete(table, key, self.data / path)
            size, held[table] = size - freed, held[table] - freed

    def _delete(self, table: str, key: int, path: Path) -> None:
        # The file first: on a full disk that makes the room which the index needs to change.
        path.unlink(missing_ok=True)
        with suppress(sqlite3.OperationalError):
            self._db.execute(f"DELETE FROM {table} WHERE rowid = ?", [key])


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
