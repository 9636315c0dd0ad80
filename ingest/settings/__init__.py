"""A season's settings have one source of truth, which the store and the site file both hold.

A change made on a page is written to both. A site file that a command brings, or that someone has
edited, goes through `bring_in`, which keeps an old copy from undoing newer settings.
"""

import getpass
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from fieldrecords.errors import InputError
from fieldrecords.records.watch import Span
from fieldrecords.site import Site, load_site, parse_site
from fieldrecords.whole_file import move_whole
from ingest.settings.differences import Difference, differences
from ingest.settings.editing import Changes, edited, with_changes_from
from ingest.settings.history import history, note_change
from ingest.store import Store
from ingest.store.calendar import around_season, seasons_of

ON_A_PAGE = "on a page"
OWN_FILES = "sites"  # the folder, in the office's data, of the site files that its pages made
_BEHIND = "site-file-behind"  # by path, the text of a file that a page could not write to


@dataclass(frozen=True)
class Outcome:
    site: Site  # as it now stands
    differences: list[Difference] = field(default_factory=list)  # those that took effect
    warnings: list[str] = field(default_factory=list)


def change_settings(store: Store, site: Site, changes: Changes, who: str) -> Outcome:
    """Changes some keys, such as {("site", "sill_share"): 0.8}, and leaves the rest as they are.

    Raises InputError, and changes nothing, unless the result passes the site file's checks.
    """
    with store.transaction():
        site = _caught_up(store, site)
        return replace_settings(store, site, edited(site.text, changes), who)


def replace_settings(store: Store, site: Site, text: str, who: str) -> Outcome:
    """Gives the season a whole new site file."""
    with store.transaction():
        site = _caught_up(store, site)
        if text == site.text:
            return Outcome(site)
        later = checked(text, site.path)
        if later.name != site.name:
            raise InputError("a site's name is in all its records, so change its title instead")
        if others := [other for other in _overlapped(store, later) if other.text != site.text]:
            first, last = others[0].place.season
            raise InputError(f"those dates overlap the site's season of {first} to {last}")
        if lost := _cameras_lost(store, site, later):
            raise InputError(lost[0])
        warnings = _write_file(store, site, text)
        store.db.execute(
            "DELETE FROM seasons WHERE site = ? AND first = ?",
            (site.name, site.place.season[0].isoformat()),
        )
        return Outcome(later, _keep(store, site, later, who, ON_A_PAGE), warnings)


def checked(text: str, path: Path) -> Site:
    """As `parse_site`, for a person at a page, who need not know that there is a file."""
    try:
        return parse_site(text, path)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"{path}: ")) from None


def weigh(store: Store, given: Site) -> Outcome:
    """What `bring_in` would do with this site file. Changes nothing."""
    overlapped = _overlapped(store, given)
    if not overlapped:
        return Outcome(given)
    stored = overlapped[-1]
    found = differences(stored.text, given.text)
    if not found:  # a copy does not take the place of the season's own file
        return Outcome(stored if given.path != stored.path and _is_in_step(stored) else given)
    if behind := store.state(_BEHIND, given.name, str(given.path.resolve()), str):
        return _edited_while_behind(store, stored, given, behind)
    if _is_earlier_version(store, stored, given):
        warning = (
            f"{given.path} is an earlier version of {given.name}'s settings, so the newer ones are"
            f" kept: {_kept(found)}. To go back, use the history on the Settings page"
        )
        return Outcome(stored, warnings=[warning])
    warnings = _cameras_lost(store, stored, given)
    warnings += [
        "its dates take in the season of {} to {}, which it replaces".format(*other.place.season)
        for other in overlapped[:-1]
    ]
    return Outcome(given, found, warnings)


def _edited_while_behind(store: Store, stored: Site, given: Site, behind: str) -> Outcome:
    """Only what was edited is taken, or the file would undo the changes that it never got."""
    try:
        merged = checked(with_changes_from(given.text, behind, stored.text), given.path)
    except InputError as error:
        warning = f"{given.path} is behind the Settings page, and its edit is not used: {error}"
        return Outcome(stored, warnings=[warning])
    warnings = _cameras_lost(store, stored, merged)
    if lacking := differences(merged.text, given.text):
        warnings.append(
            f"{given.path} lacks changes made on a page, which are kept: {_kept(lacking)}."
            " Replace it with a copy from the Settings page"
        )
    return Outcome(merged, differences(stored.text, merged.text), warnings)


def _kept(found: list[Difference]) -> str:
    return "; ".join(
        f"{'.'.join(d.key)} stays {d.shown[0]}" + f", not {d.shown[1]}" * (d.later is not None)
        for d in found
    )


def bring_in(store: Store, given: Site, who: str, how: str) -> Outcome:
    """Makes this site file its season's settings, unless it is an earlier version of them."""
    with store.transaction():
        outcome = weigh(store, given)
        stored = _overlapped(store, given)
        _keep(store, stored[-1] if stored else None, outcome.site, who, how)
        if not differences(outcome.site.text, given.text):
            note_in_step(store, given)
        elif outcome.differences:
            store.put_state(_BEHIND, given.name, str(given.path.resolve()), given.text)
        return outcome


def note_in_step(store: Store, site: Site) -> None:
    """Its file holds its settings, whether or not it was behind them before."""
    store.put_state(_BEHIND, site.name, str(site.path.resolve()), None)


def user_name() -> str:
    """Who is running this command."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def current(store: Store, site: Site) -> Site:
    """The season's settings as they stand now, which may be newer than `site`."""
    found = _overlapped(store, site)
    if not found:
        raise InputError("that season's dates have changed meanwhile; open it again")
    return found[-1]


def file_problem(site: Site) -> str | None:
    """Why the season's site file does not hold its settings, if it should and does not."""
    if not site.path.exists():
        return None
    try:
        on_disk = load_site(site.path)
    except InputError as error:
        return f"the site file has a fault, so the last good settings stay in use: {error}"
    if _is_same_season(on_disk, site) and differences(site.text, on_disk.text):
        return f"{site.path} is behind these settings; replace it with a copy downloaded here"
    return None


def _keep(store: Store, earlier: Site | None, later: Site, who: str, how: str) -> list[Difference]:
    found = differences(earlier.text, later.text) if earlier else []
    if found or not earlier:
        note_change(store, earlier, later, who, how)
    store.keep_site(later)
    return found


def _caught_up(store: Store, site: Site) -> Site:
    """With any edit to its file that has not been noticed yet, which must not be written over."""
    site = current(store, site)
    if not site.path.is_file():
        return site
    try:
        on_disk = load_site(site.path)
    except InputError as error:
        raise InputError(f"put the site file right first: {error}") from None
    if on_disk.text == site.text or not _is_same_season(on_disk, site):
        return site
    return bring_in(store, on_disk, "someone", f"in {site.path.name}").site


def _write_file(store: Store, site: Site, text: str) -> list[str]:
    """Returns a warning if it cannot be written. A file that moved on to next year is left."""
    path = site.path.resolve()  # a link to it stays a link
    on_disk = None
    if path.exists():
        if not _is_same_season(found := load_site(path), site):
            return []
        on_disk = found.text
    elif not path.is_relative_to((store.data / OWN_FILES).resolve()):
        return []
    draft = path.with_name(f".{path.name}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.open("ab").close()  # replacing it would get round its being read-only
        draft.write_bytes(text.encode())
        shutil.copymode(path, draft)
        move_whole(draft, path)
    except OSError as error:
        store.put_state(_BEHIND, site.name, str(path), on_disk)
        return [f"the change is in use, but {site.path} could not be written: {error.strerror}"]
    note_in_step(store, site)
    return []


def _overlapped(store: Store, site: Site) -> list[Site]:
    return [other for other in seasons_of(store, site.name) if _is_same_season(other, site)]


def _is_same_season(one: Site, other: Site) -> bool:
    (first, last), (other_first, other_last) = one.place.season, other.place.season
    return one.name == other.name and first <= other_last and other_first <= last


def _is_in_step(site: Site) -> bool:
    with suppress(InputError):
        return not differences(site.text, load_site(site.path).text)
    return False


def _is_earlier_version(store: Store, stored: Site, given: Site) -> bool:
    changes = history(store, stored)
    if not any(c.earlier is not None and not differences(c.earlier, given.text) for c in changes):
        return False
    # Someone who saves the season's own file after the last change means to go back.
    with suppress(OSError):
        if given.path.samefile(stored.path):
            return given.path.stat().st_mtime < changes[0].time.timestamp()
    return True


def _cameras_lost(store: Store, earlier: Site, later: Site) -> list[str]:
    season = around_season(earlier)
    return [
        f"camera {label} has counts in this season, which are left out without it: to rename it,"
        " keep its name and give it a `title`; to retire it, give it `in_service` dates"
        for label in earlier.cameras
        if label not in later.cameras
        and next(store.read(earlier.name, Span, *season, source=label), None)
    ]
