"""What a release stored must open, whole, in every later one.

Each folder here is a cut-down dump of the simulated demo's files, as that schema wrote them.
Never edit one: add another when a format changes.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from device.storage.outbox import Outbox
from fieldrecords.records import FIELD_KINDS, decode_field_record, review
from fieldrecords.records.base import record_id
from ingest.store import Store

pytestmark = pytest.mark.parametrize(
    "dumps", sorted(Path(__file__).parent.glob("v*")), ids=lambda folder: folder.name
)


def restore(dump, path):
    """Returns the ids that it holds."""
    with closing(sqlite3.connect(path)) as db:
        db.executescript(dump.read_text())
        return {key for (key,) in db.execute("SELECT id FROM records")}


def test_a_store_opens_with_every_record_under_its_own_id(dumps, tmp_path, cli):
    ids = restore(dumps / "store.sql", tmp_path / "store.sqlite")
    store = Store(tmp_path)
    found = [one for kind in (*FIELD_KINDS, *review.KINDS) for one in store.read("demo", kind)]
    assert {record_id("demo", one.unit, one.record) for one in found} == ids != set()
    assert "Simulated Creek" in cli("report", "--data", tmp_path).out


def test_an_outbox_opens_and_its_records_are_still_accepted(dumps, tmp_path):
    ids = restore(dumps / "outbox.sql", tmp_path / "outbox.sqlite")
    with closing(Outbox(tmp_path, "demo", "weir")) as outbox:
        records = [decode_field_record(body) for body in outbox.bodies()]
    assert {record_id("demo", "weir", record) for record in records} == ids != set()
