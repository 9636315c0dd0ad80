"""The equations of the time-stratified Petersen model with a smooth run curve.

The fish that pass are Poisson, so the catch is too, and no count is sampled. The spline's
coefficients are normal, so they are integrated out: along each eigenvector of the curve's prior
covariance, the log run is an independent normal.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax.nn import log_sigmoid, softplus
from jax.scipy.special import ndtr

from estimators.models.posterior import Floats

# Bonner and Schwarz's prior on the precisions of the curve's bends and of strata about the curve.
PRECISION_SHAPE, PRECISION_RATE = 1.0, 0.05
# Centred on 12%, and wide enough for any efficiency from 0.1% to 95%.
MEAN_LOGIT_EFFICIENCY, MEAN_LOGIT_EFFICIENCY_SD = -2.0, 2.5
# Efficiency that swings tenfold from stratum to stratum has an SD of about 1.2 in logits.
LOGIT_EFFICIENCY_SD_SCALE = 1.0
# A release's travel time, in strata, is log-normal. These are normal priors on the season's mean
# of the log time and on its log SD: from a seventh of a stratum to seven, and from tight to flat.
TRAVEL_MEANS, TRAVEL_MEAN_SDS = (0.0, -0.7), (1.0, 0.7)
TRAVEL_SPREAD_SCALE = 0.5  # half-normal, for how far releases differ in each
# About what one recapture tells of each. It shapes the sampler's coordinates, not the posterior.
_TRAVEL_INFORMATION = (4.0, 1.0)
# Marks that pass at a delay which the log-normal all but rules out, such as a fish that rested.
STRAGGLERS = 1e-3


class Travel(NamedTuple):
    """By stratum of release, and then by strata since."""

    recaptured: Floats
    passing: Any  # the index of the stratum in which they pass
    fished: Floats  # 1 if a mark passing then could be caught, or 0
    marked: Floats  # by release alone, like `rough`
    rough: Floats  # two rows: the mean log time and its log SD, from the recaptures alone


class SplineData(NamedTuple):
    """An entry for each stratum; what was set aside is 0."""

    marked: Floats
    recaptured: Floats
    caught: Floats
    sampled: Floats  # 1 or 0
    marks_in_catch: Floats  # released marks whose recaptures are among `caught`
    typical_log_run: Floats
    directions: Floats  # the eigenvectors, in columns
    bend_variance: Floats  # along each, for bends of unit variance
    line_variance: Floats  # along each, from the level and slope of each stretch between jumps
    # With it, `marked` and `recaptured` are rough numbers of the marks passing in each stratum.
    travel: Travel | None = None


def with_travel(
    season: SplineData, start: dict[str, Any], by_delay: Floats
) -> tuple[SplineData, dict[str, Any]]:
    """The data and starting values, for recaptures by release and by strata since."""
    count, delays = by_delay.shape
    passing = np.arange(count)[:, None] + np.arange(delays)
    inside, passing = passing < count, np.minimum(passing, count - 1)
    fished = (
        inside * np.maximum(season.sampled, np.bincount(passing.flat, by_delay.flat) > 0)[passing]
    )
    usual = by_delay.sum(axis=0) / by_delay.sum()
    shares = (by_delay + usual) / (by_delay.sum(axis=1, keepdims=True) + 1)
    log_time = np.log(np.arange(delays) + 0.6)
    mean = shares @ log_time
    rough = np.array([mean, np.log(np.maximum(shares @ log_time**2 - mean**2, 0.04)) / 2])
    recaptured = np.bincount(passing.flat, by_delay.flat).astype(float)
    exposed = season.marked[:, None] * shares * fished
    marked = np.bincount(passing.flat, exposed.flat).astype(float)
    travel = Travel(by_delay, passing, fished, season.marked, rough)
    guesses = {
        "travel_mean": rough.mean(axis=1),
        "travel_spread": [0.3, 0.3],
        "travel_score": np.zeros_like(rough),
    }
    marked = np.maximum(marked, recaptured)
    return season._replace(marked=marked, recaptured=recaptured, travel=travel), start | guesses


def _late_recaptures(travel: Travel, efficiency: Any) -> None:
    """Each release's marks are multinomial: caught after each delay, or never."""
    priors = dist.Normal(jnp.array(TRAVEL_MEANS), jnp.array(TRAVEL_MEAN_SDS))
    mean = jnp.asarray(numpyro.sample("travel_mean", priors))[:, None]
    spread = numpyro.sample("travel_spread", dist.HalfNormal(TRAVEL_SPREAD_SCALE).expand([2]))
    spread = jnp.asarray(spread)[:, None]
    free = dist.ImproperUniform(dist.constraints.real, (), travel.rough.shape)

    # Sampled as scores, for the same reason as the logits.
    recaptured = travel.recaptured.sum(axis=1)
    information = jnp.array(_TRAVEL_INFORMATION)[:, None] * recaptured
    variance = 1 / (information + spread**-2)
    centre = mean + variance * information * (travel.rough - mean)
    own = centre + jnp.sqrt(variance) * numpyro.sample("travel_score", free)
    numpyro.factor("releases", dist.Normal(mean, spread).log_prob(own) + jnp.log(variance) / 2)

    # The longest delay that was seen takes the whole tail, so that every mark passes.
    delays = travel.recaptured.shape[1]
    by_then = ndtr((jnp.log(jnp.arange(1, delays)) - own[0][:, None]) / jnp.exp(own[1])[:, None])
    shares = jnp.diff(by_then, axis=1, prepend=0.0, append=1.0)
    shares = (1 - STRAGGLERS) * shares + STRAGGLERS / delays
    caught = shares * efficiency[travel.passing]
    never = jnp.log1p(-(caught * travel.fished).sum(axis=1))
    numpyro.factor("recaptures", travel.recaptured * jnp.log(caught))
    numpyro.factor("not_recaptured", (travel.marked - recaptured) * never)
    numpyro.deterministic("travel", travel.marked @ shares / travel.marked.sum())


def run_curve(season: SplineData) -> None:
    strata = season.marked.shape
    mean = numpyro.sample("mean", dist.Normal(MEAN_LOGIT_EFFICIENCY, MEAN_LOGIT_EFFICIENCY_SD))
    spread = numpyro.sample("spread", dist.HalfNormal(LOGIT_EFFICIENCY_SD_SCALE))
    precision = numpyro.sample("precision", dist.Gamma(PRECISION_SHAPE, PRECISION_RATE).expand([2]))
    free = dist.ImproperUniform(dist.constraints.real, (), strata)

    # Each logit is sampled as a score about where its own marks and the season's mean would put
    # it. That leaves no funnel, whether a stratum has thousands of marks or none.
    seen = (season.recaptured + 0.5) / (season.marked + 1)
    information = season.marked * seen * (1 - seen)
    variance = 1 / (information + spread**-2)
    centre = mean + variance * information * (jnp.log(seen / (1 - seen)) - mean)
    logit = centre + jnp.sqrt(variance) * numpyro.sample("score", free)
    numpyro.factor("efficiency", dist.Normal(mean, spread).log_prob(logit) + jnp.log(variance) / 2)
    if season.travel is None:
        numpyro.factor("recaptures", season.recaptured * logit - season.marked * softplus(logit))
    else:
        _late_recaptures(season.travel, jnp.exp(log_sigmoid(logit)))

    # The catch pins down run × efficiency, so that product is what is sampled, where it is known.
    log_efficiency = log_sigmoid(logit)
    log_run = numpyro.sample("log_catch", free) - season.sampled * log_efficiency
    along = (log_run - season.typical_log_run) @ season.directions
    curve_variance = season.line_variance + season.bend_variance / precision[0]
    run_variance = curve_variance + 1 / precision[1]
    numpyro.factor("run", dist.Normal(0, jnp.sqrt(run_variance)).log_prob(along))

    run, efficiency = jnp.exp(log_run), jnp.exp(log_efficiency)
    expected = efficiency * (run + season.marks_in_catch)
    numpyro.factor("catch", season.sampled * (season.caught * jnp.log(expected) - expected))

    numpyro.deterministic("trap_efficiency", efficiency)
    numpyro.deterministic("missed", run * (1 - season.sampled * efficiency))
    smooth = season.directions @ (along * curve_variance / run_variance)
    numpyro.deterministic("curve", jnp.exp(season.typical_log_run + smooth))
    numpyro.deterministic("total", run.sum())
