"""The settings that the office wants each unit to hold, and how far each has got."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from msgspec.structs import replace

from fieldrecords.site import Site
from fieldrecords.unit_settings import CameraSettings, UnitSettings, pack_settings
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.units.heartbeats import last_heartbeats


def _topic(store: Store, site: Site) -> str:
    return f"unit-settings/{season_name(store, site)}"


def want(store: Store, site: Site, camera: str, **changes: Any) -> None:
    """Changes some of the `CameraSettings` of "unit/name", for this season."""
    with store.transaction():
        had = (
            store.state(_topic(store, site), site.name, camera, CameraSettings) or CameraSettings()
        )
        now = replace(had, **changes)
        store.put_state(
            _topic(store, site), site.name, camera, None if now == CameraSettings() else now
        )


def wanted_of(store: Store, site: Site, unit: str) -> UnitSettings:
    cameras = store.states(_topic(store, site), site.name, CameraSettings)
    own = (label for label in cameras if label.startswith(f"{unit}/"))
    return UnitSettings(cameras={label.partition("/")[2]: cameras[label] for label in own})


@dataclass(frozen=True)
class Delivery:
    state: Literal["never heard", "too old", "waiting", "refused", "held"]
    model: str | None = None  # that the camera counts with, by its last heartbeat
    refusal: str | None = None


def delivery_to(store: Store, site: Site, camera: str) -> Delivery:
    unit, _, name = camera.partition("/")
    heard = last_heartbeats(store, site.name).get(unit)
    if heard is None or (held := heard.heartbeat.settings) is None:
        return Delivery("too old" if heard else "never heard")
    if held.revision != wanted_of(store, site, unit).revision:
        return Delivery("waiting", held.models.get(name))
    refusal = held.refused.get(name)
    return Delivery("refused" if refusal else "held", held.models.get(name), refusal)


class SettingsSender:
    """Sends a unit its settings when they change, and again after each heartbeat without them."""

    def __init__(self, store: Store, send: Callable[[str, str, bytes], bool]) -> None:
        self._store, self._send = store, send
        self._sent: dict[tuple[str, str], object] = {}

    def send_due(self, site: Site) -> None:
        for unit, heard in last_heartbeats(self._store, site.name).items():
            if held := heard.heartbeat.settings:
                wanted = wanted_of(self._store, site, unit)
                attempt = wanted.revision, heard.received
                is_due = (
                    held.revision != attempt[0] and self._sent.get((site.name, unit)) != attempt
                )
                if is_due and self._send(site.name, unit, pack_settings(wanted)):
                    self._sent[site.name, unit] = attempt
