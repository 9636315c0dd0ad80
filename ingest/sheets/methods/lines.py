"""Points an estimator's complaint at the line of the sheet that caused it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from estimators.errors import EstimateError

if TYPE_CHECKING:
    from fieldrecords.readers.sheets import Sheet


@contextmanager
def naming_lines(sheet: "Sheet", group: str = "") -> Iterator[None]:
    """Turns an estimator's complaint about item `row` into one about that line of the sheet."""
    try:
        yield
    except EstimateError as error:
        from fieldrecords.readers.sheets.rows import advice_on_repeats

        advice = ""
        if error.row is not None and "twice" in str(error):
            advice = advice_on_repeats(sheet, error.row)
        raise sheet.error(f"{group}{error}{advice}", error.row) from None
