"""`smoltwatch read`: what a counter's or a receiver's log holds."""

import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.readers.pit_codes import TEST_TAG_PREFIX
from smoltwatch.commands.log_options import ZoneOption, reading, warn_of_rejections, zone_named
from smoltwatch.commands.sheet_command import (
    ColumnOption,
    DateOrderOption,
    WhereOption,
    sheet_options,
)
from smoltwatch.terminal import JsonFlag, print_table, warn

if TYPE_CHECKING:
    from fieldrecords.readers.logs import LogFile
    from fieldrecords.records.instruments import Logged

app = typer.Typer()

_MOST_SHOWN = 15
_FOR_IDS_ONLY = ("source", "zone_stated", "repeat", "by_serial")


@app.command("read")
def read(
    file: Annotated[Path, typer.Argument(help="A log in any known format, gzipped or not.")],
    tz: ZoneOption = None,
    as_json: JsonFlag = False,
    date_order: DateOrderOption = None,
    column: ColumnOption = None,
    where: WhereOption = None,
) -> None:
    """Read a resistivity counter's, a radio receiver's or a PIT reader's log."""
    from fieldrecords.readers.logs import LogFile, LogOptions

    given = sheet_options(date_order, column=column, where=where)
    options = LogOptions(zone_named(tz)).as_sheet(given)
    with reading([file]) as advance:
        log = LogFile(file, options, advance=advance)
        show = _as_json(log) if as_json else _as_table(log)
    show()
    warn_of_rejections(log.name, log.rejected)
    for warning in log.warnings:
        warn(warning)
    if tz and log.parser.zone_stated:
        cause = "an SRX1200 logs UTC" if "lotek" in log.parser.name else "the header names a zone"
        warn(f"{cause}, so --tz is not used; a receiver's `timezone` can overrule that")


def _plain(record: "Logged") -> dict[str, object]:
    from msgspec.structs import asdict

    fields = asdict(record)
    for name in _FOR_IDS_ONLY:
        fields.pop(name, None)
    fields["time"] = record.time.isoformat()
    if fields.get("tag"):
        fields["code"] = None
    for name in ("power", "conductivity"):
        if isinstance(value := fields.get(name), float) and value.is_integer():
            fields[name] = int(value)
    return fields


def _as_json(log: "LogFile") -> Callable[[], None]:
    """The records wait on disk, so that memory stays flat and a refusal prints nothing."""
    from msgspec.json import encode

    records = tempfile.TemporaryFile()  # noqa: SIM115  `show` closes it
    battery: list[dict[str, object]] = []
    for batch in log:
        battery += map(_plain, batch.battery)
        if rows := [_plain(record) for record in (*batch.events, *batch.detections)]:
            records.write(b"," * bool(records.tell()) + encode(rows)[1:-1])

    def show() -> None:
        head = {"format": log.parser.name, "serial": log.parser.serial, "rejected": log.rejected}
        rest = {"battery": battery, "warnings": log.warnings}
        sys.stdout.flush()
        sys.stdout.buffer.write(encode(head | rest)[:-1] + b',"records":[')
        with records:
            records.seek(0)
            shutil.copyfileobj(records, sys.stdout.buffer)
        sys.stdout.buffer.write(b"]}\n")
        sys.stdout.buffer.flush()

    return show


def _as_table(log: "LogFile") -> Callable[[], None]:
    kinds: Counter[str] = Counter()
    signals: Counter[tuple[float | None, int | None, int]] = Counter()
    pit_tags: Counter[str] = Counter()
    receivers: Counter[str] = Counter()
    ends = []
    for batch in log:
        kinds.update("dummy fish" if e.dummy else _EVENT_NAMES[e.direction] for e in batch.events)
        signals.update((d.frequency, d.channel, d.code) for d in batch.detections if not d.tag)
        pit_tags.update(d.tag for d in batch.detections if d.tag)
        receivers.update(d.receiver for d in batch.detections)
        kinds["tags marked"] += len(batch.tags)
        rows = (*batch.events, *batch.detections)
        sound = [row.time for row in rows if not row.clock_suspect]
        ends += [min(sound), max(sound)] if sound else []
        kinds.update(
            {"clock suspect": len(rows) - len(sound), "battery reports": len(batch.battery)}
        )
    facts: list[tuple[str, object]] = [("serial number", log.parser.serial)]
    facts += [("first", min(ends).isoformat()), ("last", max(ends).isoformat())] if ends else []
    counts = {"detections": receivers.total()}
    if len(receivers) > 1:
        counts |= {f"  at {name}": rows for name, rows in receivers.most_common(_MOST_SHOWN)}
    counts["of test tags"] = sum(n for t, n in pit_tags.items() if t.startswith(TEST_TAG_PREFIX))
    counts |= kinds
    facts += [(name, f"{count:,}") for name, count in counts.items() if count]
    facts.append(("rejected lines", f"{len(log.rejected):,}"))

    def show() -> None:
        print_table([log.parser.title, ""], [fact for fact in facts if fact[1]], title=log.name)
        if signals:
            print()
            print_table(
                ["MHz", "channel", "code", "detections"],
                [
                    (mhz and f"{mhz:.3f}", channel, code, f"{count:,}")
                    for (mhz, channel, code), count in signals.most_common(_MOST_SHOWN)
                ],
                title=_commonest(len(signals), "signals"),
            )
        if pit_tags:
            print()
            print_table(
                ["PIT tag", "detections"],
                [(tag, f"{count:,}") for tag, count in pit_tags.most_common(_MOST_SHOWN)],
                title=_commonest(len(pit_tags), "tags"),
            )

    return show


def _commonest(count: int, what: str) -> str | None:
    return f"The commonest of {count:,} {what}" if count > _MOST_SHOWN else None


_EVENT_NAMES = {"up": "upstream events", "down": "downstream events", "event": "other events"}
