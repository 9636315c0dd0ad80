"""What the commands of the population models share: the seed, the progress bar and side sheets."""

from typing import TYPE_CHECKING, Annotated

import typer

from smoltwatch.commands.sheet_command import fish, interval

if TYPE_CHECKING:
    from estimators.models.posterior import Convergence, Interval
    from fieldrecords.readers.sheets import Sheet

SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
FISH_COLUMNS = ("estimate", "SE", "95% interval")


def fish_cells(total: "Interval") -> list[str]:
    return [fish(total.estimate), fish(total.se), interval(total.low, total.high)]


def share_cells(share: "Interval") -> list[str]:
    return [f"{share.estimate:.3f}", f"{share.low:.3f} to {share.high:.3f}"]


def convergence_line(convergence: "Convergence") -> str:
    return (
        f"Posterior medians. R-hat {convergence.r_hat:.3f}; "
        f"{convergence.effective_draws:,} effective draws of {convergence.draws:,}."
    )


def rows_for_group(sheet: "Sheet", by: str | None, group: "Sheet") -> "Sheet":
    """A side sheet's rows for one `--by` group: those that name it, and those that name none."""
    if by is None or not sheet.has(by):
        return sheet
    wanted = (group.labels(by)[0] or "").casefold()
    labels = sheet.labels(by)
    return sheet.take(
        [row for row, name in enumerate(labels) if not name or name.casefold() == wanted]
    )
