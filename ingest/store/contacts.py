"""When each unit was last heard, and whether the broker has it connected."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

from fieldrecords.site import Site
from ingest.store import Store

_STATE = "contact"


@dataclass(frozen=True)
class Contact:
    heard: datetime | None = None  # by the office's clock
    online: bool = False


def contacts(store: Store, site: str) -> dict[str, Contact]:
    """By unit. One that has never been in touch is absent."""
    return store.states(_STATE, site, Contact)


def field_units(store: Store, site: Site) -> list[str]:
    """The site's units, less those that only stand for files that are carried in."""
    heard = contacts(store, site.name)
    return [name for name in site.units if name in heard or site.expects_unit(name)]


def note_heard(store: Store, site: str, unit: str) -> None:
    store.put_state(_STATE, site, unit, Contact(datetime.now(UTC), online=True))


def note_online(store: Store, site: str, unit: str, online: bool) -> None:
    """For what the broker says on a unit's behalf, which is not hearing from it."""
    known = store.state(_STATE, site, unit, Contact) or Contact()
    store.put_state(_STATE, site, unit, replace(known, online=online))
