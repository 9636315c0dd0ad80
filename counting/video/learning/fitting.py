"""Fits a model's weights to answers: fish or not, for each of some crossings.

This is Gaussian process classification (Rasmussen and Williams 2006, chapters 3 and 8), whose
prior mean is the counter's own log odds. So with few answers, and for crossings unlike any that
were answered, the counter's verdict stands, and the result is a probability.
"""

from typing import NamedTuple

import numpy as np

from counting.video.learning.features import Flags, Floats, Places
from counting.video.learning.model import Weights, chance_of, likeness, tempered

_MOST_OF_EACH = 1200  # of fish, and of other things: more cost time and add little
_MOST_EXAMPLES = 160  # kept in the model, which then takes about 17 kB
# How far each term is expected to move the log odds, as a standard deviation.
_BIAS_SD, _TRUST_SD, _SLOPES_SD, _PULL_SD = 3.0, 0.4, 6.0, 4.0
_REACH = 1.0  # how far likeness reaches, in standard deviations of a typical feature
_LEAST_SPREAD = 2.0  # in steps of a packed feature, below which differences are rounding
_LEAST_RELEVANCE = 0.1  # a feature that says nothing alone may yet matter with another
_WRONG_ANSWERS = 0.04  # the share of fish that people miss, and of their fish that are none
# Units send only their closer rejects. Of things this far below any answered, nothing is known.
_BELOW_ALL = 5.0
# Wrong answers blur the first fit, so what the others say of one is sharpened, and asked twice.
_OTHERS_SAY, _ROUNDS_OF_DOUBT = 1.5, 2
_MOST_DOUBTED = 0.12  # of either answer: if more look wrong, it is the counter that is
# The line between fish and the rest moves by at most these log odds, and only to gain this many
# fish for each. Counting a little softly keeps one crossing from deciding it.
_MOST_LEAN, _RELUCTANCE, _SHARPLY = 1.2, 0.7, 2.5
_MOST_STEPS = 30
_DIGITS = 4


class Fit(NamedTuple):
    weights: Weights
    left_out: Floats  # each crossing's log odds, much as if its own answer had not been given


def fit(rows: Floats, own: Floats, is_fish: Flags, asked: Flags) -> Fit:
    """`rows` are packed features, and `own` the counter's log odds.

    `left_out` is worked out for the `asked` rows. The others may keep their own.
    """
    used, stands_for = _thin_out(own, is_fish)
    scale = _scale(rows[used], is_fish[used], float(own.min()) - _BELOW_ALL)
    z, prior, answers = scale.scaled(rows[used]), tempered(own[used]), is_fish[used].astype(float)
    examples = _spread_out(z, is_fish[used])
    # Nyström's method: the likenesses to a few examples, whitened, stand in for the whole kernel.
    values, vectors = np.linalg.eigh(likeness(z[examples], z[examples]))
    whiten = _PULL_SD * vectors / np.sqrt(np.maximum(values, 0) + 1e-3)
    terms = np.column_stack(
        [
            np.full(len(z), _BIAS_SD),
            _TRUST_SD * prior,
            _SLOPES_SD * z,
            likeness(z, z[examples]) @ whiten,
        ]
    )
    found, left_out = _regress(terms, prior, answers, stands_for, np.zeros(terms.shape[1]))
    for _ in range(_ROUNDS_OF_DOUBT):
        believed = _believe(is_fish[used], left_out, stands_for)
        found, left_out = _regress(terms, prior, believed, stands_for, found)

    bias, trust, slopes, pulls = np.split(found, [1, 2, 2 + z.shape[1]])
    weights = Weights(
        scale.centre,
        scale.spread,
        scale.relevance,
        slopes=_plain(_SLOPES_SD * slopes),
        examples=rows[used][examples].astype(np.int8).tobytes(),
        pulls=_plain(whiten @ pulls),
        bias=_plain(_BIAS_SD * bias)[0],
        trust=_plain(1 + _TRUST_SD * trust)[0],
        floor=scale.floor,
        even_at=_even_at(left_out, stands_for),
    )
    everyone = own.astype(float)
    if len(used) < len(own):
        everyone[asked] = weights.log_odds(rows[asked], own[asked])
    everyone[used] = left_out
    return Fit(weights, everyone)


def _thin_out(own: Floats, is_fish: Flags) -> tuple[Places, Floats]:
    """Which answers to use, and how many each stands for. Those the counter finds hardest stay."""
    used, stands_for = [], []
    for group, sign in ((np.flatnonzero(is_fish), 1), (np.flatnonzero(~is_fish), -1)):
        hard, easy = np.split(group[np.argsort(sign * own[group])], [_MOST_OF_EACH // 2])
        every = max(-(-len(easy) // (_MOST_OF_EACH // 2)), 1)
        used += [hard, easy[::every]]
        stands_for += [np.ones(len(hard)), np.full(len(easy[::every]), every)]
    order = np.argsort(np.concatenate(used))
    return np.concatenate(used)[order], np.concatenate(stands_for)[order]


def _scale(rows: Floats, is_fish: Flags, floor: float) -> Weights:
    """Weights that only scale. A feature counts for more, the better it tells the two apart."""
    groups = [group for group in (rows[is_fish], rows[~is_fish]) if len(group)]
    centre = np.mean([group.mean(0) for group in groups], axis=0)
    spread = np.sqrt(np.mean([((group - centre) ** 2).mean(0) for group in groups], axis=0))
    relevance = (_LEAST_RELEVANCE + _separation(groups[0], groups[-1])) * (spread > 0)
    relevance /= _REACH * (np.linalg.norm(relevance) or 1)
    nothing = (0.0,) * len(centre)
    spreads = _plain(np.maximum(spread, _LEAST_SPREAD))
    return Weights(
        _plain(centre), spreads, _plain(relevance), nothing, b"", (), 0.0, 1.0, round(floor, 2)
    )


def _separation(one: Floats, other: Floats) -> Floats:
    """For each column, Kuiper's distance between the two groups: 0 if alike, 1 if apart."""

    def shares_below(group: Floats) -> Floats:
        counts = [np.bincount(column + 128, minlength=256) for column in group.T.astype(int)]
        return np.asarray(np.cumsum(counts, axis=1) / len(group))

    gap = shares_below(one) - shares_below(other)
    return np.asarray(gap.max(1) - gap.min(1))


def _spread_out(z: Floats, is_fish: Flags) -> Places:
    """Examples of each answer in turn, each the least like those chosen before it."""
    if len(z) <= _MOST_EXAMPLES:
        return np.arange(len(z))
    chosen, apart, squares = [], np.full(len(z), np.inf), (z**2).sum(1)
    for turn in range(_MOST_EXAMPLES):
        wanted = np.where(is_fish == bool(turn % 2), apart, 0)
        chosen.append(int((wanted if wanted.any() else apart).argmax()))
        apart = np.minimum(apart, squares + squares[chosen[-1]] - 2 * (z @ z[chosen[-1]]))
    return np.unique(chosen)


def _regress(
    terms: Floats, prior: Floats, answers: Floats, stands_for: Floats, start: Floats
) -> tuple[Floats, Floats]:
    """Logistic regression with a unit normal prior, by Newton's method.

    Also returns each row's log odds with its own answer taken out, by one Newton step back.
    """

    def cost(weights: Floats) -> float:
        odds = prior + terms @ weights
        return float(stands_for @ (np.logaddexp(0, odds) - answers * odds) + weights @ weights / 2)

    weights = start
    for _ in range(_MOST_STEPS):
        odds = prior + terms @ weights
        chance = chance_of(odds)
        miss, bend = stands_for * (chance - answers), stands_for * chance * (1 - chance)
        rooted = terms * np.sqrt(bend)[:, None]
        curvature = rooted.T @ rooted + np.eye(len(weights))
        slope = terms.T @ miss + weights
        step = np.linalg.solve(curvature, slope)
        if slope @ step < 1e-3:
            break
        before = cost(weights)
        while cost(weights - step) > before:
            step = step / 2
        weights = weights - step
    variance = ((terms @ np.linalg.inv(curvature)) * terms).sum(1)
    return weights, odds + variance * miss / np.maximum(1 - variance * bend, 0.05)


def _even_at(odds: Floats, stands_for: Floats) -> float:
    """The line at which misses and false fish cancel.

    Where fish are few among much foam, many are each a little less likely than not. To count only
    the likely ones would make every total too low.
    """
    lines = np.linspace(-_MOST_LEAN, _MOST_LEAN, 25)
    counted = stands_for @ chance_of(_SHARPLY * (odds[:, None] - lines))
    off = np.abs(counted - stands_for @ chance_of(odds)) + _RELUCTANCE * np.abs(lines)
    return round(float(lines[off.argmin()]), 2)


def _believe(is_fish: Flags, left_out: Floats, stands_for: Floats) -> Floats:
    """The chance that each was a fish, from its answer and from what all the others say of it."""
    fish, others = stands_for[is_fish].sum(), stands_for[~is_fish].sum()
    # Among a thousand flecks of foam, a person does not mark forty.
    false = _WRONG_ANSWERS * min(1.0, (fish + 1) / (others + 1))
    said = np.where(is_fish, (1 - _WRONG_ANSWERS) / false, _WRONG_ANSWERS / (1 - false))
    doubted = chance_of(_OTHERS_SAY * left_out + np.log(said))
    looks_wrong = (doubted > 0.5) != is_fish
    for group in (is_fish, ~is_fish):
        if looks_wrong[group].sum() > _MOST_DOUBTED * group.sum():
            looks_wrong[group] = False
    return np.where(looks_wrong, doubted, is_fish)


def _plain(values: Floats) -> tuple[float, ...]:
    return tuple(round(float(value), _DIGITS) for value in values)
