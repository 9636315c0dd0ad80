"""The equations of the time-stratified Petersen model with a smooth run curve.

The fish that pass are Poisson, so the catch is too, and no count is sampled. The spline's
coefficients are normal, so they are integrated out: along each eigenvector of the curve's prior
covariance, the log run is an independent normal.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.nn import log_sigmoid, softplus

from estimators.models.posterior import Floats

# Bonner and Schwarz's prior on the precisions of the curve's bends and of strata about the curve.
PRECISION_SHAPE, PRECISION_RATE = 1.0, 0.05
# Centred on 12%, and wide enough for any efficiency from 0.1% to 95%.
MEAN_LOGIT_EFFICIENCY, MEAN_LOGIT_EFFICIENCY_SD = -2.0, 2.5
# Efficiency that swings tenfold from stratum to stratum has an SD of about 1.2 in logits.
LOGIT_EFFICIENCY_SD_SCALE = 1.0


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
    numpyro.factor("recaptures", season.recaptured * logit - season.marked * softplus(logit))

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
