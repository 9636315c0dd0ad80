"""The snorkel escapement model's equations, numbered as in Korman et al. (2011), Table 2.2.

Every parameter has a range, as in AD Model Builder, and is passed as its place in that range,
from 0 to 1. So one likelihood serves both the optimiser and the sampler.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from estimators.models.posterior import Floats

TINY = 1e-12  # keeps a logarithm finite where the model expects no fish at all
MIN_SHARE_ARRIVED = 1e-3  # bounds a stock that might all come after the last swim
MIN_SURVEY_LIFE_SD_DAYS = 0.5  # the model's step is a day


class RunCurve(NamedTuple):
    """One year's swims and catch, and every year's telemetry. Days count from 1."""

    days: Floats
    # Fish that arrive within a few days of each other are one cohort, with one law of departure.
    cohort_day: Floats
    in_cohort: Floats  # days × cohorts, 1 or 0
    # By swim. `log_clarity` is log(visibility / discharge), less its mean.
    on_swim_day: Floats  # swims × days, 1 or 0
    share_of_swims_to_come: Floats  # by day
    untagged: Floats
    tags_seen: Floats
    tags_present: Floats
    log_clarity: Floats
    has_clarity: Floats
    # By swim in other years.
    other_tags_seen: Floats
    other_tags_present: Floats
    other_log_clarity: Floats
    # By fish.
    entry_day: Floats
    survey_life_days: Floats
    departures: Floats  # stocks × days
    # By day: the catch so far on the last day of each period, and 0 on other days.
    wild_catch: Floats
    whole_catch: Floats
    # For deviate arrival, each day's share of the interval between swims that it lies in.
    intervals: Floats | None
    # (logit at the mean clarity, slope), if the detection curve is not to be estimated.
    given_curve: Floats | None
    # The ranges of the parameters, in the order in which `_unpack` takes them.
    lowest: Floats
    highest: Floats
    prior_tilt: Floats


def _unpack(place: Any, run: RunCurve) -> tuple[Any, Any, Any, Any]:
    value = run.lowest + (run.highest - run.lowest) * place
    stocks = len(run.departures)
    log_arrived, life, rest = jnp.split(value, [stocks, stocks + 3])
    curve, timing = jnp.split(rest, [2]) if run.given_curve is None else (run.given_curve, rest)
    return log_arrived, life, curve, timing.reshape(stocks, -1)


def _beta_arrival(timing: Any, days: Any) -> Any:
    """Eq. 2.1a and 2.2, at each day's middle, since the density is 0 at the run's very end."""
    peak, tau_less_1 = (timing[:, :1] - 0.5) / len(days), jnp.exp(timing[:, 1:])
    beta_less_1 = tau_less_1 * (1 / peak - 1)
    elapsed = (days - 0.5) / len(days)
    return jax.nn.softmax(tau_less_1 * jnp.log(elapsed) + beta_less_1 * jnp.log1p(-elapsed))


def _deviate_arrival(timing: Any, intervals: Any) -> Any:
    """Eq. 2.1b. Each parameter is the share, of the fish yet to come, that come in an interval."""
    whole = jnp.ones((len(timing), 1))
    yet_to_come = jnp.hstack([whole, jnp.exp(jnp.log1p(-timing).cumsum(axis=1))])
    return (yet_to_come * jnp.hstack([timing, whole])) @ intervals


def _survey_life(life: Any, day: Any) -> Any:
    """Eq. 2.3, in terms that the data can tell apart, which λ_m, λ_h and λ_s are not.

    They are the log of survey life on the mean day of entry, its decline there (the negative
    slope on log-log axes), and how much steeper λ_s is than that. `day` is a multiple of that day.
    """
    log_life, decline, steeper = life
    slope = decline + steeper
    return jnp.exp(log_life) * slope / (steeper + decline * jnp.exp(slope * jnp.log(day)))


def _departure(arrival: Any, life_days: Any, life_sd: Any, run: RunCurve) -> Any:
    """Eq. 2.4-2.6. No fish leaves before it came, and all have left by the last day."""
    days, mean = run.days, run.cohort_day + life_days
    # Heights are relative to each row's highest, lest a mean far past the last day give 0 / 0.
    overshoot = jax.lax.stop_gradient(jnp.maximum(mean - days[-1], 0))
    squares = (days - mean[:, None]) ** 2 - overshoot[:, None] ** 2
    height = jnp.where(days >= run.cohort_day[:, None], jnp.exp(squares * (-0.5 / life_sd**2)), 0)
    return (arrival / height.sum(axis=1)) @ height


def _poisson(count: Any, mean: Any) -> Any:
    """The log likelihood, less that of a perfect fit."""
    return count * jnp.log((mean + TINY) / (count + TINY)) - mean + count


def predict(place: Any, run: RunCurve) -> tuple[Any, dict[str, Any]]:
    """The log likelihood (Eq. 2.20), and the model's account of the run."""
    log_arrived, life, curve, timing = _unpack(place, run)
    if run.intervals is None:
        arrival = _beta_arrival(timing, run.days)
    else:
        arrival = _deviate_arrival(timing, run.intervals)
    # The counts fix how many had come by the average swim, so that is the parameter.
    share_arrived = arrival @ run.share_of_swims_to_come + MIN_SHARE_ARRIVED
    escapement = jnp.exp(log_arrived) / share_arrived

    mean_entry = run.entry_day.mean()
    squares = ((run.survey_life_days - _survey_life(life, run.entry_day / mean_entry)) ** 2).sum()
    lives = len(run.entry_day)
    life_sd = jnp.sqrt(jnp.maximum(squares / (lives - 1), MIN_SURVEY_LIFE_SD_DAYS**2))  # 2.17
    cohort_life = _survey_life(life, run.cohort_day / mean_entry)
    departure = _departure(arrival @ run.in_cohort, cohort_life, life_sd, run)
    arrived = escapement[:, None] * arrival.cumsum(axis=1)
    present = jnp.maximum(arrived - escapement[:, None] * departure.cumsum(axis=1), 0)  # 2.7
    wild_share = (arrived[0] + TINY) / (arrived.sum(axis=0) + 2 * TINY)  # 2.8

    # The paper's penalty, Hpen, is not printed. This one keeps the fish above the tags present.
    surplus = run.on_swim_day @ present.sum(axis=0) - run.tags_present
    untagged_present = jax.nn.softplus(surplus) + TINY
    penalty = (jnp.minimum(surplus, 0) ** 2).sum() / 2

    def counts(detection: Any) -> Any:  # 2.9 and 2.10, or 2.13 and 2.14
        return _poisson(run.tags_seen, detection * run.tags_present) + _poisson(
            run.untagged, detection * untagged_present
        )

    conditional = (run.tags_seen + run.untagged) / (untagged_present + run.tags_present)  # 2.11
    physical = jax.nn.sigmoid(curve[0] + curve[1] * run.log_clarity)  # 2.12
    elsewhere = jax.nn.sigmoid(curve[0] + curve[1] * run.other_log_clarity)
    weight = run.has_clarity / 2  # a swim that enters twice counts half each time
    log_likelihood = (
        ((1 - weight) * counts(conditional) + weight * counts(physical)).sum()
        + _poisson(run.other_tags_seen, elsewhere * run.other_tags_present).sum()  # 2.15
        - (lives * jnp.log(life_sd) + squares / (2 * life_sd**2))  # 2.16
        + (run.departures * jnp.log(departure + TINY)).sum()  # 2.18
        + _poisson(run.wild_catch, wild_share * run.whole_catch).sum()  # 2.19
        - penalty
    )
    return log_likelihood, {
        "total": escapement.sum(),
        "escapement": escapement,
        "arrival": arrival,
        "departure": departure,
        "present": present,
        "life_days": _survey_life(life, run.days / mean_entry),
        "wild_share": wild_share,
        "detection": physical,
    }


likelihood_and_gradient = jax.jit(jax.value_and_grad(predict, has_aux=True))


def escapement(run: RunCurve) -> None:
    """Priors are flat over each range. Those of the deviates are tilted to make the shares flat."""
    place = numpyro.sample("place", dist.Uniform(0, 1).expand(run.lowest.shape))
    log_likelihood, account = predict(place, run)
    numpyro.factor("posterior", log_likelihood + run.prior_tilt @ jnp.log1p(-place))
    for name, value in account.items():
        numpyro.deterministic(name, value)
