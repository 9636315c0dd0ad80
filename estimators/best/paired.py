"""The ratio between two counts of the same fish: people's to a machine's, or sill to river."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.limits import Z_95, t_quantile

# What is allowed for a machine that nobody has checked, on a log scale: the run may be a quarter
# below its count or a third above. It is an assumption, and is named as one wherever it is used.
UNCHECKED_CV = 0.15
# Until the pairs show otherwise, three fish in ten are in one count and not the other, and the
# ratio differs by a tenth from night to night. That counts for two nights.
DISAGREEING, NIGHTLY_CV, PRIOR_NIGHTS = 0.3, 0.1, 2
NOISIEST_AUDIT = 0.2  # the standard error, over the machine's count, up to which one is taken whole
FEWEST_FISH = 10
WORTH_SAYING = 0.1


@dataclass(frozen=True)
class Pair:
    """One night's two counts. `variance` is their sampling error, if either was expanded."""

    above: float
    below: float
    variance: float = 0.0


@dataclass(frozen=True)
class Ratio:
    """`cv` is widened for the fewness of the pairs, so that 1.96 of them give 95% limits."""

    value: float
    cv: float
    nights: int

    @property
    def differs(self) -> bool:
        """By more than chance, or by enough to matter."""
        return abs(math.log(self.value)) > min(Z_95 * self.cv, WORTH_SAYING)

    @property
    def is_a_check(self) -> bool:
        """Whether it says more of a machine than is assumed of an unchecked one."""
        return self.cv <= UNCHECKED_CV or abs(math.log(self.value)) > max(self.cv, UNCHECKED_CV)


def weigh_audit(machine: float, correction: float, se: float) -> tuple[float, float]:
    """The share of an audit's correction to take, and the standard error that is then left.

    An audit is unbiased however short, but a very short one is noisier than the machine that it
    checks. It is then taken only in part, unless the error that it found stands out from its noise.
    """
    tolerated = max((NOISIEST_AUDIT * machine) ** 2, correction**2 - se**2, 1.0)
    trust = tolerated / max(se**2, tolerated)
    return trust, math.hypot(trust * se, (1 - trust) * UNCHECKED_CV * machine)


def paired_ratio(pairs: Sequence[Pair], fewest_fish: float = FEWEST_FISH) -> Ratio | None:
    """Σ above ÷ Σ below. None where there are too few fish to tell."""
    pairs = [pair for pair in pairs if pair.above or pair.below]
    above, below = math.fsum(p.above for p in pairs), math.fsum(p.below for p in pairs)
    if min(above, below) <= 0 or max(above, below) < fewest_fish:
        return None
    value = above / below
    sizes = [max(abs(p.above), abs(value * p.below)) for p in pairs]
    expected = [
        p.variance + DISAGREEING * size + (NIGHTLY_CV * size) ** 2
        for p, size in zip(pairs, sizes, strict=True)
    ]
    misfit = sum((p.above - value * p.below) ** 2 / v for p, v in zip(pairs, expected, strict=True))
    freedom = PRIOR_NIGHTS + len(pairs) - 1
    se = math.sqrt((PRIOR_NIGHTS + misfit) / freedom * math.fsum(expected))
    return Ratio(value, se / above * t_quantile([(1.0, freedom + PRIOR_NIGHTS)]) / Z_95, len(pairs))
