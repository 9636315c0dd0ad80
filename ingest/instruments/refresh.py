"""Works out a season's counter and telemetry sums before a page asks for them."""

from fieldrecords.site import Site
from ingest.instruments.counter import counter_seasons
from ingest.instruments.telemetry import telemetry_season
from ingest.store import Store


def has_receivers(site: Site) -> bool:
    return any(unit.receivers for unit in site.units.values())


def refresh_instruments(store: Store, site: Site) -> None:
    """Takes a few milliseconds when nothing has changed."""
    counter_seasons(store, site)
    if has_receivers(site):
        telemetry_season(store, site)
