"""Lists a folder's videos with the time at which each began, and what is doubtful about that.

`read_header` and `with_copies_marked` open files, and are slow. `date_videos` only thinks, so it
can be run again when a person answers a question or corrects a start. `list_videos` does all three.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Literal

import msgspec

from counting.video.files.frame_folder import PICTURE_SUFFIXES, files_in, natural_order
from counting.video.files.gopro import chapter_order, chapters_before
from counting.video.files.start_times import NamedTime, time_in_name, time_in_path
from counting.video.footage import VIDEO_SUFFIXES, open_footage
from counting.video.likeness import Reading, find_copies
from fieldrecords.errors import InputError
from fieldrecords.nights import NightWindow

Basis = Literal["name", "metadata", "given", "follows"]

JOIN_S = 2.5  # files whose times are this near to meeting are taken to meet: names have no tenths
NO_START = "neither its name nor its metadata say when it began"
_OWN_DATA = ("outbox.sqlite", "store.sqlite")  # beside these lie our clips, not a camera's files
_LONGEST_PAUSE = timedelta(hours=1)  # a longer one is the recorder's rest, not a wrong length
_STILLS_PER_VIDEO = 10  # so few pictures are not the footage, whatever their names
_MINUTE = timedelta(minutes=1)
_YEARS = range(1971, 2199)


class Header(msgspec.Struct, frozen=True):
    """What opening a file shows."""

    file: str
    size_bytes: int = 0
    changed_ns: int = 0
    width: int = 0
    height: int = 0
    duration_s: float = 0.0
    started: datetime | None = None  # as the footage says by itself; naive if it names no zone
    first_frame: str = ""  # a hash, which tells a file that grew from another of the same name
    problem: str | None = None  # why it cannot be counted; it begins with the file's path
    copy_of: str | None = None  # the file that holds the same recording, and gives it its start

    @property
    def path(self) -> Path:
        return Path(self.file)


class Video(Header, frozen=True):
    """A video, or a folder of frames, placed in time. Without a `start` it has a `problem`."""

    start: datetime | None = None  # in UTC
    basis: Basis | None = None
    readings: tuple[datetime, ...] = ()  # while day and month are open: day first, month first
    warnings: tuple[str, ...] = ()

    @property
    def end(self) -> datetime | None:
        return self.start and self.start + timedelta(seconds=self.duration_s)


@dataclass(frozen=True)
class Dating:
    """What is known beside the files. A naive time is in the site's zone."""

    window: NightWindow
    season: tuple[date, date] | None = None
    date_order: str | None = None  # "dmy" or "mdy"
    start: datetime | None = None  # of the first video; the others are moved by as much
    starts: Mapping[Path, datetime] = field(default_factory=dict)  # of single videos
    otherwise: datetime | None = None  # of the first video, if it does not say
    fps: float | None = None  # overrides the files' own rate
    # Dated before, from neighbours that may have been deleted since: these keep their starts.
    placed: Mapping[Path, Video] = field(default_factory=dict)

    def in_utc(self, moment: datetime) -> datetime:
        aware = moment if moment.tzinfo else moment.replace(tzinfo=self.window.zone)
        return aware.astimezone(UTC)

    def show(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.window.zone):%Y-%m-%d %H:%M:%S}"


def list_videos(paths: Iterable[Path], dating: Dating) -> list[Video]:
    """A folder stands for the videos in it, however deep. A bad file has a `problem`."""
    found = {each.resolve(): each for path in paths for each in footage_in(path)}
    headers = [read_header(path, dating.fps) for path in found.values()]
    return date_videos(with_copies_marked(headers, dating.fps), dating)


def footage_in(path: Path) -> list[Path]:
    """The videos in a folder and those below it; otherwise the file or folder of frames itself."""
    if not path.is_dir():
        return [path]
    videos = []
    for folder, inner, names in os.walk(path):
        ours = Path(folder) != path and any(name in names for name in _OWN_DATA)
        inner[:] = [] if ours else [name for name in inner if name[0] not in ".$@"]
        files = (Path(folder, name) for name in names if name[0] != ".")
        videos += [file for file in files if file.suffix.lower() in VIDEO_SUFFIXES]
    return [path] if _are_frames(files_in(path, PICTURE_SUFFIXES), videos) else in_order(videos)


def _are_frames(pictures: list[Path], videos: list[Path]) -> bool:
    """A recorder may keep stills beside its videos, or a test clip among its frames."""
    if not videos or len(pictures) <= _STILLS_PER_VIDEO * len(videos):
        return len(pictures) > _STILLS_PER_VIDEO * len(videos)
    times = [time_in_name(picture.name) for picture in pictures]
    if all(times):  # frames come several to the second
        return len({time and time.replace(microsecond=0) for time in times}) < len(times)
    return _size_bytes(pictures) > _size_bytes(videos)


def _size_bytes(paths: list[Path]) -> int:
    return sum(path.stat().st_size for path in paths if path.exists())


def in_order(paths: Iterable[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: natural_order(chapter_order(path)))


def read_header(path: Path, fps: float | None = None) -> Header:
    size_bytes = changed_ns = 0
    try:
        stat = path.stat()
        size_bytes, changed_ns = stat.st_size, stat.st_mtime_ns
        footage = open_footage(path, fps)
        first = hashlib.sha256(next(footage.frames()).image.tobytes()).hexdigest()[:16]
        shape = footage.width, footage.height, footage.duration_s
        return Header(str(path), size_bytes, changed_ns, *shape, footage.started, first)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
    except OSError as error:
        cause = error.strerror or str(error)
    return Header(str(path), size_bytes, changed_ns, problem=f"{path}: {cause}")


def with_copies_marked(headers: Sequence[Header], fps: float | None) -> list[Header]:
    """A conversion drops a recording's time or writes its own, so the likelier time is kept."""

    def doubt(header: Header) -> tuple[object, ...]:
        started = header.started and header.started.replace(tzinfo=None)
        return not time_in_path(header.path), not started, started, len(header.file), header.file

    marked = list(headers)
    # One that is known for a copy is given no length, and so is not compared again.
    files = [Reading(each.path, 0 if each.copy_of else each.duration_s, fps) for each in headers]
    for pair in find_copies(files):
        first, copy = sorted(pair, key=lambda at: doubt(headers[at]))
        marked[copy] = msgspec.structs.replace(marked[copy], copy_of=headers[first].file)
    return marked


def date_videos(headers: Sequence[Header], dating: Dating) -> list[Video]:
    """In the order given, which is the order in which files without a time follow one another."""
    copy_of = {header.file: header.copy_of for header in headers}

    def original(file: str) -> str:
        seen = {file}
        while (its := copy_of[file]) and its in copy_of and its not in seen:
            seen.add(file := its)
        return file

    own = [h for h in headers if h.path in dating.starts or original(h.file) == h.file]
    dated = {video.file: video for video in _date_originals(own, dating)}
    return [dated.get(h.file) or _as_copy(h, dated.get(original(h.file))) for h in headers]


def _as_copy(header: Header, original: Video | None) -> Video:
    video = _unplaced(header)
    if not (original and original.start):
        why = ((original and original.problem) or NO_START).removeprefix(f"{header.copy_of}: ")
        readings = original.readings if original else ()
        return msgspec.structs.replace(video, problem=f"{video.file}: {why}", readings=readings)
    video = msgspec.structs.replace(video, start=original.start, basis=original.basis)
    return _warned(video, f"it is a copy of {original.path.name}, and is given the same start")


def _unplaced(header: Header) -> Video:
    return Video(**{name: getattr(header, name) for name in Header.__struct_fields__})


def _date_originals(headers: Sequence[Header], dating: Dating) -> list[Video]:
    names = _names(headers)
    order, guessed = _date_order([named for named in names if named], dating)
    videos: list[Video] = []
    for header, named in zip(headers, names, strict=True):
        videos.append(_placed(header, named, order, videos[-1] if videos else None, dating))
    if guessed:
        index = next(i for i, named in enumerate(names) if named and len(named.readings) > 1)
        first = "day" if order == "dmy" else "month"
        said = f"dates are read {first} first, since only that puts them in the season"
        videos[index] = _warned(videos[index], said)
    videos = _moved_to_start(videos, dating)
    return _checked([_believable(video) for video in videos], dating)


def _names(headers: Sequence[Header]) -> list[NamedTime | None]:
    """In 20260512_0001, 20260512_0002 ... the tail counts files, unless each lasts a minute."""
    names = [time_in_path(header.path) for header in headers]
    serials = set()
    for (named, header), (following, _) in pairwise(zip(names, headers, strict=True)):
        if named and following and named.to_minute == following.to_minute:
            first, second = (each.readings[0].replace(tzinfo=None) for each in (named, following))
            step_s = (second - first).total_seconds()
            # Six digits are taken for a count only while they could be a card's: below 001000.
            counts = step_s == 60 if named.to_minute else step_s == 1 and f"{first:%H%M}" < "0010"
            if counts and header.duration_s > step_s + max(step_s, JOIN_S):
                serials.add((first.date(), named.to_minute))
    return [None if n and (n.readings[0].date(), n.to_minute) in serials else n for n in names]


def _date_order(names: list[NamedTime], dating: Dating) -> tuple[str | None, bool]:
    """As told, as other names show, or as the season suggests; and whether it was the last."""
    if dating.date_order in ("dmy", "mdy"):
        return dating.date_order, False
    if len(shown := {named.order for named in names if named.order}) == 1:
        return shown.pop(), False
    unsure = [named.readings for named in names if len(named.readings) > 1]
    if shown or not unsure or not dating.season:
        return None, False
    fits = {
        order: [_in_season(dating.in_utc(readings[which]), dating) for readings in unsure]
        for which, order in enumerate(("dmy", "mdy"))
    }
    for order, other in (("dmy", "mdy"), ("mdy", "dmy")):
        if all(fits[order]) and not all(fits[other]):
            return order, True
    return None, False


def _placed(
    header: Header, named: NamedTime | None, order: str | None, last: Video | None, dating: Dating
) -> Video:
    video = _unplaced(header)
    follows = last.end if last else None

    def at(start: datetime, basis: Basis) -> Video:
        return msgspec.structs.replace(video, start=dating.in_utc(start), basis=basis)

    def refused(why: str, *readings: datetime) -> Video:
        return msgspec.structs.replace(video, problem=f"{video.file}: {why}", readings=readings)

    if header.problem:
        return video
    if given := dating.starts.get(header.path):
        return at(given, "given")
    if (before := dating.placed.get(header.path)) and before.start and before.basis:
        return at(before.start, before.basis)
    if named and last and follows and [last.path] == chapters_before(header.path)[-1:]:
        return at(follows, "name")  # chapters that were named for the creation time they share
    # A folder of frames is better timed by its first picture than by its own name.
    if named and not (header.started and header.path.is_dir()):
        if len(named.readings) > 1 and not order:
            one, other = (f"{each.day} {each:%B}" for each in named.readings)
            return refused(f"its date may be {one} or {other}", *map(dating.in_utc, named.readings))
        start = dating.in_utc(named.readings[-1 if order == "mdy" else 0])
        finer = (follows, header.started and dating.in_utc(header.started))
        within = (each for each in finer if each and start <= each < start + _MINUTE)
        return at(next(within, start) if named.to_minute else start, "name")
    if header.started and not (last and _is_next_part(last, header)):
        return at(header.started, "name" if header.path.is_dir() else "metadata")
    if last is None and (first := dating.start or dating.otherwise):
        return at(first, "given")
    # After a file of unknown length nothing says when the next began, and neither does a named
    # file say when an unnamed one did, unless a person has said that the files are one series.
    told = dating.start or dating.otherwise or (last and last.basis in ("given", "follows"))
    if follows and (header.started or told):
        return at(follows, "follows")
    return refused(NO_START)


def _is_next_part(last: Video, header: Header) -> bool:
    """A recording that was cut into parts has its one creation time in each of them."""
    series = {re.sub(r"\d+", "", each.file) for each in (last, header)}
    same_time = last.started == header.started and last.basis != "name"
    return same_time and len(series) == 1 and last.first_frame != header.first_frame


def _moved_to_start(videos: list[Video], dating: Dating) -> list[Video]:
    """A given start corrects the recorder's clock, which was as wrong for all of its files."""
    if not dating.start or not videos or videos[0].basis == "given":
        return videos
    start = dating.in_utc(dating.start)
    if len(videos) == 1 and videos[0].readings:
        only = msgspec.structs.replace(videos[0], problem=None, readings=())
        return [msgspec.structs.replace(only, start=start, basis="given")]
    own = [video.start for video in videos if video.start and video.basis != "given"]
    if not own or min(own) == start:
        return videos
    shift = start - min(own)
    moved = [
        msgspec.structs.replace(video, start=video.start + shift, basis="given")
        if video.start and video.basis != "given"
        else video
        for video in videos
    ]
    if len(own) > 1:
        index = next(i for i, video in enumerate(moved) if video.start == start)
        said = f"it says {dating.show(min(own))} and is taken to begin at {dating.show(start)}"
        moved[index] = _warned(moved[index], f"{said}; the later videos are moved by as much")
    return moved


def _believable(video: Video) -> Video:
    if video.start is None or video.start.year in _YEARS:
        return video
    problem = f"{video.file}: it cannot have begun in {video.start.year}"
    return msgspec.structs.replace(video, start=None, basis=None, problem=problem)


def _checked(videos: list[Video], dating: Dating) -> list[Video]:
    """Adds the warnings that a wrong clock, zone or frame rate gives rise to."""
    timed = sorted((v.start, v.end, i) for i, v in enumerate(videos) if v.start and v.end)
    window = dating.window
    for start, end, index in timed:
        began = f"it begins at {dating.show(start)}"
        if not (_in_season(start, dating) or _in_season(end, dating)):
            videos[index] = _warned(videos[index], f"{began}, outside the season")
        elif end <= window.bounds(window.current_or_next(start))[0]:
            videos[index] = _warned(videos[index], f"{began}, and lies outside the night")
    for (start, end, index), (next_start, _, following) in pairwise(timed):
        if abs((next_start - end).total_seconds()) > JOIN_S and next_start - end < _LONGEST_PAUSE:
            apart_s = (next_start - start).total_seconds()
            when = f"{apart_s:,.0f} s after it" if apart_s else "at the same time"
            said = f"it lasts {videos[index].duration_s:,.0f} s, but {videos[following].path.name}"
            videos[index] = _warned(videos[index], f"{said} begins {when}")
    return videos


def _in_season(moment: datetime, dating: Dating) -> bool:
    """The daytime before its first night and after its last is the season's too."""
    if not dating.season:
        return True
    day = moment.astimezone(dating.window.zone).date()
    return dating.season[0] <= day <= dating.season[1] + timedelta(days=1)


def _warned(video: Video, warning: str) -> Video:
    return msgspec.structs.replace(video, warnings=(*video.warnings, f"{video.file}: {warning}"))
