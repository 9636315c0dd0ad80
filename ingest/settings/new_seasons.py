"""Makes the site file of a new site or season, in the office's own folder."""

import calendar
import re
import unicodedata
from datetime import date
from itertools import count
from pathlib import Path

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.whole_file import write_whole
from ingest.settings import ON_A_PAGE, OWN_FILES, bring_in, checked
from ingest.settings.editing import Changes, edited
from ingest.store import Store
from ingest.store.calendar import seasons_of

_OPENING = """\
# Made on the office's pages. The Settings page and this file stay in step: edit either.
# Paths are relative to this file. It holds no password.
"""
_LONGEST_NAME = 40


def name_for(title: str) -> str:
    """ "Rivière Betsie" is "riviere-betsie" in addresses and records."""
    letters = (c for c in unicodedata.normalize("NFKD", title) if not unicodedata.combining(c))
    return re.sub(r"\W+", "-", "".join(letters).lower())[:_LONGEST_NAME].strip("-")


def draft_site(store: Store, values: Changes) -> Site:
    """A site with these keys, checked but not stored."""
    return checked(edited(_OPENING, values), store.data.absolute() / OWN_FILES / "new.toml")


def add_season(store: Store, draft: Site, who: str) -> Site:
    """Stores it with a file of its own. Raises InputError if the site has those dates already."""
    first, last = draft.place.season
    with store.transaction():
        for other in seasons_of(store, draft.name):
            if other.place.season[0] <= last and first <= other.place.season[1]:
                dates = "{} to {}".format(*other.place.season)
                raise InputError(f"{other.title} already has a season from {dates}")
        site = checked(draft.text, _free_path(store, f"{draft.name}-{first.year}"))
        write_whole(site.path, site.text.encode())
        return bring_in(store, site, who, ON_A_PAGE).site


def season_like(store: Store, site: Site, nights: tuple[date, date]) -> Site:
    """A draft of another season with this one's settings."""
    changes: dict[tuple[str, ...], object] = {
        ("site", "season"): nights,
        ("site", "simulated_total"): None,
    }
    for label in site.cameras:
        camera = ("units", label.partition("/")[0], "cameras", label.partition("/")[2])
        changes |= {(*camera, "in_service"): None, (*camera, "start"): None}
    if site.path.parent != store.data.absolute() / OWN_FILES:
        changes |= _absolute_paths(site)
    return checked(edited(site.text, changes), store.data.absolute() / OWN_FILES / "new.toml")


def season_for_year(store: Store, site: Site, year: int, who: str) -> Site:
    """The site's season that starts in this year; made with this one's dates if there is none."""
    if site.place.season[0].year == year:
        return site
    for other in seasons_of(store, site.name):
        if other.place.season[0].year == year:
            return other
    if not 1900 <= year < 2199:
        raise InputError(f"a season cannot be in the year {year}")
    first, last = (_moved(day, year - site.place.season[0].year) for day in site.place.season)
    return add_season(store, season_like(store, site, (first, last)), who)


def paths_in(site: Site) -> dict[tuple[str, ...], Path]:
    """Every file or folder that the settings name, by its key."""
    found: dict[tuple[str, ...], Path] = {}

    def look(value: object, key: tuple[str, ...]) -> None:
        if isinstance(value, Path):
            found[key] = value
        elif isinstance(value, dict):
            for name, inner in value.items():
                look(inner, (*key, name))

    look(site.model_dump(by_alias=True, exclude_unset=True), ())
    for label, camera in site.cameras.items():
        if camera.driver == "files":
            unit, _, name = label.partition("/")
            found["units", unit, "cameras", name, "source"] = camera.path
    return found


def _absolute_paths(site: Site) -> dict[tuple[str, ...], str]:
    """Paths are relative to the site file, and the new one lies elsewhere."""
    paths = paths_in(site)
    if site.broker.tls:
        paths["broker", "credentials"] = site.broker.credentials
    return {key: str(path) for key, path in paths.items()}


def _moved(day: date, years: int) -> date:
    year = day.year + years
    return date(year, day.month, min(day.day, calendar.monthrange(year, day.month)[1]))


def _free_path(store: Store, stem: str) -> Path:
    folder, taken = store.data.absolute() / OWN_FILES, {site.path for site in store.sites()}
    paths = (folder / (f"{stem}-{n}.toml" if n > 1 else f"{stem}.toml") for n in count(1))
    return next(path for path in paths if path not in taken and not path.exists())
