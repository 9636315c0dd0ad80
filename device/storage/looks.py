"""How the office and `doctor` ask a running camera what it sees: by files in its folder.

The camera belongs to its own process, and `doctor` is another program altogether.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from fieldrecords.whole_file import write_whole


@dataclass(frozen=True)
class LookRequest:
    folder: Path
    asker: Literal["office", "doctor"]

    @property
    def _question(self) -> Path:
        return self.folder / f"{self.asker}-asks"

    @property
    def _answer(self) -> Path:
        return self.folder / f"{self.asker}-answer"

    def ask(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self._answer.unlink(missing_ok=True)
        if not self.is_open:
            self._question.touch()

    @property
    def is_open(self) -> bool:
        return self._question.exists()

    def answer(self, content: bytes) -> None:
        self._question.unlink(missing_ok=True)
        write_whole(self._answer, content)

    def collect(self) -> bytes | None:
        """The answer, once."""
        try:
            content = self._answer.read_bytes()
        except FileNotFoundError:
            return None
        self._answer.unlink(missing_ok=True)
        return content
