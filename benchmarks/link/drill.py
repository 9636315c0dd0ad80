"""The fault drill: a real unit, broker and office over TLS, struck while records flow.

A counter's log grows. Before each fault more lines are written to it, and the fault falls as they
go through. At the end, `export events` must give back exactly the lines that were written.

Most of a drill is waiting, for a process to start or a fault to be noticed. So `--rigs` runs
several side by side, each with its own unit, broker and office and its share of faults and records.
"""

import argparse
import csv
import random
import resource
import sqlite3
import struct
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from benchmarks.harness import SMOLTWATCH, report
from benchmarks.link.rig import (
    DUSK,
    Mosquitto,
    Office,
    Relay,
    Service,
    ask,
    unit_command,
    write_site,
)
from ingest.provisioning.credentials import grant
from ingest.store.backup import back_up, restore
from tests.brokers import free_port

UNIT = '[units.weir.counter]\nfolder = "counter.log"\nmin_pss = 40\ntimezone = "UTC"\n'
LINK_DELAY_S = 0.02  # keeps batches and acknowledgements on the wire long enough to be hit
ASK_EVERY_S = 0.08  # each asking counts a table, and rigs share the processor
PAGE_BYTES = 4096
SAY_EVERY_FAULTS = 25
YEAR_S = 365 * 86_400


class SteppedClock:
    def __init__(self, folder, name):
        library, self._file = folder / "stepped_clock.so", folder / f"{name}.step"
        source = Path(__file__).with_name("stepped_clock.c")
        if not library.exists():
            subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
        self._file.write_bytes(bytes(8))
        self.environment = {"LD_PRELOAD": str(library), "STEPPED_CLOCK": str(self._file)}

    def set(self, step_s):
        with self._file.open("r+b") as file:
            file.write(struct.pack("q", step_s))


class Drill:
    def __init__(self, folder, running, *, embedded, seed):
        self.draw, self.written = random.Random(seed), []
        self.log, self.outbox = folder / "counter.log", folder / "unit" / "outbox.sqlite"
        self.log.touch()
        port = free_port()
        self.relay = running.enter_context(Relay(port, LINK_DELAY_S))
        broker = f"embedded = {str(embedded).lower()}"
        site = write_site(folder / "office.toml", f"mqtts://127.0.0.1:{port}", UNIT, broker=broker)
        field = write_site(folder / "unit.toml", f"mqtts://127.0.0.1:{self.relay.port}", UNIT)
        grant(site, "weir")

        unit_clock, office_clock = SteppedClock(folder, "unit"), SteppedClock(folder, "office")
        broker = None if embedded else running.enter_context(Mosquitto(folder, site))
        self.office = running.enter_context(
            Office(folder, site, environment=office_clock.environment)
        )
        command = unit_command(field, self.outbox.parent)
        self.unit = running.enter_context(
            Service(command, folder / "unit.log", unit_clock.environment)
        )
        self.unit.ask_every_s = self.office.ask_every_s = ASK_EVERY_S
        self.faults = {
            "unit killed": partial(self.restart, self.unit),
            "office killed": partial(self.restart, self.office),
            "link cut": self.relay.cut,
            "link stalled": self.stall,
            "unit's disk full": partial(self.fill_disk, self.unit),
            "office's disk full": partial(self.fill_disk, self.office),
            "unit's clock stepped": partial(self.step, unit_clock),
            "office's clock stepped": partial(self.step, office_clock),
            "unit started on a full disk": self.start_on_full_disk,
            "unit's outbox damaged": partial(self.damage_card, self.outbox),
            "unit's video index damaged": partial(
                self.damage_card, self.outbox.with_name("video.sqlite")
            ),
            "office's store damaged": self.damage_store,
        }
        self.backup = folder / "backup.sqlite"
        if broker:
            self.faults["broker killed"] = partial(self.restart, broker)

    def restart(self, service):
        service.kill()
        service.start()

    def stall(self):
        self.relay.flowing.clear()
        time.sleep(self.draw.uniform(0.2, 1))
        if self.draw.random() < 0.5:
            self.relay.cut()
        self.relay.flowing.set()

    def fill_disk(self, service):
        """Every write to a file fails, or every one past some point, which tears it."""
        room = self.draw.choice([0, self.draw.randrange(200_000)])
        pid, size = service.process.pid, resource.RLIMIT_FSIZE
        before = resource.prlimit(pid, size, (room, resource.getrlimit(size)[1]))
        time.sleep(self.draw.uniform(0.5, 1.2))
        resource.prlimit(pid, size, before)

    def start_on_full_disk(self):
        self.unit.kill()
        said = self.unit.log.read_text().count("waiting for room")
        self.unit.start()
        pid, size = self.unit.process.pid, resource.RLIMIT_FSIZE
        before = resource.prlimit(pid, size, (0, resource.getrlimit(size)[1]))
        self.unit.wait_until(lambda: self.unit.log.read_text().count("waiting for room") > said)
        resource.prlimit(pid, size, before)

    def damage(self, path):
        """Empties the file, or zeroes its first page or another that holds rows."""
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # or its log might hide the damage
        content = path.read_bytes()
        with closing(sqlite3.connect(path)) as db:
            inner = [
                page
                for (page,) in db.execute("SELECT pageno FROM dbstat WHERE pagetype != 'overflow'")
            ]
        page = self.draw.choice([None, 1, self.draw.choice(inner), self.draw.choice(inner)])
        start = page and (page - 1) * PAGE_BYTES
        zeroed = page and content[:start] + bytes(PAGE_BYTES) + content[start + PAGE_BYTES :]
        path.write_bytes(zeroed or b"")

    def damage_card(self, path):
        """The unit must come back by itself, and say what happened."""
        self.unit.kill()
        self.damage(path)
        said = self.unit.log.read_text().count(f"{path.name} was damaged")
        self.unit.start()
        self.unit.wait_until(
            lambda: self.unit.log.read_text().count(f"{path.name} was damaged") > said
        )

    def damage_store(self):
        """The office must refuse it and point to `restore`. The backup lacks the latest records."""
        self.office.kill()
        self.damage(self.office.data / "store.sqlite")
        refused = subprocess.run(self.office.command, capture_output=True, text=True, timeout=120)
        if refused.returncode != 2 or "smoltwatch restore" not in refused.stderr:
            sys.exit(f"The office did not refuse its damaged store:\n{refused.stderr[-2000:]}")
        for part in self.office.data.glob("store.sqlite*"):
            part.unlink()
        restore(self.backup, self.office.data)
        self.office.start()

    def step(self, clock):
        clock.set(self.draw.choice([-1, 1]) * self.draw.choice([2, 3600, 86_400, YEAR_S]))

    def write(self, count):
        lines = []
        for _ in range(count):
            moment = DUSK + timedelta(seconds=10 * len(self.written))
            channel, pss = self.draw.randint(1, 4), self.draw.randint(20, 127)
            self.written.append((moment, channel, pss))
            lines.append(f"{moment:%d/%m/%y %H:%M:%S} 100 {channel} U {pss:03}\r\n")
        with self.log.open("a", newline="") as log:
            log.writelines(lines)

    def taken(self):
        return ask(self.outbox, "SELECT max(seq) FROM records") or 0

    def backlog(self):
        return ask(self.outbox, "SELECT count(*) FROM records WHERE acked IS NULL")

    def strike(self, name, records):
        """Returns whether records were still on their way at that moment."""
        if name == "office's store damaged":
            self.backup.unlink(missing_ok=True)
            back_up(self.office.data, self.backup)
        before = self.taken()
        self.write(records)
        # The unit reads its log once a second. Most faults wait for that, and fall just after.
        if not name.startswith("unit") or self.draw.random() < 0.5:
            self.unit.wait_until(lambda: self.taken() != before)
        time.sleep(self.draw.uniform(0, 0.25))
        on_their_way = self.taken() == before or bool(self.backlog())
        stored = self.office.stored("event")
        self.faults[name]()
        # Otherwise the next faults would fall on processes that have not started yet.
        self.office.wait_until(self.office.is_up)
        self.unit.wait_until(lambda: self.stored() >= min((stored or 0) + 1, len(self.written)))
        return on_their_way

    def stored(self):
        return self.office.stored("event") or 0

    def exported(self):
        command = [*SMOLTWATCH, "export", "events", "--data", self.office.data]
        table = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [
            (
                datetime.fromisoformat(row["time"]).astimezone(UTC),
                int(row["channel"]),
                int(row["pss"]),
            )
            for row in csv.DictReader(table.splitlines())
        ]


def run_drill(folder, *, faults, records, embedded=False, seed=0):
    """Returns the faults struck, how many hit records on their way, and those lost and doubled."""
    with ExitStack() as running:
        drill = Drill(folder, running, embedded=embedded, seed=seed)
        names = (list(drill.faults) * faults)[:faults]
        drill.draw.shuffle(names)
        drill.write(records - faults * (records // (faults + 1)))
        drill.unit.wait_until(drill.stored)
        hits = []
        try:
            for name in names:
                hits.append(drill.strike(name, records // (faults + 1)))
                if len(hits) % SAY_EVERY_FAULTS == 0:
                    print(f"rig {folder.name}: {len(hits)} of {faults} faults", file=sys.stderr)
            drill.unit.wait_until(lambda: drill.stored() >= records and drill.backlog() == 0)
        except AssertionError:  # what has not arrived by now counts as lost
            print("Delivery stopped. The unit's log ends:", drill.unit.log.read_text()[-2000:])
        written, exported = Counter(drill.written), Counter(drill.exported())
    lost, doubled = (written - exported).total(), (exported - written).total()
    return Counter(names[: len(hits)]), sum(hits), lost, doubled


def run_drills(folder, *, rigs, faults, records, embedded, seed):
    """The same, added up over rigs that run side by side."""

    def run(number):
        (folder / str(number)).mkdir()
        shares = {
            "faults": len(range(number, faults, rigs)),
            "records": len(range(number, records, rigs)),
        }
        return run_drill(
            folder / str(number), **shares, embedded=embedded, seed=seed * rigs + number
        )

    with ThreadPoolExecutor(rigs) as pool:
        struck, *totals = zip(*pool.map(run, range(rigs)), strict=True)
    return sum(struck, Counter()), *map(sum, totals)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--rigs", type=int, default=8)
    parser.add_argument("--records", type=int, default=100_000)
    parser.add_argument("--embedded", action="store_true", help="instead of Mosquitto")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        struck, hits, lost, doubled = run_drills(Path(folder), **vars(options))
    print(", ".join(f"{name} {count}" for name, count in sorted(struck.items())))
    print(f"{hits} of {struck.total()} faults fell while records were on their way")
    measured = f"{lost} lost, {doubled} doubled"
    what = f"{struck.total()} faults during {options.records:,} records"
    met = lost == doubled == 0 and struck.total() == options.faults
    sys.exit(not report(what, measured, "none of either", met))


if __name__ == "__main__":
    main()
