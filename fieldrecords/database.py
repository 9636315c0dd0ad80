"""Opening a SQLite file that must survive power cuts and later versions: outbox and store."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from fieldrecords.errors import InputError

# An import of a large file holds the write lock for as long as it takes.
LOCK_WAIT_S = 120
_WORDS_FOR_DAMAGE = ("malformed", "not a database", "disk I/O error", "no such table")


def open_database(
    path: Path, *, what: str, application_id: int, migrations: Sequence[str]
) -> sqlite3.Connection:
    """A connection in autocommit mode, with the schema brought up to date.

    The schema's version is the number of migrations applied. Released ones are never changed.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        db = sqlite3.connect(
            path, timeout=LOCK_WAIT_S, isolation_level=None, check_same_thread=False
        )
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{path}: cannot open the {what}: {error}") from None
    try:
        version = _check_version(db, application_id, len(migrations))
        _use_wal(db)
        db.execute("PRAGMA synchronous = FULL")  # an acknowledged commit must survive a power cut
        if version < len(migrations):
            with transaction(db):
                for script in migrations[_check_version(db, application_id, len(migrations)) :]:
                    _run(db, script)
                db.execute(f"PRAGMA application_id = {application_id}")
                db.execute(f"PRAGMA user_version = {len(migrations)}")
    except (sqlite3.DatabaseError, InputError) as error:
        db.close()
        raise InputError(f"{path}: cannot open the {what}: {error}") from None
    return db


def damage_in(path: Path, check: str = "integrity_check") -> str | None:
    """What is wrong with a file that has been in use, if anything. `check` is SQLite's pragma.

    A file that is only locked, or on a full disk, is not damaged.
    """
    try:
        # Asked first, since SQLite takes an empty file for a new one and deletes its log.
        if not path.stat().st_size:
            return "it is empty"
        address = f"{path.absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True, timeout=1)) as db:
            db.text_factory = lambda text: text.decode(errors="replace")
            (verdict,) = db.execute(f"PRAGMA {check}").fetchone()
    except FileNotFoundError:
        return "it is gone"
    except UnicodeDecodeError:
        return "its list of tables cannot be read"
    except sqlite3.DatabaseError as error:
        return str(error) if is_damage(error) else None
    except OSError:
        return None
    # SQLite 3.40's quick check finds NULLs in a sound table whose key is not in column order. It
    # reports damaged pages first, so none is hidden by this.
    if check == "quick_check" and str(verdict).startswith("NULL value in"):
        return None
    return None if verdict == "ok" or isinstance(verdict, int) else "some pages cannot be read"


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0)
    unreadable = code in (sqlite3.SQLITE_IOERR_READ, sqlite3.SQLITE_IOERR_CORRUPTFS)
    return unreadable or code & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def speaks_of_damage(message: str) -> bool:
    """For an error that has come from another thread or process as text."""
    return any(words in message for words in _WORDS_FOR_DAMAGE)


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """All or nothing. Inside another transaction it is simply part of that one."""
    if db.in_transaction:
        yield
        return
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def _check_version(db: sqlite3.Connection, application_id: int, newest: int) -> int:
    found_id, version, tables = db.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if tables and found_id != application_id:
        raise InputError("it is some other database")
    if version > newest:
        raise InputError(f"a newer smoltwatch wrote it (schema {version}); upgrade this one")
    return int(version)


def _use_wal(db: sqlite3.Connection) -> None:
    # SQLite does not wait for the lock here, and two processes may create the file at once.
    deadline = time.monotonic() + LOCK_WAIT_S
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _run(db: sqlite3.Connection, script: str) -> None:
    """Like `executescript`, which would commit the open transaction first."""
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            db.execute(statement)
            statement = ""
