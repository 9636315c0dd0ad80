"""A damaged or emptied store is noticed, and the way back is named."""

import pytest
from fastapi.testclient import TestClient

from ingest.store import Store
from ingest.web.app import create_app
from tests.device.storage.test_damage import passages, zero
from tests.device.weir import write_site


def empty(store):
    store.path.write_bytes(b"")


def zero_first_page(store):
    zero(store.path, 1)


def zero_the_records(store):
    zero(store.path, store.records_page)


@pytest.fixture
def filled(tmp_path):
    store = Store(tmp_path / "office")
    store.keep_site(write_site(tmp_path))
    store.add("betsie", "weir", passages(300))
    query = "SELECT rootpage FROM sqlite_master WHERE name = 'records'"
    (store.records_page,) = store.db.execute(query).fetchone()
    store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return store


@pytest.mark.parametrize("damage", [empty, zero_first_page, zero_the_records])
def test_a_running_office_says_so(filled, damage):
    client = TestClient(create_app(filled), base_url="http://127.0.0.1")
    assert client.get("/healthz").status_code == 200
    damage(filled)
    answer = client.get("/healthz")
    assert answer.status_code == 503 and "smoltwatch restore" in answer.text


@pytest.mark.parametrize("damage", [empty, zero_first_page, zero_the_records])
def test_commands_say_so_and_leave_it_as_it_is(filled, damage, cli, monkeypatch):
    monkeypatch.setattr("ingest.store._BEING_MADE_S", 0)
    filled.close()
    damage(filled)
    before = filled.path.read_bytes()
    for command in (["export", "passages"], ["office", "--http", "127.0.0.1:0"]):
        assert "smoltwatch restore" in cli(*command, "--data", filled.data).refusal
    assert filled.path.read_bytes() == before
