"""Hands each imported file to the part that reads its kind, and stores them all or none."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges import GaugeError
from fieldrecords.readers.logs import Rejection, UnknownFormat
from fieldrecords.readers.sheets import MAX_BYTES, SheetOptions, SheetQuestion
from fieldrecords.readers.sheets.headers import DATE_HEADERS
from fieldrecords.records.base import Record
from fieldrecords.records.instruments import Battery, LoggedDay
from fieldrecords.site import Site
from ingest.instruments.files import FILE_KINDS, FileKind, InstrumentFile, kind_of_file
from ingest.settings import bring_in, user_name, weigh
from ingest.settings.differences import differences
from ingest.sheets.reading import ALL_KINDS, UnknownKind, open_sheet, read_records, remember_columns
from ingest.store import OFFICE, STORE_FILE, Store
from ingest.store.imports import importing
from smoltwatch.terminal import progress, warn

if TYPE_CHECKING:
    from counting.video.listing import Video
    from ingest.footage.counting import CountedVideos
    from smoltwatch.commands.import_files.unit_imports import UnitWork
    from smoltwatch.commands.import_files.videos import CameraFootage

_SHEETS = (".csv", ".xlsx", ".xls", ".ods")
_CACHE_KB = 32_000  # a long import keeps returning to the same pages of the store's indexes


@dataclass(frozen=True)
class Choices:
    """What the user said, where a file's content leaves something open."""

    instrument: str | None = None
    camera: str | None = None
    start: datetime | None = None
    kind: str | None = None
    options: SheetOptions = field(default_factory=SheetOptions)


@dataclass
class Imported:
    file: str
    format: str = ""
    sources: list[str] = field(default_factory=list)
    records: int = 0
    added: int = 0  # those that the store did not have
    rejected: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


# Stores a file's records under an import's id, and fills in the result.
_Step = Callable[[Store, int, Imported], None]


def import_all(paths: Sequence[Path], site: Site, data: Path, choices: Choices) -> list[Imported]:
    if choices.kind not in (None, *FILE_KINDS, *ALL_KINDS):
        kinds = ", ".join([*FILE_KINDS, *ALL_KINDS])
        raise InputError(f"--as is {choices.kind!r}, which is not one of {kinds}")
    brought, site = site, _settings_in_force(site, data)
    with ExitStack() as stack:
        # Video is counted before the store is locked, since a running office needs it meanwhile.
        with_video: list[UnitWork] = []
        files = [path for given in dict.fromkeys(paths) for path in _files_in(given, choices)]
        found = [(path, _step_for(path, site, choices, stack, with_video)) for path in files]
        listed = _list_footage([path for path, step in found if not step], site, choices)
        store = stack.enter_context(closing(Store(data)))
        counted = {path: done for each in listed for path, done in each.count(store).items()}
        steps = [(path, step or partial(_store_video, *counted[path])) for path, step in found]
        store.db.execute(f"PRAGMA cache_size = -{_CACHE_KB}")
        results = [Imported(str(path)) for path, _ in steps]
        counts = {count.camera: count for count, _, _ in counted.values()}.values()
        with store.transaction(), _carrying_decisions(store, site, counts):
            settings = bring_in(store, brought, user_name(), "by import")
            for (path, step), result in zip(steps, results, strict=True):
                name = path.absolute().name.encode(errors="replace").decode()
                with importing(store, site.name, name, user_name()) as import_id:
                    step(store, import_id, result)
        for work in with_video:
            work.keep_video(store)
        for count in counts:
            count.keep_video(store)
    for difference in settings.differences:
        warn(f"{brought.path.name} changes {site.name}'s settings: {difference}")
    for warning in settings.warnings:
        warn(warning)
    return results


def _carrying_decisions(
    store: Store, site: Site, counts: "Iterable[CountedVideos]"
) -> AbstractContextManager[None]:
    if not any(count.moves for count in counts):
        return nullcontext()
    from ingest.review.moving import carrying_decisions

    return carrying_decisions(store, site, counts)


def _settings_in_force(brought: Site, data: Path) -> Site:
    """The office's own, where the site file is an old copy of them."""
    if not (data / STORE_FILE).is_file():
        return brought
    with closing(Store(data)) as store:
        in_force = weigh(store, brought).site
    return in_force if differences(in_force.text, brought.text) else brought


def _files_in(path: Path, choices: Choices) -> list[Path]:
    """A plain folder stands for the files in it."""
    if not path.is_dir():
        return [path]
    from smoltwatch.commands.import_files.unit_imports import is_data_folder
    from smoltwatch.commands.import_files.videos import is_footage

    if is_data_folder(path) or is_footage(path, below=False):
        return [path]
    files = sorted(p for p in path.iterdir() if p.is_file() and not p.name.startswith((".", "~")))
    # A recorder's card has a folder for each date, and perhaps an index of its own beside them.
    if is_footage(path):
        if not any(p.suffix.lower() in _SHEETS or kind_of_file(p, choices.options) for p in files):
            return [path]
        warn(f"{path}: the videos in its folders are left out; name those folders to count them")
    if not files:
        raise InputError(f"{path}: the folder holds no files")
    return files


def _step_for(
    path: Path, site: Site, choices: Choices, stack: ExitStack, with_video: "list[UnitWork]"
) -> _Step | None:
    """None for footage, which is counted together with the rest of its camera's."""
    if choices.kind in ALL_KINDS:
        return partial(_store_field_sheet, path, site, choices)
    told = next((kind for kind in FILE_KINDS if kind == choices.kind), None)
    if not told and path.is_file() and _is_video(path):
        return None
    kind = (told or kind_of_file(path, choices.options)) if path.is_file() else None
    if choices.options.columns and not told and kind in (None, "download"):
        return partial(_store_field_sheet, path, site, choices)  # --column says that it is a sheet
    if kind:
        return partial(_store_instrument_file, path, site, kind, choices)
    from smoltwatch.commands.import_files.unit_imports import is_data_folder, read_data_folder
    from smoltwatch.commands.import_files.videos import is_footage

    if is_data_folder(path):
        with_video.append(stack.enter_context(read_data_folder(site, path)))
        return partial(_store_data_folder, site, with_video[-1])
    return None if is_footage(path) else partial(_store_field_sheet, path, site, choices)


def _is_video(path: Path) -> bool:
    """Asked first, since trying a video as every kind of log takes longer than counting it."""
    with suppress(OSError), path.open("rb") as file:
        if b"\0" in file.read(64):  # so that importing logs does not load the video libraries
            from smoltwatch.commands.import_files.videos import is_footage

            return is_footage(path)
    return False


def _list_footage(paths: list[Path], site: Site, choices: Choices) -> "list[CameraFootage]":
    if not paths:
        return []
    from smoltwatch.commands.import_files.videos import list_footage

    return list_footage(site, paths, choices.camera, choices.start, choices.options.date_order)


def _store_instrument_file(
    path: Path,
    site: Site,
    kind: FileKind,
    choices: Choices,
    store: Store,
    import_id: int,
    result: Imported,
) -> None:
    with progress(f"Importing {path.name}", path.stat().st_size) as advance:
        file = InstrumentFile(
            path, site, kind, str(path), choices.instrument, choices.options, advance
        )
        for unit, records in file:
            # Battery reports and marks of a download's days are stored too, but are not its rows.
            rows = [record for record in records if not isinstance(record, Battery | LoggedDay)]
            _add(store, site, unit, rows, import_id, result)
            beside = [record for record in records if isinstance(record, Battery | LoggedDay)]
            store.add(site.name, unit, beside, import_id=import_id)
    result.format, result.sources = file.format, file.sources
    result.rejected, result.warnings = file.rejected, file.warnings


def _store_data_folder(
    site: Site, work: "UnitWork", store: Store, import_id: int, result: Imported
) -> None:
    _add(store, site, work.unit, work.records, import_id, result)
    result.format, result.sources, result.warnings = "unit's data", [work.unit], work.warnings


def _store_video(
    count: "CountedVideos",
    videos: "list[Video]",
    warnings: list[str],
    store: Store,
    import_id: int,
    result: Imported,
) -> None:
    result.added = count.store(store, import_id, videos)
    result.records = sum(len(count.records[str(video.path.resolve())]) for video in videos)
    result.format, result.sources, result.warnings = "video", [count.unit], warnings


def _store_field_sheet(
    path: Path, site: Site, choices: Choices, store: Store, import_id: int, result: Imported
) -> None:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    kind, options = choices.kind, choices.options
    try:
        opened = open_sheet(store, site, content, str(path), kind=kind, options=options)
    except InputError as error:
        is_dated = isinstance(error, UnknownKind) and error.sheet.has(DATE_HEADERS)
        is_known = is_dated or isinstance(error, GaugeError | SheetQuestion)
        if is_known or kind or options.columns or options.where:
            raise
        cause = str(error).removeprefix(str(path)).lstrip(":, ")
        raise UnknownFormat(
            str(path), f"not a log, a tag list, a video or a field sheet ({cause})"
        ) from None
    rows = read_records(store, site, opened)
    _add(store, site, OFFICE, rows.records, import_id, result)
    remember_columns(store, site, opened)
    result.format, result.warnings = opened.format or f"{opened.kind.name} sheet", rows.warnings


def _add(
    store: Store, site: Site, unit: str, records: Iterable[Record], import_id: int, result: Imported
) -> None:
    def counted() -> Iterable[Record]:
        for record in records:
            result.records += 1
            yield record

    result.added += store.add(site.name, unit, counted(), import_id=import_id)
