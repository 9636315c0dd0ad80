"""Ten times the rows through `smoltwatch fish` and `import`: CPU time and peak memory.

python -m benchmarks.telemetry_import          # a tenth of the Lemhi table, then ten times that
python -m benchmarks.telemetry_import --full   # the whole table, then 6,969,300 rows (minutes)
"""

import gzip
import json
import sys
import tempfile
from itertools import islice
from pathlib import Path

from benchmarks.harness import SMOLTWATCH, TimedCommand, public_data, report, run

SITE = """\
[site]
name = "lemhi"
timezone = "UTC"
season = [2018-10-01, 2019-04-30]
[telemetry]
code_step = 5
""" + "".join(f"[units.{name}.receivers.{name}]\n" for name in ("LH1", "CA1", "TR1", "RR1", "NF1"))


def write_table(path: Path, source: Path, every: int, copies: int) -> None:
    """Each copy is on a frequency of its own, so that no row is a repeat of another."""
    with path.open("w") as table:
        for copy in range(copies):
            with gzip.open(source, "rt") as lines:
                header = next(lines)
                table.write(header * (copy == 0))
                for line in islice(lines, 0, None, every):
                    cells = line.split(",")
                    cells[5] = str(5 + copy)
                    table.write(",".join(cells))


def main(full: bool) -> bool:
    lemhi = public_data("lemhi")
    runs: dict[tuple[str, int], TimedCommand] = {}
    with tempfile.TemporaryDirectory() as name:
        site, table = Path(name, "site.toml"), Path(name, "table.csv")
        site.write_text(SITE)
        for copies in (1, 10):
            write_table(table, lemhi / "detections.csv.gz", 1 if full else 10, copies)
            tags = ("--tags", lemhi / "releases.csv", "--code-step", 5)
            runs["fish", copies] = run([*SMOLTWATCH, "fish", table, *tags])
            where = ("--site", site, "--data", Path(name, f"office{copies}"))
            runs["import", copies] = run([*SMOLTWATCH, "import", table, *where, "--json"])
    longest = runs["import", 10]
    added = json.loads(longest.output)["files"][0]["added"]
    memory = f"{longest.peak_mb:.0f} MB"
    met = [report(f"Importing {added:,} rows", memory, "under 300 MB", longest.peak_mb < 300)]
    for command in ("fish", "import"):
        short, long = (runs[command, copies].cpu_s for copies in (1, 10))
        measured = f"{long:.1f} s, {long / short:.1f} times {short:.1f} s"
        what = f"`{command}` on ten times the rows"
        met.append(report(what, measured, "at most 12 times", long <= 12 * short))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main("--full" in sys.argv))
