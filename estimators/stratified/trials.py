"""A season's trials with marks: which of them measure the trap, and how their weeks are pooled."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from estimators.errors import EstimateError
from estimators.petersen import FEW_RECAPTURES
from estimators.stratified.schooling import dispersion

# A trial is used if the trap was fishing while at least this share of its marks went by.
LEAST_EXPOSED = 0.5
# A release that should have had this many recaptures, and has no row of them, awaits its sheet.
AWAITED_RECAPTURES = 5
# A stratum needs this many recaptures for each fish in a school, or its estimate runs high.
LEAST_RECAPTURES = 10
# Scatter beyond schools of this size is more likely a true change, which pooling would hide.
LARGEST_POOLED_SCHOOL = 4


@dataclass(frozen=True)
class MarkTrial:
    """Marks let go before `night`, and those caught by nights since: 0 is that same night.

    `recaptures` is empty where nothing has been reported, not even 0.
    """

    night: date
    marked: int
    recaptures: Mapping[int, int]


@dataclass(frozen=True)
class Trial:
    """`marked` counts only the marks that went by while the trap was fishing."""

    night: date
    marked: float
    recaptured: int


def usable_trials(
    trials: Sequence[MarkTrial], fished: Mapping[date, float]
) -> tuple[list[Trial], list[str]]:
    """The trials in time order, and warnings. `fished` is the share of each night that was."""
    if not trials:
        raise EstimateError(
            "no marked fish have been released, so the trap's efficiency is unknown"
        )
    delays: Counter[int] = Counter()
    for trial in trials:
        if (recaptured := sum(trial.recaptures.values())) > trial.marked:
            raise EstimateError(
                f"{recaptured:,} fish were recaptured from the {trial.marked:,} released on "
                f"{trial.night}"
            )
        delays.update(trial.recaptures)
    if not delays.total():
        raise EstimateError(
            "no marked fish have been recaptured, so the trap's efficiency is unknown"
        )
    efficiency = delays.total() / sum(trial.marked for trial in trials if trial.recaptures)
    usable, warnings = [], []
    for trial in sorted(trials, key=lambda trial: trial.night):
        passing = (n * fished.get(trial.night + timedelta(late), 0) for late, n in delays.items())
        exposed, recaptured = sum(passing) / delays.total(), sum(trial.recaptures.values())
        if exposed < LEAST_EXPOSED:
            warnings.append(
                f"the release of {trial.night} is not used: the trap has no catch for most of the "
                "time in which its marks went by"
            )
        elif not trial.recaptures and trial.marked * efficiency >= AWAITED_RECAPTURES:
            warnings.append(
                f"the release of {trial.night} is not used until its recaptures are entered; if "
                "there were none, enter 0"
            )
        else:
            usable.append(Trial(trial.night, max(trial.marked * exposed, recaptured), recaptured))
    if not (recaptured := sum(trial.recaptured for trial in usable)):
        raise EstimateError("no release with recaptures was made while the trap was fishing")
    if recaptured <= FEW_RECAPTURES:
        warnings.append(f"the whole season rests on {recaptured} recaptures")
    return usable, warnings


def pool_weeks(weeks: Sequence[Sequence[Trial]]) -> list[range]:
    """Runs of neighbouring weeks that each have marks enough.

    Enough is judged by the recaptures that the season's efficiency would give. Pooling until the
    true recaptures reach a number would stop on lucky weeks, and bias the run low.
    """
    trials = [(trial.marked, trial.recaptured) for week in weeks for trial in week]
    if not any(recaptured for _, recaptured in trials):
        raise EstimateError("no release with recaptures was made while the trap was fishing")
    efficiency = sum(back for _, back in trials) / sum(marked for marked, _ in trials)
    needed = LEAST_RECAPTURES * min(dispersion(trials), LARGEST_POOLED_SCHOOL)
    tested = [at for at, week in enumerate(weeks) if week]
    starts, expected, recaptured = [0], 0.0, 0
    for at, following in pairwise([*tested, len(weeks)]):
        expected += efficiency * sum(trial.marked for trial in weeks[at])
        recaptured += sum(trial.recaptured for trial in weeks[at])
        if expected >= needed and recaptured > FEW_RECAPTURES / 2:
            # Weeks with no release go to the nearer one that has one.
            starts.append((at + following) // 2 + 1)
            expected, recaptured = 0.0, 0
    return [range(*ends) for ends in pairwise([*(starts[:-1] or [0]), len(weeks)])]
