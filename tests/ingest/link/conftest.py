"""An office and its units on a real broker: once the embedded one, once Mosquitto."""

import signal
from contextlib import ExitStack, closing, contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from device.storage.outbox import Outbox
from device.uplink.link import Uplink
from fieldrecords.connection import Patience
from fieldrecords.login import read_login
from fieldrecords.records.video import Passage
from ingest.link import Link
from ingest.provisioning.credentials import grant
from ingest.store import Store
from ingest.store.set_aside import list_set_aside
from tests.brokers import Mosquitto, free_port, wait_for, write_site

BRISK = Patience(retry_s=0.02, office_s=1, longest_s=2)


class Peer:
    """A plain MQTT client, as a user's own script would be."""

    def __init__(self, port, tls=None, user=None, password=None, client_id="", will=None, **more):
        self.heard, self.answer, self.granted, self.dropped = [], None, None, False
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        if tls:
            self.client.tls_set_context(tls)
        if user:
            self.client.username_pw_set(user, password)
        if will:
            self.client.will_set(*will)
        self.client.on_connect = lambda _c, _d, _f, code, _p: setattr(self, "answer", code)
        self.client.on_subscribe = lambda _c, _d, _m, codes, _p: setattr(self, "granted", codes)
        self.client.on_disconnect = lambda *_: setattr(self, "dropped", True)
        self.client.on_message = lambda _c, _d, message: self.heard.append(message)
        self.client.connect("127.0.0.1", port, **more)
        self.client.loop_start()
        wait_for(lambda: self.answer is not None or self.dropped)
        self.accepted = self.answer == "Success"

    def subscribe(self, topic):
        self.granted = None
        self.client.subscribe(topic, 1)
        wait_for(lambda: self.granted or self.dropped)
        return self

    def publish(self, topic, payload, **options):
        """Returns once the broker has taken it, or hung up."""
        sent = self.client.publish(topic, payload, 1, **options)
        wait_for(lambda: self.dropped or sent.is_published())

    def close(self):
        self.client.disconnect()


class Rig:
    def __init__(self, folder, program, *, tls):
        self.folder, self.port, self.running = folder, free_port(), ExitStack()
        self.url = f"{'mqtts' if tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.embedded = f"embedded = {'false' if program else 'true'}"
        self.site = write_site(folder, self.url, units=("weir", "ridge"), broker=self.embedded)
        self.store = Store(folder / "office")
        self.mosquitto, config = None, None
        if tls:
            for unit in self.site.units:
                grant(self.site, unit)
            config = (folder / "credentials" / "mosquitto.conf").read_text()
        if program:
            self.mosquitto = Mosquitto(program, folder, self.port, config)
            self.running.enter_context(self.mosquitto)

    def reload_broker(self):
        if self.mosquitto:
            self.mosquitto.process.send_signal(signal.SIGHUP)

    @contextmanager
    def office(self, *sites, **handlers):
        link = Link(self.store, sites or [self.site])
        for channel, handler in handlers.items():
            link.on(channel, handler)
        with link:
            wait_for(lambda: link.up)
            yield link

    def outbox(self, unit="weir", site="betsie"):
        return self.running.enter_context(closing(Outbox(self.folder / site / unit, site, unit)))

    def uplink(self, unit="weir", site=None, **options):
        site = site or self.site
        return Uplink(site, unit, self.folder / site.name / unit, **{"patience": BRISK, **options})

    def peer(self, unit=None, **options):
        """Logged in as `unit`, unless the options say otherwise."""
        login = read_login(self.site.broker, f"betsie/{unit or 'weir'}")
        known = {"user": login.user, "password": login.password} if unit else {}
        peer = Peer(self.port, **{"tls": login.tls, **known, **options})
        return self.running.enter_context(closing(peer))

    def stored(self, site="betsie"):
        return [stored.record for stored in self.store.read(site, Passage)]

    def reasons(self):
        return [entry.reason for entry in list_set_aside(self.store, limit=10_000)]


def _rig(kind, folder, installed, *, tls):
    rig = Rig(folder, kind == "mosquitto" and installed("mosquitto"), tls=tls)
    with rig.running:
        yield rig


@pytest.fixture(params=["embedded", "mosquitto"])
def rig(request, tmp_path, installed):
    yield from _rig(request.param, tmp_path, installed, tls=False)


@pytest.fixture(params=["embedded", "mosquitto"])
def secured(request, tmp_path, installed):
    yield from _rig(request.param, tmp_path, installed, tls=True)
