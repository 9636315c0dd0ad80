import json
import shutil
import socket
import threading

import pytest

from device.uplink.check import check_link
from device.uplink.link import Uplink
from fieldrecords.connection import Patience
from fieldrecords.errors import InputError
from fieldrecords.records import encode
from fieldrecords.records.video import Passage
from ingest.link import Link
from ingest.store import STORE_FILE, Store
from ingest.store.contacts import contacts
from ingest.store.set_aside import list_set_aside
from tests.brokers import free_port, passages, wait_for, write_site

TOPIC = "smoltwatch/v1/betsie/weir"
only_embedded = pytest.mark.parametrize("rig", ["embedded"], indirect=True)
only_mosquitto = pytest.mark.parametrize("rig", ["mosquitto"], indirect=True)


def drain(rig, unit="weir", site=None):
    with rig.uplink(unit, site) as uplink:
        assert uplink.wait_drained(60), uplink.problem


def test_sending_it_all_again_from_a_fresh_outbox_changes_nothing(rig):
    sent = passages(1200)
    with rig.office():
        for _ in range(2):
            outbox = rig.outbox()
            assert outbox.put(sent) == len(sent)
            drain(rig)
            assert outbox.backlog() == 0
            assert rig.stored() == sent
            shutil.rmtree(outbox.data)
    assert rig.reasons() == []


def test_a_unit_keeps_its_records_until_the_office_comes(rig):
    outbox = rig.outbox()
    outbox.put(passages(10))
    # It would wait an hour to ask again, so it is the office's announcement that wakes it.
    with rig.uplink(patience=Patience(retry_s=0.02, office_s=3600)) as uplink:
        if rig.mosquitto:
            wait_for(lambda: uplink.connected)
        assert not uplink.wait_drained(0.3)
        assert outbox.backlog() == 10
        with rig.office():
            assert uplink.wait_drained(60)
    assert rig.stored() == passages(10)


@only_mosquitto
def test_the_office_comes_up_without_mosquitto_and_outlives_its_death(rig):
    rig.mosquitto.kill()
    outbox = rig.outbox()
    with Link(rig.store, [rig.site]) as link, rig.uplink() as uplink:
        wait_for(lambda: "refused" in link.problem)
        assert link.alive and not link.up
        for first in (0, 50):
            outbox.put(passages(50, first))
            rig.mosquitto.start()
            assert uplink.wait_drained(60)
            rig.mosquitto.kill()
            wait_for(lambda: not link.up)
    assert rig.stored() == passages(100)


def test_plain_json_from_any_client_is_stored_and_what_is_malformed_is_set_aside(rig):
    good = json.loads(encode(passages(1)[0]))
    bad = [{**good, "length_px": -1}, {**good, "kind": "sonar_ping"}, {"kind": "verdict"}, 7]
    malformed = [
        b"",
        b"\xff\xfe not JSON",
        b"[]",
        b'{"v":2,"batch":"later","records":[]}',
        b'{"v":1,"batch":"deep","records":[' + b"[" * 50_000 + b"]" * 50_000 + b"]}",
    ]
    with rig.office() as link:
        peer = rig.peer().subscribe(f"{TOPIC}/acks")
        for payload in malformed:
            peer.publish(f"{TOPIC}/records", payload)
        peer.publish(f"{TOPIC}/status", b"on")
        batch = {"v": 1, "batch": "b1", "records": [*bad, {**good, "unit": "ridge"}]}
        peer.publish(f"{TOPIC}/records", json.dumps(batch, indent=2))
        acks = wait_for(lambda: [m.payload for m in peer.heard if b'"batch"' in m.payload])
        assert link.up
    assert [json.loads(ack)["batch"] for ack in acks] == ["b1"]
    assert rig.store.sources("betsie", Passage) == ["weir/A"]
    reasons = "\n".join(rig.reasons())
    assert len(rig.reasons()) == len(bad) + len(malformed) + 1
    for cause in ("length_px", "sonar_ping", "version 2", "nested deeper", "on status"):
        assert cause in reasons


def test_a_unit_in_no_site_file_is_told_so_and_keeps_its_records(rig):
    elsewhere = write_site(rig.folder, rig.url, name="platte", broker=rig.embedded)
    outbox = rig.outbox(site="platte")
    outbox.put(passages(5))
    with rig.uplink(site=elsewhere) as uplink:
        with rig.office():
            wait_for(lambda: "no site file" in (uplink.problem or ""))
            assert outbox.backlog() == 5
            assert [(e.site, e.unit) for e in list_set_aside(rig.store)] == [("platte", "weir")]
            assert "no site file" in check_link(elsewhere, "weir")[-1].found
        with rig.office(rig.site, elsewhere):
            assert uplink.wait_drained(60)
    assert rig.stored("platte") == passages(5)


def test_status_is_retained_and_the_will_speaks_for_a_unit_that_vanishes(rig):
    def weir():
        return contacts(rig.store, "betsie").get("weir")

    with rig.office():
        uplink = rig.uplink(patience=Patience(retry_s=3600, longest_s=3600))
        with uplink:
            assert uplink.wait_drained(60)
            wait_for(lambda: weir() and weir().online)
            watcher = rig.peer().subscribe(f"{TOPIC}/status")
            status = wait_for(lambda: watcher.heard)[0]
            assert status.retain and json.loads(status.payload) == {"v": 1, "online": True}
            uplink._connection.session.close()
            wait_for(lambda: not weir().online)
            heard = weir().heard
    with rig.office():
        drain(rig, "ridge")
    assert weir().heard == heard


def test_side_channels_run_both_ways_and_a_stuck_handler_delays_no_record(rig):
    heard, requests, stuck = [], [], threading.Event()

    def take_footage(*message):
        heard.append(message)
        stuck.wait(60)
        raise ValueError("not a clip")

    office = rig.office(footage=take_footage, heartbeat=lambda *message: heard.append(message))
    with office as link, rig.uplink(on_request=requests.append) as uplink:
        wait_for(lambda: uplink.send_heartbeat(b'{"backlog":0}'))
        assert uplink.send_footage(b"\x00" * 64_000, 60)
        assert link.request("betsie", "weir", b"more")
        assert not link.request("betsie", "nobody", b"more")
        wait_for(lambda: len(heard) == 2 and requests)
        rig.outbox().put(passages(3))
        assert uplink.wait_drained(60)
        stuck.set()
        wait_for(rig.reasons)
    assert heard == [("betsie", "weir", b'{"backlog":0}'), ("betsie", "weir", b"\x00" * 64_000)]
    assert requests == [b"more"]
    assert rig.reasons() == ["unreadable message on footage: not a clip"]


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("fault", ["dies", "hangs"])
@only_embedded
def test_a_client_thread_that_fails_is_replaced(rig, fault):
    freed, outbox = threading.Event(), rig.outbox()

    def fail(*_):
        if fault == "dies":
            raise RuntimeError("the client's thread dies here")
        freed.wait(60)

    patience = Patience(retry_s=0.02, broker_s=1, office_s=0.2, longest_s=2)
    with rig.office(), rig.uplink(patience=patience) as uplink:
        first = wait_for(lambda: uplink._connection.session)
        first._client._loop = fail
        outbox.put(passages(300))
        assert uplink.wait_drained(60)
        assert uplink._connection.session is not first
        freed.set()
    assert rig.stored() == passages(300)


def test_a_client_that_is_never_answered_is_replaced(tmp_path):

    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        site = write_site(tmp_path, f"mqtt://127.0.0.1:{mute.getsockname()[1]}")
        uplink = Uplink(site, "weir", tmp_path, patience=Patience(0.02, 0.1))
        with uplink, mute.accept()[0], mute.accept()[0]:
            assert "no answer" in uplink.problem


@only_embedded
def test_nothing_is_acknowledged_while_an_import_holds_the_store(rig):
    outbox = rig.outbox()
    with rig.office() as link, rig.uplink() as uplink:
        assert uplink.wait_drained(60)
        with rig.store.transaction():
            outbox.put(passages(200))
            wait_for(lambda: uplink.problem == "the office does not answer")
            assert outbox.backlog() == 200 and link.up
        assert uplink.wait_drained(60)
    assert rig.stored() == passages(200)


@only_embedded
def test_a_full_store_acknowledges_nothing_says_so_and_recovers(rig):
    class SmallStore(Store):
        pages = 2**30

        def transaction(self):
            if not self.db.in_transaction:
                self.db.execute(f"PRAGMA max_page_count = {self.pages}")
            return super().transaction()

    rig.store, outbox = SmallStore(rig.store.data), rig.outbox()
    with rig.office() as link, rig.uplink() as uplink:
        assert uplink.wait_drained(60)
        rig.store.pages = 1
        outbox.put(passages(500))
        wait_for(lambda: "disk is full" in (link.problem or ""))
        assert outbox.backlog() == 500 and rig.reasons() == []
        rig.store.pages = 2**30
        assert uplink.wait_drained(60)
        wait_for(lambda: link.up)
    assert rig.stored() == passages(500)


@pytest.mark.parametrize("how", ["restore", "copy by hand", "lose everything"])
@only_embedded
def test_a_restored_office_gets_back_what_it_acknowledged_after_the_backup(rig, cli, how):
    outbox, backup = rig.outbox(), rig.folder / "backup.sqlite"
    with rig.office():
        outbox.put(passages(100))
        drain(rig)
        assert "100 records" in cli("backup", backup, "--data", rig.store.data).out
    for attempt in (1, 2):  # the same backup may be needed twice
        with rig.office():
            outbox.put(passages(50, 50 + 50 * attempt))
            drain(rig)
        data = rig.folder / f"restored-{attempt}"
        data.mkdir()
        if how == "restore":
            assert cli("restore", backup, "--data", data).code == 0
        elif how == "copy by hand":
            shutil.copy(backup, data / STORE_FILE)
        rig.store = Store(data)
        assert len(rig.stored()) == (0 if how == "lose everything" else 100)
        with rig.office(), rig.uplink():
            wait_for(lambda attempt=attempt: rig.stored() == passages(100 + 50 * attempt))


def test_resend_asks_an_idle_unit_for_all_it_keeps(rig, cli):
    rig.outbox().put(passages(20))
    with rig.office(), rig.uplink() as uplink:
        assert uplink.wait_drained(60)
        rig.store.db.execute("DELETE FROM records")
        assert cli("resend", "--data", rig.store.data).code == 0
        wait_for(lambda: rig.stored() == passages(20))


@only_embedded
def test_sites_and_seasons_share_a_broker_or_have_their_own(rig):
    last_year = write_site(rig.folder, rig.url, units=["old"], year=2025)
    apart = write_site(rig.folder, f"mqtt://127.0.0.1:{free_port()}", name="platte")
    with rig.office(rig.site, last_year, apart):
        for site, unit in ((rig.site, "weir"), (last_year, "old"), (apart, "weir")):
            rig.outbox(unit, site.name).put(passages(2))
            drain(rig, unit, site)
        # A broker vouches only for its own sites.
        astray = write_site(rig.folder / "astray", rig.url, name="platte")
        assert not check_link(astray, "weir")[-1].ok
    assert (len(rig.stored()), len(rig.stored("platte"))) == (4, 2)


def test_sites_that_share_a_broker_must_agree_on_it(tmp_path):
    sites = [
        write_site(tmp_path, "mqtt://127.0.0.1:1883"),
        write_site(tmp_path, "mqtt://localhost", name="platte", broker="embedded = false"),
    ]
    with pytest.raises(InputError, match="share the broker on port 1883"):
        Link(Store(tmp_path), sites)


def test_a_broker_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        site = write_site(tmp_path, f"mqtt://127.0.0.1:{port}")
        with pytest.raises(InputError, match=f"broker port {port} is in use"):
            Link(Store(tmp_path), [site]).__enter__()


@only_mosquitto
def test_the_check_names_the_step_that_fails(rig):
    def steps(timeout_s):
        return {step.name: step.ok for step in check_link(rig.site, "weir", timeout_s)}

    with rig.office():
        assert steps(60) == {"broker": True, "credentials": True, "office": True}
    assert steps(1) == {"broker": True, "credentials": True, "office": False}
    rig.mosquitto.kill()
    assert steps(60) == {"broker": False}
