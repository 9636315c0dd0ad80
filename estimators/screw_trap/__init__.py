"""A run from a trap's catch per hour and its efficiency (Dolphin 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_shares
from estimators.missed_days import LONGEST_SEASON_DAYS
from estimators.petersen import few_recaptures_warning
from estimators.screw_trap.catch_per_hour import Flags, Floats
from estimators.screw_trap.diel_periods import PERIODS, clock_fits_longitude
from estimators.screw_trap.efficiency import (
    SECCHI_WARNING,
    AverageEfficiency,
    Efficiency,
    SecchiCurve,
    yearly_efficiency,
)
from estimators.screw_trap.interval import efficiency_error, interval, sampling_error
from estimators.screw_trap.residence import Release, Residence, check_releases, residence_times
from estimators.screw_trap.sets import TrapSeason, TrapSet, TrapSite
from estimators.screw_trap.timing import OriginTiming, origin_timing


@dataclass(frozen=True)
class ScaledRun:
    """The run, scaled so that its hatchery fish equal the number released."""

    estimate: float
    se: float | None
    low: float | None
    high: float | None
    hatchery: float
    wild: float


@dataclass(frozen=True)
class PeriodCatch:
    period: str
    hours: float
    fished_hours: float
    catch: float
    catch_per_hour: float | None
    estimate: float


@dataclass(frozen=True)
class DayPassage:
    date: date
    fished_hours: float
    estimate: float
    hatchery: float
    wild: float


@dataclass(frozen=True)
class TrapEstimate:
    """`se` and the limits are None where there are too few sets or fish to give them."""

    estimate: float
    se: float | None
    low: float | None
    high: float | None
    hatchery: float
    wild: float
    efficiency: float  # over the season, where it varies with Secchi depth
    efficiency_from: Literal["given", "year", "average", "secchi"]
    fished_share: float | None  # from the first day with a recapture to the last
    average: AverageEfficiency | None
    secchi: SecchiCurve | None
    scaled: ScaledRun | None
    residence: Residence | None
    periods: tuple[PeriodCatch, ...]
    days: tuple[DayPassage, ...]
    warnings: tuple[str, ...]
    timing: OriginTiming | None


def screw_trap(
    sets: Sequence[TrapSet],
    site: TrapSite,
    *,
    efficiency: Efficiency | None = None,
    releases: Sequence[Release] = (),
) -> TrapEstimate:
    """The run = Σ over periods of catch per hour × hours / efficiency.

    With no `efficiency`, the season's own is found from the `releases` of marked hatchery fish.
    The paper gives no interval; this one is a jackknife over sets, with the efficiency's error.
    """
    season = TrapSeason(sets, site, [release.day for release in releases])
    catches = season.catches
    every = np.ones(len(sets), dtype=bool)
    released = sum(release.marked for release in releases)
    if releases:
        _check_against_releases(sets, releases, season)
    elif efficiency is None:
        raise EstimateError("give an efficiency, or releases of marked fish to measure it")
    per_set = _efficiency_of_sets(sets, efficiency)

    def passage(used: Flags) -> Floats:
        """Hatchery and wild fish passing in each period, by the sets that are used."""
        passing = season.expand(catches / per_set[:, None], used)[0]
        if efficiency is not None:
            return passing
        share = _fished_share(season, catches, used) or 1
        return passing / yearly_efficiency(released, float(catches[used, 0].sum()), share)

    def scaled_run(used: Flags) -> float:
        hatchery, wild = passage(used).sum(axis=0).tolist()
        if not hatchery:
            raise EstimateError("no marked fish were recaptured")
        return float(released * (1 + wild / hatchery))

    passing = passage(every)
    hatchery, wild = passing.sum(axis=0).tolist()
    total = hatchery + wild
    full_catch, borrowed_hours = season.expand(catches, every)
    days = _days(season, passing, every)
    error = sampling_error(season, lambda used: passage(used).sum(), of_ratio=efficiency is None)

    scaled = residence = None
    if releases and hatchery:
        run = scaled_run(every)
        limits = interval(run, sampling_error(season, scaled_run, of_ratio=True))
        scaled = ScaledRun(run, *limits, hatchery=released, wild=run - released)
        residence = residence_times(releases, {day.date: day.hatchery for day in days})

    warnings = _efficiency_warnings(sets, efficiency) + _effort_warnings(borrowed_hours)
    warnings += _release_warnings(hatchery, released, residence)
    if not clock_fits_longitude(days[0].date, site.longitude, site.zone):
        warnings.append("the longitude does not fit the time zone; west is negative")
    if error is None:
        warnings.append("there are too few sets or fish to give an interval")
    return TrapEstimate(
        total,
        *interval(total, error, efficiency_error(total, sets, per_set, efficiency)),
        hatchery=hatchery,
        wild=wild,
        efficiency=float(full_catch.sum() / total if total else per_set.mean()),
        efficiency_from=_source(efficiency),
        fished_share=_fished_share(season, catches, every),
        average=efficiency if isinstance(efficiency, AverageEfficiency) else None,
        secchi=efficiency if isinstance(efficiency, SecchiCurve) else None,
        scaled=scaled,
        residence=residence,
        periods=_periods(season, catches, passing, every),
        days=days,
        timing=origin_timing(
            [d.date for d in days], [d.hatchery for d in days], [d.wild for d in days]
        ),
        warnings=tuple(warnings),
    )


def _source(efficiency: Efficiency | None) -> Literal["given", "year", "average", "secchi"]:
    if isinstance(efficiency, SecchiCurve):
        return "secchi"
    if isinstance(efficiency, AverageEfficiency):
        return "average"
    return "year" if efficiency is None else "given"


def _check_against_releases(
    sets: Sequence[TrapSet], releases: Sequence[Release], season: TrapSeason
) -> None:
    check_releases(releases)
    for release in releases:
        if not 0 <= (season.dates[-1] - release.day).days <= LONGEST_SEASON_DAYS:
            raise EstimateError(f"the release of {release.day} is not of the season of these sets")
    recaptured = 0.0
    for row in season.in_time_order.tolist():
        recaptured += sets[row].recaptured
        at_large = sum(r.marked for r in releases if r.day <= sets[row].end.date())
        if recaptured > at_large:
            raise EstimateError(
                f"{recaptured:,.0f} recaptured by this set, but only {at_large:,} released", row=row
            )


def _efficiency_of_sets(sets: Sequence[TrapSet], efficiency: Efficiency | None) -> Floats:
    """All ones where the season's own efficiency is still to be found."""
    if not isinstance(efficiency, SecchiCurve):
        value = efficiency.efficiency if isinstance(efficiency, AverageEfficiency) else efficiency
        check_shares(efficiency=value)
        return np.full(len(sets), value or 1.0)
    values = []
    for row, trap_set in enumerate(sets):
        with blaming(row):
            if trap_set.secchi_cm is None:
                raise EstimateError("the set has no Secchi depth")
            check_amounts(secchi_cm=trap_set.secchi_cm)
            values.append(efficiency.efficiency(trap_set.secchi_cm))
            check_shares(efficiency=values[-1])
    return np.array(values)


def _by_day(by_period: Floats) -> Floats:
    by_day: Floats = by_period.reshape(-1, len(PERIODS), *by_period.shape[1:]).sum(axis=1)
    return by_day


def _fished_share(season: TrapSeason, catches: Floats, used: Flags) -> float | None:
    marked_days = np.flatnonzero(_by_day(season.caught(catches, used))[:, 0])
    if not len(marked_days):
        return None
    passage = slice(marked_days[0], marked_days[-1] + 1)
    fished = _by_day(season.fished_hours(used))[passage].sum()
    return min(1.0, float(fished / _by_day(season.hours)[passage].sum()))


def _days(season: TrapSeason, passing: Floats, used: Flags) -> tuple[DayPassage, ...]:
    hours, fished = _by_day(season.hours), _by_day(season.fished_hours(used)).tolist()
    return tuple(
        DayPassage(season.dates[day], fished[day], hatchery + wild, hatchery, wild)
        for day, (hatchery, wild) in enumerate(_by_day(passing).tolist())
        if hours[day]
    )


def _periods(
    season: TrapSeason, catches: Floats, passing: Floats, used: Flags
) -> tuple[PeriodCatch, ...]:
    columns = season.hours, season.fished_hours(used), season.caught(catches, used), passing
    periods = []
    for index, name in enumerate(PERIODS):
        hours, fished, catch, run = (float(c[index :: len(PERIODS)].sum()) for c in columns)
        periods.append(
            PeriodCatch(name, hours, fished, catch, catch / fished if fished else None, run)
        )
    return tuple(periods)


def _efficiency_warnings(sets: Sequence[TrapSet], efficiency: Efficiency | None) -> list[str]:
    if efficiency is None:
        return few_recaptures_warning(sum(trap_set.recaptured for trap_set in sets))
    if isinstance(efficiency, AverageEfficiency):
        return []
    if not isinstance(efficiency, SecchiCurve):
        return ["the efficiency is taken as exact, and its error is in no interval"]
    least, most = efficiency.range_cm
    warnings = [SECCHI_WARNING]
    if beyond := sum(not least <= (trap_set.secchi_cm or 0) <= most for trap_set in sets):
        warnings.append(
            f"{beyond} of the sets lie outside the trials' {least:g} to {most:g} cm, and take "
            "the efficiency at the nearer end"
        )
    return warnings


def _effort_warnings(borrowed_hours: Floats) -> list[str]:
    return [
        f"no set fished the {name}: its {hours:,.0f} hours take the catch rate of the hours "
        "around them, which is wrong if fish favour a time of day"
        for index, name in enumerate(PERIODS)
        if (hours := borrowed_hours[index :: len(PERIODS)].sum()) >= 1
    ]


def _release_warnings(hatchery: float, released: int, residence: Residence | None) -> list[str]:
    warnings = []
    if released and not hatchery:
        warnings.append("no marked fish were recaptured, so the run is not scaled to the release")
    if released and round(hatchery) > released:
        warnings.append(
            f"{hatchery:,.0f} hatchery fish are estimated to have passed, but {released:,} were "
            "released: the estimate scaled to the release is likelier"
        )
    if residence and residence.unexplained >= 1:
        warnings.append(
            f"residence times leave out {residence.unexplained:,.0f} marked fish that were "
            "estimated to pass when none were left upstream"
        )
    return warnings
