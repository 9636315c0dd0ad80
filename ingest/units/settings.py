"""The settings that the office wants each unit to hold, and how far each has got."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from fieldrecords.site import Site
from fieldrecords.site.sendable import digest_of, sendable_values
from fieldrecords.unit_settings import CameraSettings, UnitSettings, pack_settings
from ingest.store import Store
from ingest.store.calendar import seasons_of
from ingest.units.adoptions import adopted
from ingest.units.changed_values import changed_values, note_values
from ingest.units.heartbeats import Heard, last_heartbeats


def running_or_next(seasons: Sequence[Site]) -> Site:
    """Of a site's seasons, oldest first, the first that has not ended, or else the last."""
    now = datetime.now(UTC)
    return next(
        (s for s in seasons if now < s.place.window.bounds(s.place.season[1])[1]), seasons[-1]
    )


def is_in_use(store: Store, site: Site) -> bool:
    """Whether this is the season whose settings the site's units are sent."""
    return running_or_next(seasons_of(store, site.name)).place.season == site.place.season


def wanted_of(store: Store, site: Site, unit: str) -> UnitSettings:
    if unit not in site.units:
        return UnitSettings()
    acts = {name: adopted(store, site, f"{unit}/{name}") for name in site.units[unit].cameras}
    return UnitSettings(
        cameras={name: CameraSettings(act.model) for name, act in acts.items() if act},
        values=changed_values(store, site, unit),
    )


@dataclass(frozen=True)
class Delivery:
    """Of a camera's model."""

    state: Literal["never heard", "too old", "another season", "waiting", "refused", "held"]
    model: str | None = None  # that the camera counts with, by its last heartbeat
    refusal: str | None = None


def delivery_to(store: Store, site: Site, camera: str) -> Delivery:
    unit, _, name = camera.partition("/")
    heard = last_heartbeats(store, site.name).get(unit)
    if heard is None or (held := heard.heartbeat.settings) is None:
        return Delivery("too old" if heard else "never heard")
    if not is_in_use(store, site):
        return Delivery("another season")
    if held.revision != wanted_of(store, site, unit).revision:
        return Delivery("waiting", held.models.get(name))
    refusal = held.refused.get(name)
    return Delivery("refused" if refusal else "held", held.models.get(name), refusal)


@dataclass(frozen=True)
class ValuesDelivery:
    """Of a unit's counting, exposure, schedule and budget settings."""

    state: Literal[
        "never heard",
        "too old",
        "another season",
        "waiting",
        "trying",
        "refused",
        "other cameras",
        "differs",
        "held",
    ]
    refusals: tuple[str, ...] = ()


def takes_values(heard: Heard | None) -> bool:
    """Whether its smoltwatch is new enough to be sent them, and to be aimed."""
    return bool(heard and heard.heartbeat.settings and heard.heartbeat.settings.in_use)


def values_delivery(store: Store, site: Site, unit: str) -> ValuesDelivery:
    heard = last_heartbeats(store, site.name).get(unit)
    if not (heard and takes_values(heard) and (held := heard.heartbeat.settings)):
        return ValuesDelivery("too old" if heard else "never heard")
    if not is_in_use(store, site):
        return ValuesDelivery("another season")
    if held.revision != wanted_of(store, site, unit).revision:
        return ValuesDelivery("waiting")
    if held.trying:
        return ValuesDelivery("trying")
    if held.in_use == digest_of(sendable_values(site, unit)):
        return ValuesDelivery("held")
    if not heard.heartbeat.draining and site.units[unit].cameras.keys() - heard.heartbeat.sources:
        return ValuesDelivery("other cameras")
    return ValuesDelivery("refused" if held.values_refused else "differs", held.values_refused)


def send_again(store: Store, site: Site, unit: str) -> None:
    """What the unit refused, or if it refused nothing, every value."""
    refused = values_delivery(store, site, unit).state == "refused"
    keys = changed_values(store, site, unit) if refused else sendable_values(site, unit)
    note_values(store, site, unit, keys)


class SettingsSender:
    """Sends a unit its settings when they change, and again after each heartbeat without them."""

    def __init__(self, store: Store, send: Callable[[str, str, bytes], bool]) -> None:
        self._store, self._send = store, send
        self._sent: dict[tuple[str, str], object] = {}

    def send_due(self, site: Site) -> None:
        for unit in site.units:
            note_values(self._store, site, unit)
        for unit, heard in last_heartbeats(self._store, site.name).items():
            if held := heard.heartbeat.settings:
                wanted = wanted_of(self._store, site, unit)
                attempt = wanted.revision, heard.received
                is_due = (
                    held.revision != attempt[0] and self._sent.get((site.name, unit)) != attempt
                )
                if is_due and self._send(site.name, unit, pack_settings(wanted)):
                    self._sent[site.name, unit] = attempt
