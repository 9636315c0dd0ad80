"""What the cameras that worked say of one that did not. Counts are cameras × nights, or NaN."""

import numpy as np

from estimators.gaps.run_process import Floats


def shares_of(cameras: Floats) -> Floats:
    """Each camera's share of the fish, from the nights on which all worked if there are any."""
    working = ~np.isnan(cameras)
    if (together := working.all(axis=0)).any():
        working = working & together
    # Half a fish keeps a camera that has seen none from a share of zero.
    fish = np.abs(np.where(working, cameras, 0)).sum(axis=1) + 0.5
    means = fish / np.maximum(working.sum(axis=1), 1)
    return np.asarray(means / means.sum())


def companion_of(others: Floats, shares: Floats) -> Floats:
    """What the other cameras together saw, making up for any that were dead. NaN if all were."""
    watched = shares @ ~np.isnan(others) / shares.sum()
    return np.asarray(np.nansum(others, axis=0) / np.where(watched > 0, watched, np.nan))
