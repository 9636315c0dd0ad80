"""What a command tells the pages: its options before it runs, and its outcome afterwards."""

from typing import Literal

from msgspec import Struct

Entry = Literal["file", "number", "date", "choice", "tick", "column", "text"]

# In a job's folder.
FILES, REQUEST, PROGRESS, OUTCOME, PLOT = "files", "words.json", "done", "outcome.json", "plot.png"


class Option(Struct, frozen=True):
    name: str
    flag: str | None  # None for the files that the command takes first
    help: str
    entry: Entry
    required: bool
    default: str = ""
    choices: tuple[str, ...] = ()
    several: bool = False
    of_reading: bool = False  # says how the sheet is laid out, not what to estimate

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").capitalize()


class Example(Struct, frozen=True):
    files: dict[str, str]  # paths, by option
    answers: dict[str, str]


class Method(Struct, frozen=True):
    name: str
    title: str
    heading: str
    summary: str
    about: tuple[str, ...]  # paragraphs
    options: tuple[Option, ...]
    example: Example
    gives_total: bool  # whether its `estimate` is a number of fish to set beside other methods'
    direction: Literal["up", "down"] | None  # of the fish that it counts, where that is known

    @property
    def files(self) -> list[Option]:
        return [option for option in self.options if option.entry == "file"]


class Block(Struct, frozen=True):
    """A table, or with no columns a line of text."""

    text: str = ""
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()


class Total(Struct, frozen=True):
    group: str  # the value of the `by` column, if there is one
    estimate: float
    low: float | None
    high: float | None


class WantedColumn(Struct, frozen=True):
    name: str
    required: bool
    header: str | None = None  # the one that it was found under


class Outcome(Struct):
    problem: str | None = None
    blocks: list[Block] = []
    warnings: list[str] = []
    totals: list[Total] = []
    wanted: list[WantedColumn] = []
    preview: Block | None = None  # the sheet's first rows
