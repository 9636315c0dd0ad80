"""An infrared lamp on a GPIO pin, lit through the night window."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from device.sources.source import Finding, SourceContext
from fieldrecords.nights import NightWindow


def is_night(window: NightWindow, now: datetime | None) -> bool:
    """A unit that does not know the time takes it for night: a lost one cannot be repeated."""
    return now is None or window.night_of(now) is not None


@dataclass(frozen=True)
class Lamp:
    gpio: int
    window: NightWindow
    name = "lamp"
    live = True

    def run(self, context: SourceContext) -> None:
        with self._switch() as switch:
            try:
                switch.value = is_night(self.window, context.now())
                while context.wait(1):
                    switch.value = is_night(self.window, context.now())
            finally:
                switch.off()

    def check(self) -> Iterator[Finding]:
        try:
            self._switch().close()
        except OSError as error:
            remedy = "Install smoltwatch[pi], and put this user in the group gpio."
            yield Finding("lamp", str(error), remedy)
        else:
            yield Finding("lamp", f"GPIO {self.gpio} can be driven")

    def _switch(self) -> Any:
        try:
            import gpiozero
        except ImportError:
            raise OSError("gpiozero is not installed") from None
        try:
            with warnings.catch_warnings(action="ignore"):  # one for each pin library it lacks
                return gpiozero.OutputDevice(self.gpio)
        except Exception as error:  # each pin library has errors of its own
            raise OSError(f"GPIO {self.gpio}: {error}") from None
