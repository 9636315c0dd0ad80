"""The size of a run from one release of marked fish and one catch."""

import math
from dataclasses import dataclass
from typing import Literal

from estimators.errors import EstimateError
from estimators.input_checks import check_amounts, check_part
from estimators.limits import Z_95, widened

PetersenMethod = Literal["ricker", "simple", "chapman"]

# With this many recaptures or fewer the estimate runs low (Robson and Regier 1964).
FEW_RECAPTURES = 7
# The range of Dolphin's (2005) Figure 11.
MORTALITIES = (0.05, 0.10, 0.15, 0.20, 0.25)


@dataclass(frozen=True)
class WildRun:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class IfMarksDied:
    """The run, had this share of the hatchery's fish died above the trap."""

    mortality: float
    estimate: float
    wild: float
    overestimate: float  # how far the estimate that ignores the deaths is above this, as a share


@dataclass(frozen=True)
class PetersenEstimate:
    """The size of a run, marked fish included.

    `se` is its standard error, and `low` and `high` are its 95% limits.
    """

    estimate: float
    se: float
    low: float
    high: float
    method: PetersenMethod
    migrating_marks: float
    hatchery: float
    wild: WildRun
    sensitivity: tuple[IfMarksDied, ...]
    warnings: tuple[str, ...]


def petersen(
    marked: float,
    catch: float,
    recaptured: float,
    *,
    method: PetersenMethod = "chapman",
    hatchery: float | None = None,
    residuals: float = 0,
    residuals_se: float = 0,
) -> PetersenEstimate:
    """The run, marks included, from M marks and a catch of C that holds R of them.

    - ricker: (M+1)(C+1)/(R+1), with Poisson limits on R (Newcomb and Coon 1997)
    - simple: MC/R, with Seber's variance (Dolphin 2005)
    - chapman: (M+1)(C+1)/(R+1) − 1, with Seber's variance

    M is `marked` less the `residuals` that stayed upstream. `hatchery` is every hatchery fish
    released, marked or not (by default, the marked); the rest of the run is wild.
    """
    check_amounts(marked=marked, hatchery=hatchery, residuals=residuals, residuals_se=residuals_se)
    check_part("residuals", residuals, "marked", marked)
    marks = marked - residuals
    if residuals:
        check_part("recaptured", recaptured, "marked less residuals", marks)
    check_recaptures(marks, catch, recaptured)
    estimate = _run_size(marks, catch, recaptured, method)
    se, low, high = _sampling_error(marks, catch, recaptured, method)

    released = marks if hatchery is None else hatchery * marks / marked
    marks_cv = residuals_se / marks
    wild = max(0.0, estimate - released)
    wild_limits = widened(wild, max(0.0, low - released), max(0.0, high - released), marks_cv)
    low, high = widened(estimate, low, high, marks_cv)

    warnings = few_recaptures_warning(recaptured)
    if recaptured == catch:
        warnings.append("every fish caught was marked, so the interval allows for too few others")
    if released > estimate:
        warnings.append(
            f"the hatchery released more fish ({released:,.0f}) than the whole run is estimated "
            "to hold, so the wild run is shown as 0"
        )
    sensitivity = []
    for mortality in MORTALITIES:
        if (alive := marks * (1 - mortality)) >= recaptured:
            run = _run_size(alive, catch, recaptured, method)
            wild_run = max(0.0, run - released * (1 - mortality))
            sensitivity.append(IfMarksDied(mortality, run, wild_run, estimate / run - 1))
    return PetersenEstimate(
        estimate=estimate,
        se=math.hypot(se, estimate * marks_cv),
        low=low,
        high=high,
        method=method,
        migrating_marks=marks,
        hatchery=released,
        wild=WildRun(wild, *wild_limits),
        sensitivity=tuple(sensitivity),
        warnings=tuple(warnings),
    )


def check_recaptures(marked: float, catch: float, recaptured: float) -> None:
    check_amounts(marked=marked, catch=catch, recaptured=recaptured)
    check_part("recaptured", recaptured, "marked", marked)
    check_part("recaptured", recaptured, "catch", catch)
    if recaptured < 1:
        raise EstimateError("no marked fish were recaptured, so the trap's efficiency is unknown")


def few_recaptures_warning(recaptured: float, place: str = "") -> list[str]:
    if recaptured > FEW_RECAPTURES:
        return []
    return [
        f"{place}only {recaptured:g} recaptured: with {FEW_RECAPTURES} or fewer, the estimate "
        "tends to run low and its interval is not reliable"
    ]


def chapman(marked: float, catch: float, recaptured: float) -> float:
    return (marked + 1) * (catch + 1) / (recaptured + 1) - 1


def seber_variance(marked: float, catch: float, recaptured: float) -> float:
    """(M+1)(C+1)(M−R)(C−R) / ((R+1)²(R+2))"""
    spread = (marked + 1) * (catch + 1) * (marked - recaptured) * (catch - recaptured)
    return spread / ((recaptured + 1) ** 2 * (recaptured + 2))


def _run_size(marked: float, catch: float, recaptured: float, method: PetersenMethod) -> float:
    match method:
        case "simple":
            return marked * catch / recaptured
        case "chapman":
            return chapman(marked, catch, recaptured)
        case "ricker":
            return chapman(marked, catch, recaptured) + 1
    raise EstimateError(f"the method is {method!r}; it must be ricker, simple or chapman")


def _sampling_error(
    marked: float, catch: float, recaptured: float, method: PetersenMethod
) -> tuple[float, float, float]:
    """The standard error and limits. The run cannot be fewer than the fish that were handled."""
    estimate = _run_size(marked, catch, recaptured, method)
    if method == "ricker":
        se = estimate * math.sqrt((catch - recaptured) / ((catch + 1) * (recaptured + 2)))
        middle, reach = recaptured + 1.92, Z_95 * math.sqrt(recaptured + 1)
        low = _run_size(marked, catch, middle + reach, method)
        high = _run_size(marked, catch, middle - reach, method)
    else:
        se = math.sqrt(seber_variance(marked, catch, recaptured))
        low, high = estimate - Z_95 * se, estimate + Z_95 * se
    return se, max(low, marked + catch - recaptured), high
