"""A damaged or full card costs as little as it can, and the office hears of it."""

import random
import shutil
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from device.runtime import card_care
from device.runtime.card_care import StartAgain
from device.storage import spare_folder
from device.storage.library import Library
from device.storage.outbox import Outbox
from device.storage.salvage import find_damage, repair
from device.unit import open_unit
from fieldrecords.footage import Reel
from fieldrecords.records.base import to_us
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from ingest.store.watching import Watch
from ingest.units.problems import find_problems
from tests.device.running import records_in, until
from tests.device.weir import START, office, unit_process, write_site

PAGE = 4096
BOOKMARK = random.Random(0).randbytes(30_000)


def passages(count, first=0):
    times = (START + timedelta(seconds=n) for n in range(first, first + count))
    return [Passage(source="A", time=time, direction="down", length_px=40) for time in times]


def fill(data, sent=300, unsent=200):
    with closing(Outbox(data, "betsie", "weir")) as outbox:
        outbox.put(passages(sent + unsent), {"source/A/bookmark": BOOKMARK, "source/B/at": b"7"})
        outbox.follow_store("office")
        outbox.release([*range(1, sent + 1)], 1000, keep_s=1e9)
    Library(data).close()
    (data / "health.json").write_text("{}")


def zero(path, page):
    with path.open("r+b") as file:
        file.seek((page - 1) * PAGE)
        file.write(bytes(PAGE))


def test_whichever_page_is_zeroed_only_its_own_rows_are_lost_and_the_loss_is_told(tmp_path):
    fill(tmp_path / "whole")
    pages, false_alarms = (tmp_path / "whole" / "outbox.sqlite").stat().st_size // PAGE, 0
    for page in range(1, pages + 1):
        data = shutil.copytree(tmp_path / "whole", tmp_path / str(page))
        zero(data / "outbox.sqlite", page)
        told = "".join(repair(data, "betsie", "weir", ["A"]))
        assert not find_damage(data) and not repair(data, "betsie", "weir", ["A"])
        with closing(Outbox(data, "betsie", "weir")) as outbox:
            assert len(records_in(data)) >= 500 - 40
            if outbox.backlog() < 200:  # so its files must be read again, and no other source's
                assert "others may be lost" in told and not outbox.position("source/A/bookmark")
            false_alarms += outbox.backlog() == 200 and "others may be lost" in told
            if page == 1:
                assert "200 unsent records were saved, and none was lost" in told
                assert records_in(data) == passages(500) and not outbox.follow_store("office")
                assert outbox.position("source/A/bookmark") == BOOKMARK
    assert false_alarms <= 2  # the page that counts the records, and that of the last ones sent


def test_a_live_cameras_lost_fish_do_not_pass_for_none(tmp_path, store):
    with closing(Outbox(tmp_path, "betsie", "weir")) as outbox:
        for start in range(0, 1800, 120):
            times = {
                "time": START + timedelta(seconds=start),
                "end": START + timedelta(seconds=start + 120),
            }
            outbox.put([*passages(120, start)[::4], Span(source="A", **times)])
    with (tmp_path / "outbox.sqlite").open("rb") as file:
        zero(tmp_path / "outbox.sqlite", file.read().index(b"T01:15:00") // PAGE + 1)
    repair(tmp_path, "betsie", "weir", [])
    store.add("betsie", "weir", records_in(tmp_path))
    watched, _ = Watch(store, "betsie", "weir/A", None, None).sight()
    saved = records_in(tmp_path, Passage)
    lost = [each for each in passages(1800)[::4] if each not in saved]
    assert lost and not any(to_us(each.time) in watched for each in lost)
    assert watched.seconds() > 900


def test_what_a_kill_left_in_the_log_is_saved_too(tmp_path):
    fill(tmp_path / "running")
    with closing(Outbox(tmp_path / "running", "betsie", "weir")) as outbox:
        outbox.put(passages(5, 500))
        data = shutil.copytree(tmp_path / "running", tmp_path / "killed")
    for page in (1, 2):
        zero(data / "outbox.sqlite", page)
    assert "205 unsent" in repair(data, "betsie", "weir", [])[0]


def test_video_that_a_damaged_index_forgot_is_listed_again(tmp_path):
    fill(tmp_path)
    segment = tmp_path / "video" / "A" / "segments" / "20260513T010000.000Z.mp4"
    clip = tmp_path / "video" / "A" / "clips" / "1778634001000-1778634005000-1.mp4"
    for path in (segment, clip):
        path.parent.mkdir(parents=True)
        path.write_bytes(b"video")
    (tmp_path / "video.sqlite").write_bytes(b"")
    assert repair(tmp_path, "betsie", "weir", [])
    with closing(Library(tmp_path)) as library:
        assert library.segments() == [("A", Reel(str(segment), 1778634000000, 1778634300000))]
        assert library.next_wanted("A", 2**62).start_ms == 1778634001000


def test_doctor_and_import_know_a_damaged_card(tmp_path, cli, store):
    site, data = write_site(tmp_path, "."), tmp_path / "unit"
    fill(data)
    for page in (1, 2):  # the second says whose it is
        zero(data / "outbox.sqlite", page)
    zero(data / "video.sqlite", 3)
    found = cli("doctor", site.path, "--data", data).out
    assert "FAIL  outbox.sqlite: damaged" in found and "FAIL  video.sqlite: damaged" in found
    imported = cli("import", data, "--site", site.path, "--data", store.data)
    assert imported.code == 0 and "is damaged" in imported.err
    assert len(list(store.read("betsie", Passage))) == 500


def test_a_running_unit_mends_its_outbox_delivers_and_tells_the_office(tmp_path):
    (tmp_path / "videos").mkdir()
    site, data = write_site(tmp_path, "videos", ""), tmp_path / "unit"
    fill(data, sent=0)
    (data / "health.json").unlink()
    with unit_process(site) as process:
        until((data / "health.json").exists)
        with closing(Outbox(data, "betsie", "weir")) as outbox:
            outbox._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            query = "SELECT rootpage FROM sqlite_master WHERE name = 'records'"
            zero(data / "outbox.sqlite", outbox._db.execute(query).fetchone()[0])
        with office(site) as store:
            until(lambda: len(list(store.read("betsie", Passage))) == 200)
            (told,) = until(
                lambda: [
                    p for p in find_problems(store, site, datetime.now(UTC)) if p.kind == "card"
                ]
            )
        assert "outbox.sqlite was damaged" in told.text and process.poll() is None


def test_on_a_full_card_the_unit_works_in_memory_and_then_goes_back(tmp_path, monkeypatch):
    (tmp_path / "memory").mkdir()
    site, data, full = write_site(tmp_path, "simulator", ""), tmp_path / "unit", True
    fill(data, sent=0)
    takes_writes = spare_folder.takes_writes
    monkeypatch.setattr(spare_folder, "_IN_MEMORY", tmp_path / "memory")
    for module in (spare_folder, card_care):
        monkeypatch.setattr(
            module, "takes_writes", lambda at: not (full and at == data) and takes_writes(at)
        )
    with open_unit(site, "weir", data) as unit:
        unit.outbox.put(passages(5, 200))
        assert "keeps records in memory" in unit.heartbeat().notices["card"]
        assert unit.outbox.backlog() == 205 and len(records_in(data)) == 200
        unit._check_card()
        full = False
        with pytest.raises(StartAgain):
            unit._check_card()
    with open_unit(site, "weir", data) as unit:
        assert len(records_in(data)) == 205 and not unit.heartbeat().notices
    assert not list((tmp_path / "memory").iterdir())
