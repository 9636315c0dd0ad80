"""An MQTT connection that is kept up for months, for units and the office alike.

paho's own reconnection is not relied on: its thread can die or hang, and it would replay a
queue of stale messages. A keeper thread watches each client and replaces it with a new one.
"""

import logging
import random
import socket
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from fieldrecords.backoff import doubled
from fieldrecords.errors import InputError
from fieldrecords.login import Login
from fieldrecords.site.broker import KEEPALIVE_S

_TICK_S = 0.25
_HELD_PINGS = 4  # a link that lasted this many keepalives was not lost for being quiet
_RECOVERED_AFTER_S = 6 * 3600  # a link that has held this long is no longer taken to be slow


@dataclass(frozen=True)
class Patience:
    """How long to wait. Each wait doubles while it keeps failing, up to `longest_s`."""

    retry_s: float = 0.25  # before connecting again
    broker_s: float = 30  # for the broker to take a connection or a message
    office_s: float = 15  # for the office to acknowledge a batch
    longest_s: float = 300
    least_keepalive_s: int = 25  # no router is known to forget sooner than 30 s

    def doubled(self, wait_s: float) -> float:
        return doubled(wait_s, self.longest_s)


@dataclass(frozen=True)
class Presence:
    """A retained message that says whether the client is there, kept true by a last will."""

    topic: str
    online: bytes
    offline: bytes


class LinkError(Exception):
    """Why a session could not start, or ended."""


class LoginRefused(LinkError):
    pass


class CertificateRefused(LinkError):
    pass


class Session:
    """One paho client, from connecting until it fails. It is never used again."""

    def __init__(
        self,
        login: Login,
        client_id: str,
        subscriptions: Mapping[str, int],
        on_message: Callable[[str, bytes, bool], None],  # topic, payload, retained
        presence: Presence | None = None,
    ) -> None:
        self._login, self._subscriptions, self._presence = login, subscriptions, presence
        self._settled = threading.Event()
        self._failure: LinkError | None = None
        self._network: threading.Thread | None = None
        self._lock = threading.Lock()
        self._unanswered = 0
        self._answered_at = self.heard_at = time.monotonic()

        client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        client.connect_timeout = 20  # a satellite link can take this long
        if login.password is not None:
            client.username_pw_set(login.user, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        if presence:
            client.will_set(presence.topic, presence.offline, qos=1, retain=True)
        client.on_connect = self._connected
        client.on_subscribe = self._subscribed
        client.on_publish = self._published
        client.on_disconnect = lambda *_: self._fail(LinkError("the connection was lost"))
        client.on_message = lambda _c, _d, m: on_message(m.topic, bytes(m.payload), bool(m.retain))
        self._client = client

    def open(self, timeout_s: float, keepalive_s: int = KEEPALIVE_S) -> None:
        """Returns once subscribed. Raises LinkError."""
        try:
            self._client.connect(*self._login.address, keepalive=keepalive_s)
        except ssl.SSLCertVerificationError as error:
            reason = error.verify_message.rstrip(".")
            raise CertificateRefused(f"its certificate is not trusted: {reason}") from None
        except OSError as error:
            raise LinkError(error.strerror or str(error)) from None
        if isinstance(link := self._client.socket(), socket.socket):
            # Otherwise a small message waits 40 ms for the last one's TCP acknowledgement.
            with suppress(OSError):
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        if not self._settled.wait(timeout_s):
            raise LinkError(f"no answer in {timeout_s:g} s")
        self.check(timeout_s)
        if self._presence:
            self.publish(self._presence.topic, self._presence.online, retain=True)

    def check(self, timeout_s: float) -> None:
        """Raises LinkError if the session is lost, dead or stalled."""
        if self._failure:
            raise self._failure
        if self._network and not self._network.is_alive():
            raise LinkError("the MQTT client's thread died")
        if self._unanswered and time.monotonic() - self._answered_at > timeout_s:
            raise TimeoutError(f"a message was not taken in {timeout_s:g} s")

    @property
    def idle(self) -> bool:
        """The broker has taken everything published so far."""
        return not self._unanswered

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        with self._lock:
            if not self._unanswered:
                self._answered_at = time.monotonic()
            self._unanswered += 1
        self._client.publish(topic, payload, qos=1, retain=retain)

    def say_goodbye(self) -> None:
        if self._presence:
            self.publish(self._presence.topic, self._presence.offline, retain=True)
        deadline = time.monotonic() + 1
        while not (self.idle or self._failure) and time.monotonic() < deadline:
            time.sleep(0.01)
        if self.idle and self._network:  # otherwise the will must speak
            self._client.disconnect()
            self._network.join(0.2)

    def close(self) -> None:
        """Never waits for the client's thread, which may be the thing that hangs."""
        self._client.on_message = None
        link = self._client.socket()
        if isinstance(link, socket.socket):
            with suppress(OSError):
                socket.socket.shutdown(link, socket.SHUT_RDWR)  # beneath TLS, if there is any
        # With no cycle left, paho closes its sockets as soon as its thread lets go.
        self._client.on_connect = self._client.on_subscribe = None
        self._client.on_publish = self._client.on_disconnect = None

    def _connected(self, client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any) -> None:
        self._network = threading.current_thread()
        if code in ("Not authorized", "Bad user name or password"):
            self._fail(LoginRefused(f"it refused the credential of {self._login.user}"))
        elif code.is_failure:
            self._fail(LinkError(f"it refused the connection: {code}"))
        else:
            client.subscribe(list(self._subscriptions.items()))

    def _subscribed(self, _c: Client, _d: Any, _m: int, codes: list[ReasonCode], _: Any) -> None:
        if any(code.is_failure for code in codes):
            self._fail(LoginRefused(f"it does not let {self._login.user} read its own topics"))
        self._settled.set()

    def _published(self, *_: Any) -> None:
        with self._lock:
            self._unanswered -= 1
            self._answered_at = self.heard_at = time.monotonic()

    def _fail(self, failure: LinkError) -> None:
        self._failure = self._failure or failure
        self._settled.set()


class Connection:
    """Keeps one session open. `new_session` is called anew each time, and so rereads credentials.

    Nothing is queued while the broker is away: whoever publishes must be ready to send again.
    """

    def __init__(
        self,
        name: str,
        new_session: Callable[[], Session],
        on_open: Callable[[], None],
        patience: Patience,
        log: logging.Logger,
        keepalive_s: int = KEEPALIVE_S,
    ) -> None:
        self.keepalive_s = keepalive_s
        self._name, self._new_session, self._on_open = name, new_session, on_open
        self._patience, self._log = patience, log
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name=f"mqtt {name}", daemon=True)
        self._timeout_s = patience.broker_s
        self.session: Session | None = None
        self.problem: str | None = f"broker {name}: not connected yet"

    def start(self) -> None:
        self._keeper.start()

    def stop(self) -> None:
        self._stopping.set()
        if self.session:  # otherwise it may be stuck in connecting, with nothing to finish
            self._keeper.join(3)

    @property
    def alive(self) -> bool:
        return self._keeper.is_alive()

    def publish(self, topic: str, payload: bytes) -> bool:
        if session := self.session:
            session.publish(topic, payload)
        return session is not None

    def _keep(self) -> None:
        retry_s, away_since = self._patience.retry_s, time.monotonic()
        while not self._stopping.is_set():
            try:
                self._run_session()
            except TimeoutError as error:
                self._report(error)
                self._timeout_s = self._patience.doubled(self._timeout_s)  # it may only be slow
            except (LinkError, InputError) as error:
                self._report(error)
            except Exception as error:
                self._log.exception("the MQTT client failed")
                self._report(error)
            if self.session:
                self.session, away_since = None, time.monotonic()
            # Try again after a tenth of the outage so far, and not in step with 200 other units.
            wait_s = retry_s + (time.monotonic() - away_since) / 10
            self._stopping.wait(min(wait_s, self._patience.longest_s) * random.uniform(0.5, 1))

    def _run_session(self) -> None:
        session = self._new_session()
        try:
            session.open(self._patience.broker_s, self.keepalive_s)
            self.session, self.problem = session, None
            self._log.info("connected to broker %s", self._name)
            self._on_open()
            opened_at = time.monotonic()
            while not self._stopping.wait(_TICK_S):
                try:
                    session.check(self._timeout_s)
                except (LinkError, TimeoutError):
                    self._learn_from_loss(opened_at, session.heard_at)
                    raise
                if time.monotonic() - opened_at > _RECOVERED_AFTER_S:
                    self._timeout_s = self._patience.broker_s
            session.say_goodbye()
        finally:
            session.close()

    def _learn_from_loss(self, opened_at: float, heard_at: float) -> None:
        """Some routers forget a quiet connection before its next ping, and tell neither end."""
        now, least_s = time.monotonic(), self._patience.least_keepalive_s
        never_held = now - opened_at < _HELD_PINGS * self.keepalive_s
        if never_held and now - heard_at > least_s and self.keepalive_s > least_s:
            self.keepalive_s = max(self.keepalive_s // 2, least_s)
            self._log.warning("the link was lost while quiet; pinging every %d s", self.keepalive_s)

    def _report(self, error: Exception) -> None:
        problem = f"broker {self._name}: {error}"
        if problem != self.problem and not self._stopping.is_set():
            self._log.warning("%s; trying again", problem)
        self.problem = problem
