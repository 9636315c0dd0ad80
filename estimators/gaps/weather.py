"""Discharge and temperature, as the gap model takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.errors import EstimateError
from estimators.gaps.run_process import Floats

LARGEST_PREDICTOR = 4.0  # standard deviations: one wild reading must not decide a fill
NO_GAUGE = (
    "no discharge is given, so the lost nights are filled like ordinary ones; if they were lost "
    "to a flood, they probably had more fish"
)


@dataclass(frozen=True)
class Weather:
    """`predictors` is nights × log discharge, its rise, and temperature, each standardised.

    `rise` is the log of how much the river rose into or out of each night; NaN with no reading.
    """

    predictors: Floats
    rise: Floats


def read_weather(
    nights: Sequence[date],
    sampled: Sequence[bool],
    discharge: Mapping[date, float],
    temperature: Mapping[date, float],
    warnings: list[str],
) -> Weather:
    columns, rise = [], np.full(len(nights), np.nan)
    for name, readings in (("discharge", discharge), ("temperature", temperature)):
        if not readings:
            continue
        values = np.array([readings.get(night, np.nan) for night in nights], dtype=float)
        read = np.flatnonzero(np.isfinite(values))
        if len(read) < len(values) / 2:
            warnings.append(f"{name} is given for under half of the nights, and is not used")
            continue
        if lacking := np.count_nonzero(~np.isfinite(values) & ~np.array(sampled)):
            warnings.append(f"{name} is interpolated for {lacking} of the unsampled nights")
        values = np.interp(np.arange(len(values)), read, values[read])
        if name == "temperature":
            columns.append(values)
        elif values.min() < 0:
            raise EstimateError(f"the discharge on {nights[values.argmin()]} is negative")
        elif values.max() > 0:
            logs = np.log(values + values.mean() / 100)  # A dry channel has no logarithm.
            columns += [logs, np.diff(logs, prepend=logs[0])]
            # A night straddles two of a gauge's days, and fish move as the water starts to rise.
            rise[read] = np.maximum(columns[-1], np.diff(logs, append=logs[-1]))[read]
    varying = [(c - c.mean()) / c.std() for c in columns if c.std() > 1e-9]
    standardised = np.array(varying).reshape(len(varying), len(nights)).T
    return Weather(np.clip(standardised, -LARGEST_PREDICTOR, LARGEST_PREDICTOR), rise)
