"""Escapement from repeated snorkel counts and radio telemetry (Korman et al. 2011, 2.2.3)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Literal

import numpy as np

from estimators.errors import EstimateError
from estimators.limits import Z_95
from estimators.models import require_numpyro
from estimators.models.posterior import (
    Convergence,
    Floats,
    Interval,
    Progress,
    summarise,
    unidentified,
)
from estimators.models.snorkel_inputs import (
    ORIGINS,
    AnglerCatch,
    RunWindow,
    Swim,
    TaggedFish,
    check_catch,
    check_fish,
    check_swims,
)
from estimators.models.snorkel_submodels import Submodel, compare_submodels

if TYPE_CHECKING:
    from estimators.models.snorkel_model import RunCurve

MIN_SWIMS = 3  # the size, peak and spread of the run
MAX_SWIMS = 60
# Past this share of the run, the curve's tail matters more than the counts do.
MAX_SHARE_AFTER_LAST_SWIM = 0.4
# In simulation the interval holds at the Cheakamus's scatter, four times a Poisson's variance.
# Nothing shows that it holds beyond that.
MAX_DISPERSION = 4
# A delta-method error past this, in logs, means a ridge in the likelihood and not a peak.
MAX_LOG_SE = 2


@dataclass(frozen=True)
class Escapement(Interval):
    """The posterior's median and limits, with its mean and the maximum of the likelihood.

    The latter has delta-method limits on the log scale, and is None if there is no clear peak.
    """

    mean: float
    maximum_likelihood: Interval | None


@dataclass(frozen=True)
class FittedSwim:
    date: date
    counted: int
    tags_seen: int
    tags_present: int
    visibility_per_discharge: float | None
    detection: float | None  # from visibility and discharge
    present: Interval


@dataclass(frozen=True)
class RunDay:
    """Fish present with their 95% limits, and by stock the shares arrived and departed so far.

    The last three are the data beside the fit. Tagged fish of every year are placed by model day.
    """

    date: date
    present: float
    low: float
    high: float
    arrived: dict[str, float]
    departed: dict[str, float]
    survey_life_days: float
    wild_share: float | None
    wild_share_of_catch: float | None
    tags_departing: dict[str, int]
    tag_lives_days: list[float]


@dataclass(frozen=True)
class SnorkelEstimate(Escapement):
    """One year's spawners by stock, with the fit to each swim and the run day by day."""

    year: int
    stocks: dict[str, Escapement]
    swims: list[FittedSwim]
    days: list[RunDay]
    submodels: list[Submodel]
    convergence: Convergence
    warnings: list[str]


def snorkel_escapement(
    swims: Sequence[Swim],
    fish: Sequence[TaggedFish],
    catch: Sequence[AnglerCatch] = (),
    *,
    year: int | None = None,
    window: RunWindow | None = None,
    arrival: Literal["beta", "deviate"] = "beta",
    detection_curve: tuple[float, float] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SnorkelEstimate:
    """The spawners of one year, by default the latest. Other years lend their telemetry.

        present = escapement × (share arrived − share departed)
        count ~ Poisson(detection × present)

    Departure follows from arrival and survey life; detection from the tags seen and from
    visibility / discharge, by a curve that is estimated unless `detection_curve` gives its
    (ratio at which half are seen, slope). Anglers' catch splits the run into wild and hatchery
    fish. Korman et al. (2011), Table 2.2.
    """
    window = window or RunWindow()
    check_swims(swims, window)
    check_fish(fish, window)
    check_catch(catch, window)
    if year is None:
        year = max((window.year(swim.date) for swim in swims), default=0)
    own = sorted((s for s in swims if window.year(s.date) == year), key=lambda swim: swim.date)
    others = [swim for swim in swims if window.year(swim.date) != year]
    _check_year(own, others, year, detection_curve)
    landed = [period for period in catch if window.year(period.date) == year]
    leavers = _stocks(fish, landed, window, year)

    require_numpyro()
    from estimators.models import sampling, snorkel_fit, snorkel_model

    layout = snorkel_fit.lay_out(
        own,
        others,
        fish,
        list(leavers.values()),
        landed if len(leavers) == 2 else [],
        window=window,
        deviate=arrival == "deviate",
        detection_curve=detection_curve,
    )
    best = snorkel_fit.maximise(layout, np.random.default_rng(seed))
    start = {"place": np.clip(best.place, 0.02, 0.98)}
    posterior = sampling.sample(
        snorkel_model.escapement, layout.run, start, seed=seed, progress=progress
    )

    def escapement(stocks: Floats) -> Escapement:
        draws = posterior.draws["escapement"] @ stocks
        most_likely = _delta_method(stocks, best.escapement, best.covariance)
        return Escapement(
            **vars(summarise(draws)), mean=float(draws.mean()), maximum_likelihood=most_likely
        )

    total = escapement(np.ones(len(leavers)))
    result = SnorkelEstimate(
        **vars(total),
        year=year,
        stocks=dict(zip(leavers, map(escapement, np.eye(len(leavers))), strict=True)),
        swims=_fitted_swims(own, posterior.draws, window),
        days=_days(posterior.draws, layout.run, list(leavers), window, year),
        submodels=compare_submodels(swims, fish, window),
        convergence=posterior.convergence,
        warnings=posterior.convergence.warnings(),
    )
    result.warnings.extend(_warnings(result, curve_is_given=detection_curve is not None))
    if catch and not landed:
        result.warnings.append(
            f"the anglers' catch has nothing for {year}, so the run is not split"
        )
    return result


def _check_year(
    own: Sequence[Swim], others: Sequence[Swim], year: int, curve: tuple[float, float] | None
) -> None:
    if not MIN_SWIMS <= len(own) <= MAX_SWIMS:
        raise EstimateError(
            f"the model needs from {MIN_SWIMS} to {MAX_SWIMS} swims in {year}, not {len(own)}"
        )
    if not any(swim.untagged for swim in own):
        raise EstimateError(f"no untagged fish were counted in {year}")
    has_clarity = any(swim.visibility_per_discharge for swim in own)
    if curve and not (0 < curve[0] < math.inf and 0 <= curve[1] < math.inf):
        raise EstimateError("a detection curve needs a ratio above 0 and a slope of 0 or more")
    if curve and not has_clarity:
        raise EstimateError(f"a detection curve needs visibility and discharge for {year}")
    lent = curve or any(swim.tags_seen and swim.visibility_per_discharge for swim in others)
    if not any(swim.tags_seen for swim in own) and not (has_clarity and lent):
        raise EstimateError(
            f"no tags were seen in {year}, so detection is unknown: give visibility and "
            "discharge, with other years' tagged swims or a detection curve"
        )


def _stocks(
    fish: Sequence[TaggedFish],
    landed: Sequence[AnglerCatch],
    window: RunWindow,
    year: int,
) -> dict[str, list[TaggedFish]]:
    """The stocks that can be told apart, each with the tagged fish that show its departure."""
    by_origin: dict[str, list[TaggedFish]] = {
        origin: [one for one in fish if one.origin == origin] for origin in ORIGINS
    }
    hatchery_landed = any(period.hatchery for period in landed)
    if hatchery_landed and any(period.wild for period in landed):
        return by_origin
    hatchery_tagged = any(
        (when := one.entry or one.present_from or one.departure) and window.year(when) == year
        for one in by_origin["hatchery"]
    )
    if hatchery_landed or hatchery_tagged or not by_origin["wild"]:
        return {"all": list(fish)}
    # With no sign of hatchery fish this year, those of other years say nothing about it.
    return {"wild" if any(period.wild for period in landed) else "all": by_origin["wild"]}


def _delta_method(
    stocks: Floats, escapements: Floats, covariance: Floats | None
) -> Interval | None:
    if covariance is None:
        return None
    total, se = float(stocks @ escapements), math.sqrt(stocks @ covariance @ stocks)
    if se / total > MAX_LOG_SE:
        return None
    factor = math.exp(Z_95 * se / total)
    return Interval(total, se, total / factor, total * factor)


def _fitted_swims(
    swims: Sequence[Swim], draws: Mapping[str, Floats], window: RunWindow
) -> list[FittedSwim]:
    present = draws["present"].sum(axis=1)
    return [
        FittedSwim(
            swim.date,
            swim.untagged + swim.tags_seen,
            swim.tags_seen,
            swim.tags_present,
            swim.visibility_per_discharge,
            float(detection) if swim.visibility_per_discharge else None,
            summarise(present[:, window.day(swim.date) - 1]),
        )
        for swim, detection in zip(swims, np.median(draws["detection"], axis=0), strict=True)
    ]


def _days(
    draws: Mapping[str, Floats],
    run: "RunCurve",
    stocks: Sequence[str],
    window: RunWindow,
    year: int,
) -> list[RunDay]:
    low, present, high = np.quantile(draws["present"].sum(axis=1), [0.025, 0.5, 0.975], axis=0)
    arrived, departed = (
        draws[name].mean(axis=0).cumsum(axis=1) for name in ("arrival", "departure")
    )
    life_days, wild_share = (np.median(draws[name], axis=0) for name in ("life_days", "wild_share"))
    return [
        RunDay(
            window.date_of(index + 1, year),
            float(present[index]),
            float(low[index]),
            float(high[index]),
            dict(zip(stocks, arrived[:, index].tolist(), strict=True)),
            dict(zip(stocks, departed[:, index].tolist(), strict=True)),
            float(life_days[index]),
            float(wild_share[index]) if len(stocks) == 2 else None,
            float(run.wild_catch[index] / landed) if (landed := run.whole_catch[index]) else None,
            dict(zip(stocks, map(int, run.departures[:, index]), strict=True)),
            run.survey_life_days[run.entry_day == index + 1].tolist(),
        )
        for index in range(len(present))
    ]


def _warnings(fit: SnorkelEstimate, *, curve_is_given: bool) -> list[str]:
    found = unidentified("the escapement", fit, "It needs more tags, or swims later in the run")
    if len(fit.stocks) == 2 and not found:
        for name, stock in fit.stocks.items():
            found += unidentified(f"the {name} escapement", stock, "It needs more angler catch")
    if fit.maximum_likelihood is None:
        found.append("the likelihood has no clear peak, so the estimate leans on the priors")

    last = next(day for day in fit.days if day.date == fit.swims[-1].date)
    arrived = np.average(
        list(last.arrived.values()), weights=[stock.estimate for stock in fit.stocks.values()]
    )
    if 1 - arrived > MAX_SHARE_AFTER_LAST_SWIM:
        found.append(f"{1 - arrived:.0%} of the run is estimated to have come after the last swim")

    expected = [(s.counted, s.detection * s.present.estimate) for s in fit.swims if s.detection]
    squares = sum((count - mean) ** 2 / max(mean, 1) for count, mean in expected)
    if (dispersion := squares / max(len(expected) - MIN_SWIMS, 1)) > MAX_DISPERSION:
        found.append(
            f"the counts vary {dispersion:.1f} times as much as chance explains, so the interval "
            "may be too narrow: look at the plot, and try the deviate model of arrival"
        )
    if curve_is_given:
        found.append("the detection curve was taken as exact, so the interval omits its error")
    return found
