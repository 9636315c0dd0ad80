"""A Gaussian process for one series of nightly counts, from which unsampled nights are drawn.

On the scale (count + 1)^0.2 the series is a smooth rise and fall, plus pulses that last a few
nights, plus nightly noise, plus straight-line effects of any predictors. How large and how
long-lived each part is differs between rivers, so the draws average over many such shapes, each
weighted by how well it explains the sampled nights.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

# Near a logarithm, as runs vary in proportion to their size; a true logarithm makes so much of
# the small counts at a season's ends that intervals at the peak explode.
POWER = 0.2
SHAPES = 64
# The prior is even, on a log scale, over each range. Variances are relative to that of the
# pulses and the noise together.
SEASON_NIGHTS = (6.0, 30.0)
SEASON_VARIANCE = (0.3, 12.0)
PULSE_NIGHTS = (1.0, 8.0)
NOISE_TO_PULSE = (0.03, 1.8)
PREDICTOR_VARIANCE = (0.01, 2.0)
LEVEL_VARIANCE = 10.0  # So large that the counts alone decide the level.
# Before any data, nights differ by a CV of about 0.5. This counts for two nights, and keeps a
# few counts that happen to agree from promising certainty.
PRIOR_CV, PRIOR_NIGHTS = 0.5, 2


@dataclass(frozen=True)
class Noise:
    """The random numbers behind a set of draws: a normal for each draw and night.

    Series that share them err together on the nights that they all lack.
    """

    normals: Floats
    seed: int

    @classmethod
    def draw(cls, draws: int, nights: int, seed: int) -> "Noise":
        half = np.random.default_rng(seed).standard_normal((draws // 2, nights))
        return cls(np.stack([half, -half], axis=1).reshape(-1, nights), seed)  # Mirrored pairs.


def _transform(counts: Floats, typical: float) -> Floats:
    return np.asarray((((counts + 1) / (typical + 1)) ** POWER - 1) / POWER)


def _untransform(values: Floats, typical: float) -> Floats:
    return np.asarray(
        np.maximum(np.maximum(1 + POWER * values, 0) ** (1 / POWER) * (typical + 1) - 1, 0)
    )


def _prior_shapes() -> Floats:
    """Points spread evenly through the prior, by Roberts's additive recurrence."""
    ranges = [SEASON_NIGHTS, SEASON_VARIANCE, PULSE_NIGHTS, NOISE_TO_PULSE, PREDICTOR_VARIANCE]
    low, high = np.array(ranges).T
    root = 1.1347241384015194  # of x⁶ = x + 1, for five dimensions
    places = (0.5 + np.outer(np.arange(SHAPES), root ** -np.arange(1.0, 6))) % 1
    return np.asarray(low * (high / low) ** places)


def draw_nights(
    counts: Floats,
    wanted: Indices,
    predictors: Floats,
    noise: Noise,
    companion: Floats | None = None,
) -> Floats:
    """Draws × `wanted` nights of a series whose unsampled nights are NaN.

    `predictors` is nights × predictors, standardised. A `companion` is another series that this
    one is expected to follow in proportion; it must be known on the wanted nights.
    """
    usable = ~np.isnan(counts) if companion is None else ~np.isnan(counts + companion)
    known = np.flatnonzero(usable)
    order, n = np.concatenate([known, wanted]), len(known)
    typical = float(counts[known].mean())
    linear = predictors[order] @ predictors[order].T
    fixed = np.full_like(linear, LEVEL_VARIANCE)
    expected = np.zeros(len(order))
    if companion is not None:
        expected = _transform(companion[order], float(companion[known].mean()))
        fixed += np.outer(expected, expected) / PRIOR_CV**2  # The proportion itself is in doubt.
    residuals = _transform(counts[known], typical) - expected[:n]
    expected = expected + residuals.mean()
    residuals = residuals - residuals.mean()

    lags, apart = np.arange(len(counts)), np.abs(order[:, None] - order)
    degrees = n + PRIOR_NIGHTS
    fits, log_likelihoods = [], []
    for season_nights, season_variance, pulse_nights, noise_ratio, effect in _prior_shapes():
        reach = np.sqrt(5) * lags / season_nights
        by_lag = season_variance * (1 + reach + reach**2 / 3) * np.exp(-reach)  # Matérn 5/2
        by_lag += (np.exp(-lags / pulse_nights) + noise_ratio * (lags == 0)) / (1 + noise_ratio)
        factor = cholesky(by_lag[apart] + effect * linear + fixed, lower=True, check_finite=False)
        whitened = solve_triangular(factor[:n, :n], residuals, lower=True, check_finite=False)
        # The overall variance has a conjugate prior, and is integrated out.
        squares = whitened @ whitened + PRIOR_NIGHTS * PRIOR_CV**2
        log_likelihoods.append(-np.log(np.diag(factor)[:n]).sum() - degrees / 2 * np.log(squares))
        fits.append((expected[n:] + factor[n:, :n] @ whitened, factor[n:, n:] * np.sqrt(squares)))

    weights = np.cumsum(np.exp(np.array(log_likelihoods) - max(log_likelihoods)))
    draws = len(noise.normals)
    chosen = np.searchsorted(weights, (np.arange(draws) + 0.5) / draws * weights[-1])
    scales = np.random.default_rng([noise.seed, 1]).chisquare(degrees, (draws, 1)) ** -0.5
    values = noise.normals[:, wanted] * scales
    for shape in np.unique(chosen):
        mean, spread = fits[shape]
        values[chosen == shape] = mean + values[chosen == shape] @ spread.T
    return _untransform(values, typical)
