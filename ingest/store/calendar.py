"""Which season a name or a moment belongs to. A `Site` stands for one site in one season."""

from datetime import date, datetime

from fieldrecords.errors import InputError
from fieldrecords.nights import DAY
from fieldrecords.site import Site
from ingest.store import Store


def season_nights(site: Site) -> list[date]:
    first, last = site.place.season
    return [first + DAY * offset for offset in range((last - first).days + 1)]


def around_season(site: Site) -> tuple[datetime, datetime]:
    """From a day before its first night to a day after its last."""
    window, (first, last) = site.place.window, site.place.season
    return window.bounds(first)[0] - DAY, window.bounds(last)[1] + DAY


def seasons_of(store: Store, name: str) -> list[Site]:
    """Oldest first."""
    return [site for site in store.sites() if site.name == name]


def season_name(store: Store, site: Site) -> str:
    """Its first night's year; for a later season of the same year, that night's date."""
    first = site.place.season[0]
    starts = [other.place.season[0] for other in seasons_of(store, site.name)]
    is_later = any(start.year == first.year and start < first for start in starts)
    return first.isoformat() if is_later else str(first.year)


def choose_seasons(store: Store, site: str | None = None, season: str | None = None) -> list[Site]:
    """Those of this site and season name; None stands for all. Never an empty list."""
    everything = store.sites()
    chosen = [
        candidate
        for candidate in everything
        if site in (None, candidate.name) and season in (None, *_names(store, candidate))
    ]
    if not chosen:
        known = ", ".join(f"{other.name} {season_name(store, other)}" for other in everything)
        wanted = " ".join(filter(None, (site, season))) or "any season"
        raise InputError(f"the store does not have {wanted}; it has: {known or 'none'}")
    return chosen


def _names(store: Store, site: Site) -> tuple[str, str]:
    return season_name(store, site), site.place.season[0].isoformat()


def reach(store: Store, site: Site) -> tuple[datetime | None, datetime | None]:
    """The time nearer to this season than to the site's others; None where there is no other.

    Every record falls in the reach of exactly one season, so that exports leave none out.
    """
    seasons = [other.place.season for other in seasons_of(store, site.name)]
    first, last = site.place.season

    def midway(end: date, start: date) -> datetime:
        closes, opens = site.place.window.bounds(end)[1], site.place.window.bounds(start)[0]
        return closes + (opens - closes) / 2

    earlier = [end for _, end in seasons if end < first]
    later = [start for start, _ in seasons if start > last]
    return (
        midway(earlier[-1], first) if earlier else None,
        midway(last, later[0]) if later else None,
    )
