"""Which of a unit's values have been changed at the office, on a page or in the site file.

Only those are sent. The unit's own site file may have been tuned at the weir, and a new budget
must not undo that. They are kept by site and not by season, since a unit stays where it is.
"""

from collections.abc import Iterable
from typing import Any

import msgspec

from fieldrecords.site import Site
from fieldrecords.site.sendable import VIEW_KEYS, camera_of, sendable_values
from fieldrecords.unit_settings import SentValue
from ingest.store import Store

_STATE = "unit-values"


class _Changes(msgspec.Struct, frozen=True):
    seen: dict[str, Any] = {}  # every value, when it was last looked at
    numbers: dict[str, int] = {}  # of those that have changed since they were first seen


def changed_values(store: Store, site: Site, unit: str) -> dict[str, SentValue]:
    changes = _caught_up(store, site, unit)
    return {key: SentValue(changes.seen[key], number) for key, number in changes.numbers.items()}


def note_values(store: Store, site: Site, unit: str, send_again: Iterable[str] = ()) -> None:
    """The keys in `send_again` are sent as if they had changed."""
    again = list(send_again)
    if again or _caught_up(store, site, unit) != store.state(_STATE, site.name, unit, _Changes):
        with store.transaction():
            store.put_state(_STATE, site.name, unit, _caught_up(store, site, unit, again))


def _caught_up(store: Store, site: Site, unit: str, again: Iterable[str] = ()) -> _Changes:
    had = store.state(_STATE, site.name, unit, _Changes) or _Changes()
    now = sendable_values(site, unit)
    changed = {*again, *(key for key, value in now.items() if had.seen.get(key, value) != value)}
    for camera in {camera_of(key) for key in changed if key.rpartition("/")[2] in VIEW_KEYS}:
        changed |= {f"{camera}/{key}" for key in VIEW_KEYS}
    if "night" in changed:  # dusk and dawn are found from the place
        changed |= {key for key in ("latitude", "longitude") if now[key] is not None}
    number = max(had.numbers.values(), default=0) + 1
    numbers = had.numbers | dict.fromkeys(changed, number)
    return _Changes(now, {key: numbers[key] for key in now if key in numbers})
