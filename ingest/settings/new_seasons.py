"""Makes the site file of a new site or season, in the office's own folder."""

import calendar
import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime
from itertools import count, groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from fieldrecords.errors import InputError
from fieldrecords.records.base import Record
from fieldrecords.records.fieldwork import (
    LoggedFish,
    NightRecord,
    NightTotal,
    TrapCatch,
    VisualCount,
)
from fieldrecords.site import Site
from fieldrecords.site.place import LONGEST_SEASON_NIGHTS
from fieldrecords.whole_file import write_whole
from ingest.settings import ON_A_PAGE, OWN_FILES, bring_in, change_settings, checked
from ingest.settings.editing import Changes, edited
from ingest.store import STORE_FILE, Store
from ingest.store.calendar import seasons_of

_OPENING = """\
# Made on the office's pages. The Settings page and this file stay in step: edit either.
# Paths are relative to this file. It holds no password.
"""
_LONGEST_NAME = 40
_BETWEEN_RUNS_NIGHTS = 90  # nights further apart than this belong to different seasons
_COUNTS: tuple[type[Record], ...] = NightTotal, TrapCatch, VisualCount, LoggedFish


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


def take_own_files_along(store: Store, named: Collection[Path]) -> None:
    """After a restore or a move, the files that the pages made belong in the new data folder."""
    own = store.data.absolute() / OWN_FILES
    for site in store.sites():
        folder = site.path.parent
        was_own = folder.name == OWN_FILES and (
            not folder.exists() or (folder.parent / STORE_FILE).exists()
        )
        if was_own and site.path not in named:
            path = own / site.path.name
            with suppress(OSError):
                if not path.exists():
                    write_whole(path, site.text.encode())
                if path != site.path:
                    store.keep_site(checked(site.text, path))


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


class Needed(NamedTuple):
    """The season that would hold some nights, and the dates that it would then have."""

    season: Site | None  # None if it would be a new one
    nights: tuple[date, date]


def season_taking(store: Store, site: Site, first: date, last: date) -> Needed:
    """This season or another of the site's, made longer if need be, unless all are far away."""
    seasons = seasons_of(store, site.name)
    fitting = []
    for season in seasons:
        opens, closes = season.place.season
        nights = min(first, opens), max(last, closes)
        away_nights = max((first - closes).days, (opens - last).days, 0)
        others = (other.place.season for other in seasons if other is not season)
        if (
            away_nights <= _BETWEEN_RUNS_NIGHTS
            and (nights[1] - nights[0]).days < LONGEST_SEASON_NIGHTS
            and not any(start <= nights[1] and nights[0] <= end for start, end in others)
        ):
            fitting.append((away_nights, Needed(season, nights)))
    return min(fitting, key=lambda each: each[0])[1] if fitting else Needed(None, (first, last))


def take_in_nights(store: Store, site: Site, first: date, last: date, who: str) -> Site:
    """Does what `season_taking` says, and returns that season."""
    season, nights = season_taking(store, site, first, last)
    if season:
        return change_settings(store, season, {("site", "season"): nights}, who).site
    return add_season(store, season_like(store, site, nights), who)


def runs_in(nights: Iterable[date]) -> list[tuple[date, date]]:
    """The first and last night of each run: nights are parted at long gaps, or else by year."""
    groups: list[list[date]] = []
    for night in sorted(set(nights)):
        if not groups or (night - groups[-1][-1]).days > _BETWEEN_RUNS_NIGHTS:
            groups.append([])
        groups[-1].append(night)
    parts = [
        list(part)
        for group in groups
        for too_long in [(group[-1] - group[0]).days >= LONGEST_SEASON_NIGHTS]
        for _, part in groupby(group, attrgetter("year") if too_long else bool)
    ]
    return [(part[0], part[-1]) for part in parts]


def runs_without_season(store: Store, site: Site) -> list[tuple[date, date]]:
    """Of stored counts and catches that no season of the site holds, and no estimate uses."""
    seasons = seasons_of(store, site.name)
    edges = [edge for season in seasons for edge in _bounds(season)]
    nights = set()
    for start, end in zip([None, *edges[1::2]], [*edges[::2], None], strict=True):
        for kind in _COUNTS:
            rows = store.read(site.name, kind, start, end)
            nights |= {night_of(site, row.record) for row in rows}
    dates = [season.place.season for season in seasons]
    return runs_in(n for n in nights if not any(first <= n <= last for first, last in dates))


def night_of(site: Site, record: Record) -> date:
    if isinstance(record, NightRecord):
        return record.night
    return site.place.window.night_of(record.time) or record.time.astimezone(site.place.zone).date()


def _bounds(site: Site) -> tuple[datetime, datetime]:
    window, (first, last) = site.place.window, site.place.season
    return window.bounds(first)[0], window.bounds(last)[1]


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
