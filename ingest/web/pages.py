"""What every page is built from: its store, its season, who is asking, and its template."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.accounts import Role, User
from ingest.store import Store
from ingest.store.calendar import choose_seasons, season_name, seasons_of
from ingest.web.templating import TEMPLATES

# Every tab's path, in the order shown, by what a person is doing.
TAB_GROUPS = {
    "See the run": ("", "/nights", "/trap", "/counter", "/telemetry"),
    "Add data": ("/video", "/sheets"),
    "Check the count": ("/review", "/teach", "/recounts", "/audit"),
    "Report": ("/results", "/methods"),
    "Set up": ("/units", "/settings"),
}


@dataclass(frozen=True)
class Tab:
    """An entry in a season's navigation. A module of pages lists its own in `TABS`."""

    label: str
    path: str  # after the season's address
    shown: Callable[[Store, Site], bool] = lambda _store, _site: True


def in_groups(tabs: Iterable[Tab]) -> dict[str, list[Tab]]:
    """Raises KeyError for a tab that has no place in `TAB_GROUPS`."""
    by_path: dict[str, list[Tab]] = {path: [] for paths in TAB_GROUPS.values() for path in paths}
    for tab in tabs:
        by_path[tab.path].append(tab)
    return {
        group: [tab for path in paths for tab in by_path[path]]
        for group, paths in TAB_GROUPS.items()
    }


def season_router() -> APIRouter:
    """Routes under one season's address, whose functions take a `SiteDep`."""
    return APIRouter(prefix="/sites/{site}/{season}", include_in_schema=False)


def season_url(store: Store, site: Site) -> str:
    return f"/sites/{quote(site.name)}/{season_name(store, site)}"


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


StoreDep = Annotated[Store, Depends(_store)]


def find_site(store: StoreDep, site: str, season: str) -> Site:
    try:
        return choose_seasons(store, site, season)[0]
    except InputError as error:
        raise HTTPException(404, str(error)) from None


SiteDep = Annotated[Site, Depends(find_site)]


def _user_who_is(role: Role) -> Any:
    async def user(request: Request) -> User:
        asking: User = request.state.user
        if not asking.may(role):
            raise HTTPException(403, f"This needs a {role}'s account; yours is a {asking.role}'s.")
        return asking

    return Depends(user)


Viewer = Annotated[User, _user_who_is("viewer")]
Reviewer = Annotated[User, _user_who_is("reviewer")]
Admin = Annotated[User, _user_who_is("admin")]


def render(
    request: Request, template: str, site: Site | None = None, *, status: int = 200, **values: Any
) -> HTMLResponse:
    """Templates also get `user`, `site`, and the season's address as `base`."""
    store: Store = request.app.state.store
    frame: dict[str, Any] = {
        "user": getattr(request.state, "user", None),
        "needs_login": request.app.state.needs_login,
        "path": request.url.path,
        "site": site,
    }
    if site:
        base = season_url(store, site)
        section = "/" + "".join(request.url.path.split("/")[4:5])
        if request.url.path.startswith("/video/"):  # a batch's pages begin before it has a season
            section = "/video"
        frame |= {
            "base": base,
            "season_name": season_name(store, site),
            "seasons": [
                (season_name(store, other), season_url(store, other))
                for other in reversed(seasons_of(store, site.name))
            ],
            "tabs": {
                group: [
                    (tab.label, base + tab.path, (tab.path or "/") == section)
                    for tab in tabs
                    if tab.shown(store, site)
                ]
                for group, tabs in request.app.state.tabs.items()
            },
        }
    return HTMLResponse(TEMPLATES.get_template(template).render(frame | values), status)


def see_other(url: str) -> RedirectResponse:
    """After a form, so that reloading does not send it again."""
    return RedirectResponse(url, 303)
