"""The serial driver on a real pseudo-terminal, and the follower of folders and growing logs."""

import gzip
import logging
import os
import tty

import pytest

from device.sources import log_folder, serial_log
from device.sources.instruments import instrument_sources
from fieldrecords.records.instruments import Battery, CounterEvent, Detection
from fieldrecords.records.watch import Span
from tests import logs
from tests.device.running import records_in, run_source
from tests.logs import ids, read
from tests.office import make_site

LINES = [line.encode() + b"\r\n" for line in logs.LOGIE.splitlines()]


class Cable:
    """Like /dev/serial/by-id, its name stays while the device behind it comes and goes."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self._wire, self._port = os.openpty()
        tty.setraw(self._port)
        self.path.symlink_to(os.ttyname(self._port))

    def pull(self):
        self.path.unlink()
        os.close(self._wire)
        os.close(self._port)

    def send(self, data):
        os.write(self._wire, data)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    for module, name in (
        (serial_log, "READ_TIMEOUT_S"),
        (serial_log, "REOPEN_S"),
        (log_folder, "POLL_S"),
    ):
        monkeypatch.setattr(module, name, 0.02)


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path / "ttyUSB0")
    yield cable
    cable.pull()


def source_of(folder, table):
    site = make_site(folder, cameras="", more=table)
    (source,) = instrument_sources(site, "weir", folder / "data")
    return source


def counter_on(cable, more=""):
    table = f'[units.weir.counter]\nport = "{cable.path}"\nmin_pss = 50\n{more}'
    return source_of(cable.path.parent, table)


def raw(folder, name="counter"):
    return b"".join(path.read_bytes() for path in sorted(folder.glob(f"data/raw/{name}/*")))


def test_split_lines_and_noise_give_the_events_of_the_file(tmp_path, cable, caplog):
    caplog.set_level(logging.INFO)
    sent = b"\xff\x00" + b"".join(LINES[:2]) + b"\x13\xfe\r\n" + b"".join(LINES[2:]) + LINES[1]
    with run_source(counter_on(cable), tmp_path / "data") as run:
        for at in range(0, len(sent), 19):
            cable.send(sent[at : at + 19])
            run.until(lambda at=at: raw(tmp_path) == sent[: at + 19])
    assert ids(run.records(CounterEvent)) == ids(read(logs.LOGIE, source="counter").events)
    assert "line 3: the line holds bytes that are not text" in caplog.text
    assert caplog.messages[-1].endswith(
        "2 up and 1 down at PSS 50 or more; escapement so far 2 at efficiency 0.80"
    )


def test_a_cable_pulled_and_put_back(tmp_path, cable):
    with run_source(counter_on(cable), tmp_path / "data") as run:
        cable.send(LINES[0] + LINES[1][:-3])
        run.until(lambda: raw(tmp_path).endswith(b"U 09"))
        cable.pull()
        run.until(lambda: "No such file" in (run.status.problem or ""))
        cable.plug_in()
        cable.send(LINES[3][1:] + LINES[6])
        run.until(lambda: len(run.records(CounterEvent)) == 2 and not run.status.problem)
    assert [event.pss for event in run.records(CounterEvent)] == [40, 105]
    assert {span.blind for span in run.records(Span)} == {None, "port down"}


def test_bytes_kept_but_not_committed_are_read_after_a_restart(tmp_path, cable, caplog):
    caplog.set_level(logging.INFO)
    with run_source(counter_on(cable), tmp_path / "data") as run:
        cable.send(LINES[1])
        run.until(lambda: run.records(CounterEvent))
    with next(tmp_path.glob("data/raw/counter/*")).open("ab") as file:
        file.write(LINES[3] + LINES[6][:10])
    cable.send(LINES[6][10:])
    with run_source(counter_on(cable, "efficiency = 0.5"), tmp_path / "data") as run:
        run.until(lambda: len(run.records(CounterEvent)) == 3)
    assert "2 up and 1 down at PSS 50 or more; escapement so far 4 " in caplog.messages[-1]


def test_another_line_ending(tmp_path, cable):
    with run_source(counter_on(cable, 'line_end = "\\u0003"'), tmp_path / "data") as run:
        cable.send(LINES[0].strip() + b"\x03")
        assert run.until(lambda: run.records(CounterEvent))[0].pss == 40


def test_a_receiver_on_a_port_remembers_its_scan_table_across_a_restart(tmp_path, cable):
    table = f'[units.weir.receivers.R1]\nport = "{cable.path}"\n'
    head, _, rest = logs.SRX800.partition("05/15/26  09:30")
    with run_source(source_of(tmp_path, table), tmp_path / "data") as run:
        cable.send(head.encode())
        run.until(lambda: len(run.records(Detection)) == 3)
    with run_source(source_of(tmp_path, table), tmp_path / "data") as run:
        cable.send(f"05/15/26  09:30{rest}{logs.SRX800}".encode())
        run.until(lambda: len(raw(tmp_path, "R1")) == 2 * len(logs.SRX800))
    expected = read(logs.SRX800, source="R1").detections
    assert ids(run.records(Detection)) == ids(expected)
    assert [d.frequency for d in run.records(Detection)] == [d.frequency for d in expected]


def test_doctor_names_a_missing_port_and_a_wrong_speed(tmp_path, cable, monkeypatch):
    monkeypatch.setattr(serial_log, "LISTEN_S", 0.05)
    assert next(counter_on(cable).check()).remedy is None
    cable.send(bytes(range(128, 256)) * 2)
    assert "baud" in next(counter_on(cable).check()).remedy
    cable.pull()
    assert "cable" in next(counter_on(cable).check()).remedy
    cable.plug_in()


@pytest.fixture
def station(tmp_path):
    (tmp_path / "logs").mkdir()
    return source_of(tmp_path, '[units.weir.receivers.R1]\nfolder = "logs"\n')


def drain(source, folder):
    with run_source(source, folder / "data", draining=True) as run:
        assert run.ended() is None
    return records_in(folder / "data", Detection)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def test_a_folder_of_overlapping_downloads(tmp_path, station):
    earlier = logs.SRX800[: logs.SRX800.index("05/15/26  09:30")]
    (tmp_path / "logs/first.txt").write_text(earlier.rstrip())
    (tmp_path / "logs/notes.txt").write_text("The battery was changed.\n")
    assert len(drain(station, tmp_path)) == 3
    (tmp_path / "logs/may").mkdir()
    (tmp_path / "logs/may/second.gz").write_bytes(gzip.compress(logs.SRX800.encode()))
    assert ids(drain(station, tmp_path)) == ids(read(logs.SRX800, source="R1").detections)
    assert len(records_in(tmp_path / "data", Battery)) == 1


def test_a_log_that_grows_between_runs_cut_anywhere(tmp_path, station):
    start = len(logs.SRX800_SETTINGS)
    for length in [10, *range(start + 65, len(logs.SRX800), 53), len(logs.SRX800)]:
        (tmp_path / "logs/log").write_text(logs.SRX800[:length])
        found = drain(station, tmp_path)
    assert ids(found) == ids(read(logs.SRX800, source="R1").detections)


@pytest.mark.parametrize("rotation", ["renamed", "copied and emptied"])
@pytest.mark.parametrize("folder", ["logs", "logs/rx.log"])
def test_a_growing_log_survives_rotation(tmp_path, rotation, folder):
    log = tmp_path / "logs/rx.log"
    log.parent.mkdir()
    row = "05/14/26  09:00:{:02}         1      23             A1      66\n".format
    log.write_text(logs.SRX800_SETTINGS + row(1) + row(2)[:30])
    station = source_of(tmp_path, f'[units.weir.receivers.R1]\nfolder = "{folder}"\n')
    with run_source(station, tmp_path / "data") as run:
        run.until(lambda: run.records(Detection))
        append(log, row(2)[30:] + row(2))
        run.until(lambda: len(run.records(Detection)) == 3)
        append(log, row(3))
        if rotation == "renamed":
            log.rename(log.with_suffix(".log.1"))
        else:
            log.with_suffix(".log.1").write_bytes(log.read_bytes())
        log.write_text(row(4))
        run.until(lambda: len(run.records(Detection)) == 5)
    found = sorted((d.time.second, d.frequency) for d in run.records(Detection))
    assert found == [(second, 149.32) for second in (1, 2, 2, 3, 4)]


def test_a_table_with_open_dates_waits_for_the_setting(tmp_path, station):
    (tmp_path / "logs/table.csv").write_text("date,time,code\n04/05/26,09:00:00,7\n")
    with run_source(station, tmp_path / "data", draining=True) as run:
        assert "date_order" in run.ended().cause
    told = source_of(tmp_path, '[units.weir.receivers.R1]\nfolder = "logs"\ndate_order = "dmy"\n')
    assert [d.time.month for d in drain(told, tmp_path)] == [5]


def test_a_pit_reader_on_a_serial_port(tmp_path, cable):
    table = f'[units.weir.receivers.pit]\nport = "{cable.path}"\nbaud = 115200\n'
    sent = logs.IS1001.replace("\n", "\r\n").encode().replace(b"TAG: 01 03", b"\xfeTAG: 01 03")
    with run_source(source_of(tmp_path, table), tmp_path / "data") as run:
        for at in range(0, len(sent), 50):
            cable.send(sent[at : at + 50])
            run.until(lambda at=at: raw(tmp_path, "pit") == sent[: at + 50])
    found = run.records(Detection)
    assert [(d.tag, d.antenna) for d in found] == [
        ("3DD.00AB12CD01", "02"),
        ("3DD.00AB12CD02", "03"),
    ]
    assert ids(found) == ids(read(logs.IS1001, source="pit").detections)


def test_a_moved_orions_old_rows_go_to_the_receiver_that_logged_them(tmp_path):
    (tmp_path / "logs").mkdir()
    undescribed = "2026-05-15   12:00:00   99    2    149.320   LOTEK    41    -102\n"
    moved = logs.ORION.replace("09:00:01   12", "09:00:01   11") + undescribed
    (tmp_path / "logs" / "orion").write_text(moved)
    table = (
        '[units.weir.receivers.upper]\nfolder = "logs"\nserial = 12\n'
        "[units.weir.receivers.lower]\nserial = 11\n"
    )
    with run_source(source_of(tmp_path, table), tmp_path / "data") as run:
        run.until(lambda: len(records_in(tmp_path / "data", Detection)) == 2)
    assert [d.source for d in run.records(Detection)] == ["lower", "upper"]
