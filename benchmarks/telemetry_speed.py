"""Reading and tracking, beside pandas on the same rows. Times are CPU seconds, the best of three.

python -m benchmarks.telemetry_speed
"""

import csv
import io
import re
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.harness import public_data, report
from fieldrecords.readers.logs import LogFile, LogOptions
from fieldrecords.readers.sheets import SheetOptions
from ingest.instruments.telemetry_logs import StudyOfFiles

LOTEK = "large with rollover note.TXT"
_ROW = re.compile(r"\d\d/\d\d/\d\d ")


def best_cpu_s(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """The jobs take turns, so that a change in the machine's load falls on all of them."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            started = time.process_time()
            job()
            taken.append(time.process_time() - started)
    return [min(taken) for taken in times]


def lemhi_histories(lemhi: Path) -> dict[str, str]:
    work = StudyOfFiles(lemhi / "releases.csv", UTC, {"code_step": 5}, SheetOptions())
    work.add(lemhi / "detections.csv.gz", None, lambda _bytes: None)
    tracking = work.study().tracking
    return {fish.tag.name: fish.history(tracking.stations) for fish in tracking.fish}


def lemhi_by_pandas(lemhi: Path) -> None:
    table = pd.read_csv(lemhi / "detections.csv.gz")
    pd.to_datetime(table["date"] + " " + table["time"], format="%d/%m/%y %H:%M:%S", errors="coerce")


def parse(path: Path) -> int:
    return sum(len(batch.detections) for batch in LogFile(path, LogOptions()))


def lengthened(export: str, times: int) -> str:
    """Each row again a week later, and so on, within its own section."""
    pieces = []
    for section in re.split(r"(?m)^(?=ID |End of Data)", export):
        lines = section.splitlines(keepends=True)
        rows = "".join(line for line in lines if _ROW.match(line))
        pieces += [line for line in lines if not _ROW.match(line)]
        for week in range(times):

            def later(found: re.Match[str], week: int = week) -> str:
                month, day, year = map(int, found[0].split("/"))
                return f"{date(2000 + year, month, day) + timedelta(weeks=week):%m/%d/%y} "

            pieces.append(_ROW.sub(later, rows))
    return "".join(pieces)


def pit_logs(rows: int) -> dict[str, tuple[str, str, list[int], str]]:
    """Made-up reads of 2,000 tags in each PIT format, with how pandas is to find their times."""
    start = datetime(2026, 4, 1)
    reads = [
        (start + timedelta(seconds=7 * n), f"3DD.00AB{n // 5 % 2000:06X}", f"0{n % 4 + 1}")
        for n in range(rows)
    ]
    is1001 = "".join(f"TAG: 01 {at} {t:%m/%d/%Y %H:%M:%S}.250 {tag}\n" for t, tag, at in reads)
    manager = "Scan Date   Scan Time     Reader ID  Antenna ID  HEX Tag ID\n" + "".join(
        f"{t:%m/%d/%Y  %H:%M:%S}.000  01         {at}          {tag}\n" for t, tag, at in reads
    )
    ptagis = '"Tag Code","Event Type Name","Event Site Code Value","Event Date Time Value"\n'
    ptagis += "".join(
        f'"{tag}","Observation","UPA","{t:%m/%d/%Y %I:%M:%S %p}"\n' for t, tag, _ in reads
    )
    precise = "%m/%d/%Y %H:%M:%S.%f"
    return {
        "IS1001": (is1001, " ", [3, 4], precise),
        "Device Manager": (manager, r"\s+", [0, 1], precise),
        "PTAGIS": (ptagis, ",", [3], "%m/%d/%Y %I:%M:%S %p"),
    }


def times_by_pandas(path: Path, separator: str, columns: list[int], spelling: str) -> None:
    table = pd.read_csv(path, sep=separator, header=None, skiprows=1)
    text = table[columns[0]] + " " + table[columns[1]] if columns[1:] else table[columns[0]]
    pd.to_datetime(text, format=spelling)


def main() -> bool:
    lemhi, export = public_data("lemhi"), public_data("lotek") / LOTEK
    ours = lemhi_histories(lemhi)
    published = list(csv.DictReader(io.StringIO((lemhi / "histories.csv").read_text())))
    same = sum(ours[row["tag_id"]] == row["cap_hist"] for row in published)
    met = [report("Lemhi histories", f"{same} of {len(published)}", "at least 31", same >= 31)]

    def compare(what: str, took: float, base: float, beside: str, most: float) -> None:
        measured = f"{took:.3f} s, {took / base:.1f} times {beside} {base:.3f} s"
        met.append(report(what, measured, f"at most {most} times", took <= most * base))

    times = best_cpu_s(lambda: lemhi_histories(lemhi), lambda: lemhi_by_pandas(lemhi))
    compare("Lemhi, file to histories", *times, "pandas'", 5)
    with tempfile.TemporaryDirectory() as folder:
        logs = {times: Path(folder, f"x{times}") for times in (1, 10, 100)}
        bare = Path(folder, "bare")
        for times, log in logs.items():
            log.write_text(lengthened(export.read_text(), times))
        for times in (1, 10):
            log = logs[times]
            with log.open() as lines:
                bare.write_text("".join(line for line in lines if _ROW.match(line)))
            took = best_cpu_s(
                lambda log=log: parse(log),
                lambda: pd.read_csv(bare, sep=r"\s+", header=None, names=range(8)),
                rounds=7,
            )
            compare(f"Lotek export, {parse(log):,} rows", *took, "pandas'", 5)
        took = best_cpu_s(lambda: parse(logs[100]), lambda: parse(logs[10]))
        compare("Lotek export, ten times the rows", *took, "the shorter one's", 12)
        for name, (text, separator, columns, spelling) in pit_logs(100_000).items():
            bare.write_text(text)
            took = best_cpu_s(
                lambda: parse(bare), partial(times_by_pandas, bare, separator, columns, spelling)
            )
            compare(f"{name}, {parse(bare):,} rows", *took, "pandas' with its dates", 5)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
