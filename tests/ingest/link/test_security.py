"""The same rules on both brokers, with the credentials that `provision` makes."""

import json
import logging
import shutil
import socket

import pytest

from device.uplink.check import check_link
from fieldrecords import wire
from fieldrecords.errors import InputError
from fieldrecords.records import encode
from ingest.link import Link, guard
from ingest.provisioning.credentials import grant
from tests.brokers import passages, wait_for, write_site

WEIR, RIDGE = "smoltwatch/v1/betsie/weir", "smoltwatch/v1/betsie/ridge"
BATCH = wire.encode_batch("b1", map(encode, passages(1, 999)))
CONNECT = b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00"
only_embedded = pytest.mark.parametrize("secured", ["embedded"], indirect=True)


def round_trip(rig, unit):
    """Once this has been to the office and back, so has all that the broker took before it."""
    assert check_link(rig.site, unit, 60)[-1].ok


def test_a_provisioned_unit_delivers_and_no_secret_is_logged(secured, caplog):
    caplog.set_level(logging.DEBUG)
    secured.outbox().put(passages(300))
    secrets = [p.read_text().strip() for p in secured.folder.rglob("*.password")]
    with secured.office(), secured.uplink() as uplink:
        assert uplink.wait_drained(60)
        assert not secured.peer(user=secrets[0], password=secrets[1]).accepted
    assert secured.stored() == passages(300)
    assert len(secrets) == 3 and caplog.text
    assert not any(secret in caplog.text + secured.site.text for secret in secrets)


def test_no_password_a_wrong_one_and_no_tls_are_refused(secured):
    with secured.office():
        assert secured.peer("weir").accepted
        assert not secured.peer().accepted
        assert not secured.peer("weir", password=None).accepted
        assert not secured.peer("weir", password="wrong").accepted
        assert not secured.peer("weir", user="betsie/ridge").accepted
        assert not secured.peer("weir", user="office").accepted
        assert not secured.peer("weir", tls=None).accepted


def test_revoking_ends_the_connection_and_loses_no_record(secured, cli):
    outbox, password = secured.outbox(), secured.folder / "credentials/betsie/weir.password"
    field = write_site(secured.folder / "field", secured.url)
    shutil.copytree(secured.folder / "credentials", field.broker.credentials)
    with secured.office(), secured.uplink(site=field) as uplink:
        assert uplink.wait_drained(60)
        wait_for(lambda: uplink.connected)
        assert cli("provision", secured.site.path, "--name", "weir", "--revoke").code == 0
        secured.reload_broker()
        wait_for(lambda: "refused the credential" in (uplink.problem or ""))
        outbox.put(passages(5))
        assert [step.ok for step in check_link(field, "weir", 60)] == [True, False]

        grant(secured.site, "weir")
        secured.reload_broker()
        wait_for(lambda: secured.peer("weir").accepted)
        assert not check_link(field, "weir", 60)[-1].ok
        assert secured.stored() == []
        shutil.copy(password, field.broker.credentials / "betsie")
        assert uplink.wait_drained(60)
    assert secured.stored() == passages(5)


def test_a_unit_cannot_write_as_another_even_by_its_will(secured):
    with secured.office():
        secured.peer("ridge").publish(f"{WEIR}/records", BATCH)
        leaving = secured.peer("ridge", will=(f"{WEIR}/records", BATCH))
        if leaving.accepted:
            socket.socket.shutdown(leaving.client.socket(), socket.SHUT_RDWR)
            wait_for(lambda: leaving.dropped)
        round_trip(secured, "ridge")
        assert secured.stored() == []
        secured.peer("ridge").publish(f"{RIDGE}/records", BATCH)
        wait_for(secured.stored)


def test_a_unit_reads_only_its_own_acks_and_requests(secured):
    with secured.office() as link, secured.uplink() as uplink:
        assert uplink.wait_drained(60)  # so there is a retained status to leak
        curious = secured.peer("ridge")
        for topic in (
            "#",
            "$SYS/#",
            "smoltwatch/v1/+/+/acks",
            f"{WEIR}/requests",
            f"{WEIR}/status",
        ):
            curious.subscribe(topic)
        curious.subscribe(f"{RIDGE}/requests")
        secured.outbox().put(passages(3))
        assert uplink.wait_drained(60)
        link.request("betsie", "weir", b"not yours")
        link.request("betsie", "ridge", b"yours")
        wait_for(lambda: any(message.payload == b"yours" for message in curious.heard))
    assert {message.topic for message in curious.heard} <= {f"{RIDGE}/requests", f"{RIDGE}/acks"}


def test_only_the_office_can_acknowledge(secured):
    forged = json.dumps({"v": 1, "store": "forged", "time": 0, "batch": "b1"})
    with secured.office():
        weir = secured.peer("weir").subscribe(f"{WEIR}/acks")
        for unit in ("ridge", "weir"):
            secured.peer(unit).publish(f"{WEIR}/acks", forged)
        weir.publish(f"{WEIR}/records", BATCH)
        wait_for(lambda: any(b"b1" in message.payload for message in weir.heard))
    assert not any(b"forged" in message.payload for message in weir.heard)


def test_a_packet_over_the_limit_ends_only_its_own_connection(secured):
    with secured.office() as link:
        sender = secured.peer("ridge")
        sender.publish(f"{RIDGE}/records", b" " * 1_100_000 + BATCH)
        assert sender.dropped
        round_trip(secured, "weir")
        assert link.up
    assert secured.stored() == []


def test_a_broker_with_another_certificate_is_not_trusted(secured):
    other = write_site(secured.folder / "other", secured.url)
    grant(other, "weir")
    with secured.office():
        (step,) = check_link(other, "weir", 60)
    assert "certificate is not trusted" in step.found


@only_embedded
def test_the_certificate_must_name_the_host(secured):
    url = f"mqtts://127.0.0.2:{secured.port}"
    with secured.office(site := write_site(secured.folder, url, year=2027)):
        assert "mismatch" in check_link(site, "weir", 60)[0].found
    assert grant(site, "weir")
    with secured.office(site):
        assert check_link(site, "weir", 60)[-1].ok


@only_embedded
def test_a_client_id_cannot_be_taken_over_but_by_its_owner(secured):
    with secured.office() as link:
        weir = secured.peer("weir", client_id="same").subscribe(f"{WEIR}/requests")
        assert not secured.peer(client_id="same").accepted
        assert secured.peer("ridge", client_id="same").accepted
        link.request("betsie", "weir", b"still there")
        wait_for(lambda: weir.heard)
        assert secured.peer("weir", client_id="same").accepted
        wait_for(lambda: weir.dropped)


@only_embedded
def test_one_credential_holds_only_a_few_connections(secured):
    with secured.office():
        peers = [secured.peer("weir") for _ in range(6)]
        wait_for(lambda: [peer.dropped for peer in peers] == [True] * 2 + [False] * 4)


@only_embedded
def test_an_office_with_no_certificate_says_how_to_make_one(secured):
    (secured.folder / "credentials" / "server.key").unlink()
    with pytest.raises(InputError, match="smoltwatch provision"):
        Link(secured.store, [secured.site]).__enter__()


@pytest.mark.parametrize(
    "sent",
    [
        b"",
        b"GET / HTTP/1.1\r\n\r\n",
        b"\x10\xff\xff\xff\x7f",
        b"\x10\x03\x00\x04M",
        b"\x10\x0c\x00\x04MQTT\x04\x02\x00\x01\x00\x00",  # then silent past its keep-alive of 1 s
        CONNECT + b"\x30\x04\x00\x09ab",
        CONNECT + b"\x82\x00" + b"\xf0\x00",
        CONNECT + b"\xc0\x05\x30\x03\x00\x01a",
        CONNECT + b"\x30\x03\x00\x01#",
    ],
    ids=[
        "mute",
        "http",
        "huge",
        "cut short",
        "gone quiet",
        "false length",
        "empty subscribe",
        "long ping",
        "wildcard",
    ],
)
@pytest.mark.parametrize("rig", ["embedded"], indirect=True)
def test_the_embedded_broker_hangs_up_on_a_broken_client(rig, sent, monkeypatch):
    with rig.office() as link:
        with monkeypatch.context() as hurried:
            hurried.setattr(guard, "LOGIN_S", 0.3)
            with socket.create_connection(("127.0.0.1", rig.port), timeout=60) as client:
                client.sendall(sent)
                while client.recv(100):
                    pass
        round_trip(rig, "weir")
        assert link.up
