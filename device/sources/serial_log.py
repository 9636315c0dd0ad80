"""A counter or a receiver on a serial port. Every byte is kept on disk before it is read."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import msgspec
import serial

from device.sources.log_delivery import Delivery
from device.sources.source import Finding, SourceContext
from fieldrecords.instruments import Installed
from fieldrecords.readers.logs import Batch, LogReader

PORT_DOWN = "port down"
READ_TIMEOUT_S = 0.5
REOPEN_S = 1.0  # what the instrument sends while the port is shut is lost
LISTEN_S = 2.0  # for `doctor`

if sys.platform == "win32":
    _SettingRefused = OSError
else:
    from termios import error as _SettingRefused
_PORT_ERRORS = (OSError, ValueError, _SettingRefused)  # ValueError: a speed that the port lacks


class _Place(msgspec.Struct):
    """Every line of the raw file before `offset` has been committed."""

    file: str = ""
    offset: int = 0
    context: list[str] = []


class SerialLog:
    live = True

    def __init__(self, instrument: Installed, delivery: Delivery, raw_folder: Path) -> None:
        self.name = instrument.name
        self._instrument, self._delivery, self._raw_folder = instrument, delivery, raw_folder
        self._port_name = str(instrument.settings.port)

    def run(self, context: SourceContext) -> None:
        reader = LogReader(
            self._port_name, self._instrument.options, formats=self._instrument.formats, live=True
        )
        line = _Line(context, reader, self._delivery, self._raw_folder)
        line.catch_up()
        while context.wait():
            try:
                with self._open(READ_TIMEOUT_S) as port:
                    context.on_restart(port.close)
                    while context.wait():
                        context.watching()
                        context.report(line.problem)
                        line.take(port.read(port.in_waiting or 1))
            except _PORT_ERRORS as error:
                line.break_off()
                context.watching(blind=PORT_DOWN)
                context.report(f"{self._port_name}: {_cause(error)}")
                context.wait(REOPEN_S)

    def check(self) -> Iterator[Finding]:
        what = f"{self._instrument.kind} {self.name}"
        try:
            with self._open(LISTEN_S) as port:
                heard = port.read(200)
        except _PORT_ERRORS as error:
            remedy = (
                "check the cable and the port's name (ls /dev/serial/by-id), that this user is "
                "in the group dialout, and that no running unit holds the port"
            )
            yield Finding(what, f"{self._port_name}: {_cause(error)}", remedy)
            return
        if sum(byte > 126 or byte < 9 for byte in heard) > max(4, len(heard) / 4):
            remedy = "set `baud` and `framing` to the instrument's own"
            yield Finding(what, f"{self._port_name} sends bytes that are not text", remedy)
        else:
            yield Finding(what, f"{self._port_name} is open and sent {len(heard)} bytes")

    def _open(self, timeout_s: float) -> serial.Serial:
        settings = self._instrument.settings
        bits, parity, stop_bits = list(settings.framing)
        return _Port(
            self._port_name,
            settings.baud,
            int(bits),
            parity,
            int(stop_bits),
            timeout=timeout_s,
            exclusive=True,  # two readers would each get half of the bytes
        )


class _Port(serial.Serial):  # type: ignore[misc]
    def _reset_input_buffer(self) -> None:
        """pyserial empties the buffer on opening, but what waits there may be fish."""


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if "exclusively lock" in str(error):
        return "another program has the port"
    return os.strerror(number) if number else str(error)


class _Line:
    """Writes the bytes to a file a day, and commits their records with the place in that file."""

    def __init__(
        self, context: SourceContext, reader: LogReader, delivery: Delivery, folder: Path
    ) -> None:
        self._context, self._reader, self._delivery, self._folder = (
            context,
            reader,
            delivery,
            folder,
        )
        self._place = msgspec.json.decode(context.position() or b"{}", type=_Place)
        self._size = self._place.offset
        self._disk_problem: str | None = None

    @property
    def problem(self) -> str | None:
        if self._reader.is_holding and self._reader.parser:
            return "its dates do not show day from month: set `date_order` in the site file"
        return self._disk_problem

    def catch_up(self) -> None:
        """Reads what was kept but not committed when the unit last stopped."""
        self._reader.resume(self._place.context)
        path = self._folder / self._place.file
        if path.is_file():
            with path.open("rb") as file:
                self._size = file.seek(min(self._size, path.stat().st_size))
                while data := file.read(1 << 16):
                    self._size += len(data)
                    self._commit(self._reader.feed(data))
        # A line that was under way stays open: its end may be waiting in the port's buffer.

    def take(self, data: bytes) -> None:
        if data:
            self._keep(data)
            self._commit(self._reader.feed(data))

    def break_off(self) -> None:
        """The rest of a line that was under way will not come."""
        if self._reader.unfinished:
            self._commit(self._reader.finish())

    def _keep(self, data: bytes) -> None:
        now = self._context.now()
        name = f"{now.astimezone(self._reader.options.zone):%Y-%m-%d}.log" if now else "undated.log"
        try:
            if name != self._place.file and (self._is_between_lines() or not self._place.file):
                self._folder.mkdir(parents=True, exist_ok=True)
                (self._folder / name).touch()
                self._size = (self._folder / name).stat().st_size
                self._place = _Place(name, self._size, self._place.context)
                self._context.commit(positions={"": msgspec.json.encode(self._place)})
            with (self._folder / self._place.file).open("ab") as file:
                file.write(data)
                self._size = file.tell()
            self._disk_problem = None
        except OSError as error:  # the fish matter more than their raw bytes
            self._disk_problem = f"cannot keep raw bytes in {self._folder}: {error.strerror}"

    def _is_between_lines(self) -> bool:
        return not self._reader.unfinished and not self._reader.is_holding

    def _commit(self, batch: Batch) -> None:
        parser = self._reader.parser
        context = self._place.context
        if self._is_between_lines():
            self._place = _Place(self._place.file, self._size, parser.context[:] if parser else [])
        if batch.records or batch.rejected or context != self._place.context:
            position = {"": msgspec.json.encode(self._place)}
            self._delivery.commit(self._context, batch, position, self._reader.name)
