"""What the `smoltwatch estimate METHOD SHEET` commands share: options, groups, errors and output.

@app.command("petersen")
@sheet_command
def petersen(job: SheetJob, method: str = "ricker") -> None:
    job.run(job.read(["marked", "catch", "recaptured"]), estimate, table, draw)
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

import typer

from estimators.errors import EstimateError
from fieldrecords.errors import InputError
from ingest.sheets.methods.lines import naming_lines
from smoltwatch.terminal import LISTENER, JsonFlag, print_json, print_table, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from fieldrecords.readers.sheets import Sheet, SheetOptions

Result = TypeVar("Result")

_FISH_KEYS = ("estimate", "se", "low", "high")
_NET_PARTS = ("nightly", "weeks")  # of a run, in which more fish may go back than come
_SPELLINGS = {
    "--date-order": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    | {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"},
    "--dash": {"zero": "zero", "gap": "gap"},
    "--decimal": {"point": "point", "comma": "comma"},
}


def _reading_option(metavar: str, help_text: str) -> Any:
    return typer.Option(metavar=metavar, help=help_text, rich_help_panel="Reading the sheet")


SheetArgument = Annotated[Path, typer.Argument(metavar="SHEET", help="A CSV, TSV or xlsx file.")]
ByOption = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Estimate each value of this column apart.")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf file.")
]
DateOrderOption = Annotated[
    str | None,
    _reading_option("dmy|mdy|ymd", "How to read 04/05/2026, if the column leaves it open."),
]
DashOption = Annotated[str | None, _reading_option("zero|gap", "What a lone dash stands for.")]
DecimalOption = Annotated[
    str | None, _reading_option("point|comma", "The decimal mark, if 1,234 could be either number.")
]
WorksheetOption = Annotated[str | None, _reading_option("NAME", "Which worksheet of a workbook.")]
ColumnOption = Annotated[
    list[str] | None,
    _reading_option("OURS=HEADER", "Which header holds a column, as in count=Sockeye. Repeatable."),
]
WhereOption = Annotated[
    list[str] | None,
    _reading_option("HEADER=VALUE", "Keep only these rows, as in species=coho. Repeatable."),
]
AddRowsFlag = Annotated[
    bool,
    typer.Option(
        "--add-rows", help="Add up the rows of each day.", rich_help_panel="Reading the sheet"
    ),
]
YearOption = Annotated[
    int | None, _reading_option("YYYY", "The year of dates that have none, such as 1-Jul.")
]


def sheet_options(
    date_order: str | None = None,
    dash: str | None = None,
    decimal: str | None = None,
    worksheet: str | None = None,
    column: Sequence[str] | None = None,
    where: Sequence[str] | None = None,
    add_rows: bool = False,
    year: int | None = None,
) -> "SheetOptions":
    """The reader's options from the words typed on the command line."""
    from fieldrecords.readers.sheets import SheetOptions
    from fieldrecords.readers.sheets.headers import split_pairs

    def meaning(flag: str, word: str | None) -> Any:
        if word is not None and word.lower() not in _SPELLINGS[flag]:
            choices = ", ".join(dict.fromkeys(_SPELLINGS[flag].values()))
            raise InputError(f"{flag} is {word!r}, which is not one of {choices}")
        return word and _SPELLINGS[flag][word.lower()]

    return SheetOptions(
        meaning("--date-order", date_order),
        meaning("--dash", dash),
        meaning("--decimal", decimal),
        worksheet,
        split_pairs("--column", column or (), "count=Smolts"),
        split_pairs("--where", where or (), "species=coho"),
        add_rows,
        year,
    )


@dataclass(frozen=True)
class ResultTable:
    """A result as a person reads it. `footer` lines are printed beneath."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    footer: Sequence[str] = ()


def fish(number: float | None) -> str:
    """A number of fish in a table."""
    return "" if number is None else f"{number:,.0f}"


def interval(low: float, high: float) -> str:
    return f"{fish(low)} to {fish(high)}"


@dataclass(frozen=True)
class SheetJob:
    """The options that every sheet command has."""

    path: Path
    by: str | None
    as_json: bool
    plot: Path | None
    options: "SheetOptions"

    def read(
        self, required: Sequence[str], optional: Sequence[str] = (), *, path: Path | None = None
    ) -> "Sheet":
        """Reads the command's sheet, or a second one at `path` with the same options."""
        from fieldrecords.readers.sheets import add_up_days, read_sheet
        from fieldrecords.readers.sheets.years import with_year_column

        options = self.options if path is None else replace(self.options, worksheet=None)
        sheet = None
        try:
            sheet = read_sheet(
                path or self.path, required, optional, options=options, companion=path is not None
            )
        finally:
            if path is None and (listener := LISTENER.get()):
                listener.sheet(self.path, required, optional, options, sheet)
        if self.by and self.by.casefold() == "year" and path is None:
            sheet = with_year_column(sheet)
        if options.add_rows and path is None:
            sheet = add_up_days(sheet, self.by)
        for note in sheet.notes:
            warn(note)
        return sheet

    def run(
        self,
        sheet: "Sheet",
        estimate: Callable[["Sheet"], Result],
        table: Callable[[Result], ResultTable | Sequence[ResultTable]],
        draw: Callable[["Axes", Result], None],
    ) -> None:
        """Estimates the sheet, or each group of it, and shows the results."""
        results = {}
        for label, rows in (sheet.groups(self.by) if self.by else {"": sheet}).items():
            with naming_lines(rows, self._prefix(label)):
                results[label] = estimate(rows)
                _check_numbers(_plain(results[label]))
        self.show(results, table, draw)

    def show(
        self,
        results: Mapping[str, Result],
        table: Callable[[Result], ResultTable | Sequence[ResultTable]],
        draw: Callable[["Axes", Result], None],
    ) -> None:
        """Prints and plots results, keyed by group, or by "" when there is no `--by`."""
        plain = {label: _plain(result) for label, result in results.items()}
        _check_numbers(list(plain.values()))
        if listener := LISTENER.get():
            listener.results(plain)
        if self.plot:
            from smoltwatch.plots import save_plot

            save_plot(self.plot, results, draw)
        if self.as_json:
            print_json({"groups": plain} if self.by else plain[""])
        for label, result in results.items():
            if not self.as_json:
                _print_tables(table(result), f"{self.by} {label}" if self.by else None)
            for warning in plain[label].get("warnings", ()):
                warn(f"{self._prefix(label)}{warning}")

    def _prefix(self, label: str) -> str:
        return f"{self.by} {label!r}: " if self.by else ""


def _print_tables(tables: ResultTable | Sequence[ResultTable], title: str | None) -> None:
    for table in [tables] if isinstance(tables, ResultTable) else tables:
        print_table(table.columns, table.rows, title=title)
        title = None
        for line in table.footer:
            print("".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in line))
        print()


def _plain(result: object) -> dict[str, Any]:
    import msgspec

    return cast(dict[str, Any], msgspec.to_builtins(result, enc_hook=lambda v: v.tolist()))


def _check_numbers(value: object, key: str = "result", *, is_net: bool = False) -> None:
    """The last guard: an estimator should have refused such input, with a better reason."""
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            _check_numbers(inner, inner_key, is_net=is_net or inner_key in _NET_PARTS)
    elif isinstance(value, list | tuple):
        for inner in value:
            _check_numbers(inner, key, is_net=is_net)
    elif isinstance(value, float | int):
        if not math.isfinite(value):
            raise EstimateError(f"these numbers give no finite value for {key!r}")
        if value < 0 and key in _FISH_KEYS and not is_net:
            raise EstimateError(f"these numbers give a negative value for {key!r}")


def _job(
    sheet: SheetArgument,
    by: ByOption = None,
    as_json: JsonFlag = False,
    plot: PlotOption = None,
    date_order: DateOrderOption = None,
    dash: DashOption = None,
    decimal: DecimalOption = None,
    worksheet: WorksheetOption = None,
    column: ColumnOption = None,
    where: WhereOption = None,
    add_rows: AddRowsFlag = False,
    year: YearOption = None,
) -> SheetJob:
    if plot:
        from smoltwatch.plots import check_plot_path

        check_plot_path(plot)
    options = sheet_options(date_order, dash, decimal, worksheet, column, where, add_rows, year)
    return SheetJob(sheet, by, as_json, plot, options)


def _parameters(function: Callable[..., object]) -> list[inspect.Parameter]:
    found = inspect.signature(function, eval_str=True).parameters.values()
    return [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in found]


def sheet_command(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command SHEET and the shared options, which reach it as its first argument.

    An argument whose type is a dataclass stands for an option for each of its fields.
    """
    job, *own = _parameters(command)
    builders: dict[str, Callable[..., object]] = {
        p.name: cast(type, p.annotation) for p in own if is_dataclass(p.annotation)
    }
    builders[job.name] = _job
    parts = {name: _parameters(builder) for name, builder in builders.items()}
    # A command may have its own --year, which then also serves for reading the sheet.
    own_names = {p.name for p in own}
    shared = [p for p in parts[job.name] if p.name not in own_names]
    parameters = [*(part for p in own for part in parts.get(p.name, [p])), *shared]
    parameters.sort(key=lambda parameter: parameter.name != "sheet")

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        for name, builder in builders.items():
            arguments[name] = builder(**{p.name: arguments[p.name] for p in parts[name]})
        command(**{p.name: arguments[p.name] for p in (job, *own)})

    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {p.name: p.annotation for p in parameters}
    return with_options
