import json
import sqlite3

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from device.storage.outbox import Outbox
from device.uplink import sender as sending
from fieldrecords import wire
from fieldrecords.connection import Patience
from fieldrecords.errors import InputError
from fieldrecords.records import decode_field_record
from fieldrecords.records.video import Passage
from fieldrecords.site.broker import Broker
from tests.brokers import DUSK, passages

DAY_S = 86_400


class Bench:
    """A sender, with the test as its link and its office."""

    def __init__(self, folder, **broker):
        self.outbox = Outbox(folder, "betsie", "weir")
        self.sent, self.received, self.now = [], [], 0.0
        self.sender = sending.Sender(self.outbox, Broker(**broker), Patience(), self.sent.append)
        self.sender.restart(self.now)

    def step(self, seconds=0, hurry=False):
        self.now += seconds
        self.sender.step(self.now, hurry=hurry)

    def answer(self, payload, store="first", time=0):
        batch = wire.decode_batch(payload)
        self.received += [bytes(record) for record in batch.records]
        self.sender.take(wire.Ack(1, store, time, batch.batch), self.now)

    def answer_all(self, **office):
        self.step()
        while self.sent:
            self.answer(self.sent.pop(0), **office)
            self.step()


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_only_probes_go_out_while_the_office_is_away_and_ever_fewer(bench):
    bench.outbox.put(passages(500))
    for _ in range(3600):
        bench.step(1)
    assert 5 < len(bench.sent) < 20
    assert not any(wire.decode_batch(payload).records for payload in bench.sent)
    bench.answer_all()
    assert len(bench.received) == 500 and bench.outbox.backlog() == 0


def test_a_stale_guessed_or_refusing_ack_releases_nothing(tmp_path):
    earlier = Bench(tmp_path / "earlier")
    earlier.answer_all()
    earlier.outbox.put(passages(3))
    earlier.step()

    fresh = Bench(tmp_path / "fresh")
    fresh.answer_all()
    fresh.outbox.put(passages(3, 100))
    fresh.step()
    name = wire.decode_batch(fresh.sent[0]).batch
    fresh.answer(earlier.sent[0])
    for ack in (wire.Ack(1, "first", 0, "1"), wire.Ack(1, "first", 0, name, refused="no")):
        fresh.sender.take(ack, 0)
    assert fresh.outbox.backlog() == 3
    fresh.answer_all()
    assert fresh.outbox.backlog() == 0


FATES = ["arrive", "arrive", "lose batch", "lose ack", "repeat", "wait", "reconnect", "record"]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(FATES), min_size=8, max_size=20))
def test_whatever_the_link_does_only_what_arrived_is_released(tmp_path_factory, fates):
    bench = Bench(tmp_path_factory.mktemp("outbox"))
    made = bench.outbox.put(passages(300))
    for fate in fates:
        bench.step(400 if fate == "wait" else 0)
        if fate == "record":
            made += bench.outbox.put(passages(7, made))
        elif fate == "reconnect":
            bench.sender.restart(bench.now)
        elif fate == "repeat" and bench.sent:
            bench.answer(bench.sent[-1])
        elif fate == "arrive" and bench.sent:
            bench.answer(bench.sent.pop(0))
        elif fate == "lose ack" and bench.sent:
            bench.received += map(bytes, wire.decode_batch(bench.sent.pop(0)).records)
        elif fate == "lose batch" and bench.sent:
            bench.sent.pop(0)
        waiting = {body for _, body in bench.outbox.waiting(0, 1000)}
        assert set(bench.outbox.bodies()) <= waiting | set(bench.received)
    bench.step(400)
    bench.answer_all()
    assert bench.outbox.backlog() == 0
    assert {decode_field_record(body).time for body in bench.received} == {
        passage.time for passage in passages(made)
    }


def test_a_busy_unit_gathers_records_and_a_quiet_or_hurried_one_does_not(tmp_path):
    bench = Bench(tmp_path, url="mqtts://office.invalid")
    bench.answer_all()
    for number in range(sending.SAVED_SENDS + 10):
        bench.outbox.put(passages(1, number))
        bench.step(1)
        bench.answer_all()
    assert bench.outbox.backlog() == 10
    bench.step(600)
    assert [len(wire.decode_batch(payload).records) for payload in bench.sent] == [10]
    bench.outbox.put(passages(1, 100))
    bench.step(hurry=True)
    assert len(bench.sent) == 2


def test_batches_shrink_when_the_link_cannot_keep_up(bench):
    bench.outbox.put(passages(1000))
    sizes = []
    for _ in range(3):
        bench.answer(bench.sent[-1])
        bench.step()
        sizes.append(len(wire.decode_batch(bench.sent[-1]).records))
        bench.step(400)
    assert sizes == [125, 31, 16]


def test_large_records_never_make_a_batch_that_the_office_would_refuse(bench):
    track = ((-(10**12), 10**12, 10**12),) * 256
    bench.outbox.put(
        Passage(time=DUSK, direction="up", length_px=size, track=track) for size in range(130)
    )
    bench.answer_all()
    assert len(bench.received) == 130


def test_a_record_damaged_on_the_card_does_not_block_the_others(bench):
    bench.outbox.put(passages(3))
    bench.outbox._db.execute("UPDATE records SET body = x'7bff00' WHERE seq = 2")
    bench.answer_all()
    assert [type(json.loads(body)) for body in bench.received] == [dict, str, dict]


def test_a_full_card_still_delivers_and_sends_nothing_twice(bench, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    bench.answer_all()
    bench.outbox.put(passages(2000))
    with monkeypatch.context() as card:
        card.setattr(bench.outbox, "release", full)
        bench.step()
        while bench.sent:
            with pytest.raises(sqlite3.OperationalError):
                bench.answer(bench.sent.pop(0))
            with pytest.raises(sqlite3.OperationalError):
                bench.step()
    bench.step()
    assert len(bench.received) == 2000 and bench.outbox.backlog() == 0


def test_acknowledged_records_are_kept_for_the_set_time(tmp_path):
    bench = Bench(tmp_path, keep_days=10)
    for day, kept in ((0, 10), (9, 20), (11, 20), (30, 10)):
        bench.outbox.put(passages(10, 10 * day))
        bench.answer_all(time=day * DAY_S)
        assert len(list(bench.outbox.bodies())) == kept


def test_two_offices_on_one_broker_do_not_make_a_unit_repeat_itself_for_ever(bench):
    bench.outbox.put(passages(10))
    for store in ("first", "second") * 5:
        bench.sender.take(wire.Ack(1, store, 0), bench.now)
        bench.answer_all(store=store)
    assert len(bench.received) == 20


def test_the_outbox_commits_records_and_places_together(bench):
    outbox = bench.outbox
    assert outbox.put(passages(2), {"a/1": b"x", "a/2": b"y", "b": b"z"}) == 2
    with pytest.raises(sqlite3.Error):
        outbox.put(passages(5), {"a/1": object()})
    assert outbox.put(passages(3), {"a/2": None}) == 1
    assert (outbox.positions("a/"), outbox.position("b")) == ({"a/1": b"x"}, b"z")
    assert Outbox.owner_of(outbox.data) == ("betsie", "weir")
    with pytest.raises(InputError, match="belongs to betsie/weir"):
        Outbox(outbox.data, "betsie", "ridge")
