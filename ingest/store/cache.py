"""Sums worked out from records, kept until those records change, so that pages stay quick.

They live in a file of their own, which may be deleted while the office is stopped.
"""

import sqlite3
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from typing import TypeVar

import msgspec

import counting
import estimators
import fieldrecords
import ingest
from ingest.store import Store

T = TypeVar("T")

_local = threading.local()


def cached(
    store: Store, key: str, depends_on: object, shape: type[T], compute: Callable[[], T]
) -> T:
    """`compute()`, or its earlier result if `depends_on` is as it was then.

    `depends_on` holds a `Store.stamp` of the records that `compute` reads, and its settings.
    `shape` is any type that msgspec can decode.
    """
    stamp = blake2b(repr((_code_version(), depends_on)).encode(), digest_size=16).digest()
    # A cache that is locked, read-only or damaged costs time and nothing else.
    with suppress(sqlite3.Error, msgspec.DecodeError):
        query = "SELECT value FROM derived WHERE key = ? AND stamp = ?"
        if row := _cache(store).execute(query, (key, stamp)).fetchone():
            return msgspec.json.decode(row[0], type=shape)
    value = msgspec.json.encode(compute())
    with suppress(sqlite3.Error):
        _cache(store).execute("REPLACE INTO derived VALUES (?, ?, ?)", (key, stamp, value))
    return msgspec.json.decode(value, type=shape)


def last_cached(store: Store, key: str, shape: type[T]) -> T | None:
    """The latest result under this key, though its records may have changed since."""
    with suppress(sqlite3.Error, msgspec.DecodeError):
        row = _cache(store).execute("SELECT value FROM derived WHERE key = ?", (key,)).fetchone()
        return msgspec.json.decode(row[0], type=shape) if row else None
    return None


def _cache(store: Store) -> sqlite3.Connection:
    if getattr(_local, "store", None) is not store:
        db = sqlite3.connect(store.data / "cache.sqlite", timeout=0.2, isolation_level=None)
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("CREATE TABLE IF NOT EXISTS derived (key TEXT PRIMARY KEY, stamp, value)")
        _local.store, _local.db = store, db
    connection: sqlite3.Connection = _local.db
    return connection


@cache
def _code_version() -> bytes:
    """Of the source itself, so that a corrected formula never meets an old result."""
    digest = blake2b(digest_size=8)
    for package in (counting, estimators, fieldrecords, ingest):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()
