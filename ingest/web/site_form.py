"""The short form that makes a site, whichever kind of data someone starts with."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from functools import cache
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from fastapi import Depends, Request
from starlette.datastructures import FormData

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.section import check_zone
from ingest.provisioning.starter import machine_zone
from ingest.settings.editing import Changes
from ingest.settings.new_seasons import draft_site, name_for
from ingest.store import Store

_MOST_FIELDS = 50_000  # two for each file of a large batch of video
_REGIONS = (
    *("Africa/", "America/", "Antarctica/", "Arctic/", "Asia/", "Atlantic/", "Australia/"),
    *("Europe/", "Indian/", "Pacific/", "Etc/GMT+", "Etc/GMT-"),
)


async def _posted(request: Request) -> dict[str, str]:
    form: FormData = await request.form(max_files=0, max_fields=_MOST_FIELDS)
    return {name: str(value) for name, value in form.items()}


Posted = Annotated[dict[str, str], Depends(_posted)]


@dataclass(frozen=True)
class SiteForm:
    """As it was typed, so that a form with a mistake can come back unchanged."""

    title: str = ""
    timezone: str = ""
    first: str = ""
    last: str = ""
    opens: str = "21:00"
    closes: str = "05:00"
    direction: str = "down"

    @classmethod
    def of(cls, posted: Mapping[str, str]) -> Self:
        given = {f.name: posted[f.name].strip() for f in fields(cls) if f.name in posted}
        # Servers keep UTC wherever they stand, so that says nothing about the river.
        zone = machine_zone() or ""
        return cls(**{"timezone": "" if zone.endswith("UTC") else zone} | given)

    @property
    def zone(self) -> ZoneInfo:
        """UTC until one is chosen."""
        try:
            return ZoneInfo(check_zone(self.timezone))
        except ValueError:
            return ZoneInfo("UTC")

    def suggesting(self, found: Mapping[str, str], posted: Mapping[str, str]) -> Self:
        """Takes what the files suggest, except where the person has changed a suggestion."""
        own = asdict(self)
        kept = {name for name in found if own[name] != posted.get(f"suggested_{name}", own[name])}
        return replace(self, **{name: found[name] for name in found.keys() - kept})

    def draft(self, store: Store, more: Changes | None = None) -> Site:
        """Raises InputError with what is wrong."""
        if not (name := name_for(self.title)):
            raise InputError("give the site a name, such as Betsie River")
        if not self.timezone:
            raise InputError("choose the site's time zone")
        try:
            season = date.fromisoformat(self.first), date.fromisoformat(self.last)
        except ValueError:
            raise InputError("give the season's first and last night") from None
        place: dict[str, Any] = {"name": name, "title": self.title, "timezone": self.timezone}
        place |= {"season": season, "night": (self.opens, self.closes), "direction": self.direction}
        values: Changes = {("site", key): value for key, value in place.items()}
        return draft_site(store, {**values, **(more or {})})


@cache
def zone_choices() -> list[tuple[str, str]]:
    """Each with its label. The names of fixed zones have their signs the wrong way round."""

    def label(name: str) -> str:
        if name.startswith("Etc/"):
            return f"UTC{-int(name.removeprefix('Etc/GMT')):+03d}, with no summer time"
        return name.replace("_", " ")

    names = {n for n in available_timezones() if n.startswith(_REGIONS) and not n.endswith("T+0")}
    return sorted(((n, label(n)) for n in names - {"Etc/GMT-0"} | {"UTC"}), key=lambda z: z[1])
