"""The options of the commands that read a `nights` sheet."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from estimators.season import PAPER_NIGHT_HOURS


def _night_option(help_text: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help=help_text)


SillShare = Annotated[float, typer.Option(help="Share of the run that crosses the watched sill.")]
ReviewerCv = Annotated[float, typer.Option(help="K, the mean CV between reviewers, such as 0.1.")]
VarianceOption = Annotated[
    Literal["paper", "survey"], typer.Option(help="The paper's Eq. 2, or the textbook's.")
]
Gaps = Annotated[
    Literal["week", "model"],
    typer.Option(help="Fill unsampled nights with the week's mean, or by a time-series model."),
]
MethodOption = Annotated[
    Literal["video", "visual"] | None,
    typer.Option(help="Which counts to use, where a sheet has both for the same nights."),
]
First = Annotated[datetime | None, _night_option("The season's first night, if not the sheet's.")]
Last = Annotated[datetime | None, _night_option("The season's last night, if not the sheet's.")]
Minutes = Annotated[
    float | None, typer.Option(help="Each row is a count this many minutes long, such as 20.")
]
NightHours = Annotated[float, typer.Option(help="The length of a night, for timed counts.")]
Catches = Annotated[
    Path | None,
    typer.Option(metavar="SHEET", help="Trap catches, for the weekly species and wild shares."),
]
Species = Annotated[str | None, typer.Option(help="The species to estimate from --catches.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]


@dataclass(frozen=True)
class NightsOptions:
    """How a `nights` sheet becomes a run."""

    sill_share: SillShare = 1.0
    reviewer_cv: ReviewerCv = 0.0
    variance: VarianceOption = "paper"
    method: MethodOption = None
    first: First = None
    last: Last = None
    minutes: Minutes = None
    night_hours: NightHours = PAPER_NIGHT_HOURS
    seed: Seed = 0
