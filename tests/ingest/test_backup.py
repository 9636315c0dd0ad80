import threading

import pytest

from device.storage.outbox import Outbox
from fieldrecords.records.video import Passage
from ingest.store import Store
from tests.brokers import passages, wait_for


def count(data):
    return len(list(Store(data, create=False).read("betsie", Passage)))


def test_a_backup_of_a_store_in_use_holds_whole_commits_only(tmp_path, cli):
    store, stop = Store(tmp_path / "office"), threading.Event()

    def receive():
        for first in range(0, 100_000, 50):
            store.add("betsie", "weir", passages(50, first))
            if stop.is_set():
                break

    receiver = threading.Thread(target=receive)
    receiver.start()
    before = wait_for(lambda: count(store.data))
    (tmp_path / "backups").mkdir()
    outcome = cli("backup", tmp_path / "backups", "--data", store.data)
    stop.set()
    receiver.join()

    assert outcome.code == 0, outcome.err
    (backup,) = (tmp_path / "backups").iterdir()
    assert backup.stat().st_mode & 0o077 == 0
    assert cli("restore", backup, "--data", tmp_path / "new").code == 0
    assert count(tmp_path / "new") >= before and count(tmp_path / "new") % 50 == 0


def test_nothing_is_ever_overwritten(tmp_path, cli):
    store = Store(tmp_path / "office")
    backup = tmp_path / "backup.sqlite"
    assert cli("backup", backup, "--data", store.data).code == 0
    store.add("betsie", "weir", passages(3))
    assert "exists already" in cli("backup", backup, "--data", store.data).refusal
    assert "exists already" in cli("backup", store.path, "--data", store.data).refusal
    assert "holds a store" in cli("restore", backup, "--data", store.data).refusal
    assert "no office store" in cli("backup", tmp_path / "b", "--data", tmp_path).refusal
    assert count(store.data) == 3


@pytest.mark.parametrize("fault", ["absent", "empty", "text", "outbox", "cut short", "damaged"])
def test_a_bad_backup_restores_nothing(tmp_path, cli, fault):
    Store(tmp_path / "office").add("betsie", "weir", passages(500))
    Outbox(tmp_path, "betsie", "weir").close()
    cli("backup", tmp_path / "good", "--data", tmp_path / "office")
    good, bad = (tmp_path / "good").read_bytes(), tmp_path / "bad"
    contents = {
        "empty": b"",
        "text": b"night,count\n" * 100,
        "outbox": (tmp_path / "outbox.sqlite").read_bytes(),
        "cut short": good[: len(good) // 2],
        "damaged": good[:-8192] + bytes(4096) + good[-4096:],
    }
    if fault in contents:
        bad.write_bytes(contents[fault])
    assert str(bad) in cli("restore", bad, "--data", tmp_path / "new").refusal
    assert not list(tmp_path.glob("new/*"))
