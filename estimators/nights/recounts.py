"""How far reviewers differ: the recount design, Eq. 5 and the t-test of Newcomb and Coon (1997)."""

import math
import random
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from estimators.errors import EstimateError
from estimators.season import WEEK_NIGHTS

RECOUNT_MINUTES = 30
PARTS_OF_NIGHT = 3
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Span:
    """A stretch of the night that began on the evening of `night`."""

    night: date
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Recount:
    """Two reviewers' counts of the same span of one camera's footage."""

    night: date
    camera: str
    first: float
    second: float


@dataclass(frozen=True)
class PairedTest:
    """First reviewer less second. `t` and `p` are None where the pairs are too few or too alike."""

    pairs: int
    mean_difference: float
    t: float | None
    df: int
    p: float | None


@dataclass(frozen=True)
class NightAgreement:
    """Each reviewer's sum for a night. `cv` is None when neither saw a fish."""

    night: date
    camera: str
    first: float
    second: float
    cv: float | None


@dataclass(frozen=True)
class Agreement:
    """`reviewer_cv` is each camera's K, as `estimate_nights` takes it."""

    reviewer_cv: dict[str, float]
    nights: tuple[NightAgreement, ...]
    test: PairedTest
    warnings: tuple[str, ...]


def draw_recounts(nights: Sequence[Span], *, first: date, seed: int) -> list[Span]:
    """One random night a week, and a random 30 minutes in each third of it.

    `nights` are the watched nights to choose among, and weeks run from `first`. Each night draws
    its own lot from the seed, so adding nights never changes the choice in another week, and
    changes this week's only if the new night wins.
    """
    winners: dict[int, tuple[float, Span]] = {}
    for night in sorted(nights, key=lambda span: span.night):
        week = (night.night - first).days // WEEK_NIGHTS
        lot = random.Random(f"{seed} night {night.night}").random()
        if _utc(night.end) > _utc(night.start) and lot < winners.get(week, (1.0,))[0]:
            winners[week] = lot, night
    return [span for _, night in winners.values() for span in _spans_in(night, seed)]


def _utc(moment: datetime) -> datetime:
    """Arithmetic in a local zone goes by the wall clock, which jumps for daylight saving."""
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _spans_in(night: Span, seed: int) -> list[Span]:
    lots = random.Random(f"{seed} spans {night.night}")
    part_s = (_utc(night.end) - _utc(night.start)).total_seconds() // PARTS_OF_NIGHT
    length_s = min(RECOUNT_MINUTES * 60, part_s)
    spans = []
    for part in range(PARTS_OF_NIGHT):
        delay_s = 60 * int(lots.random() * ((part_s - length_s) // 60 + 1))
        start = _utc(night.start) + timedelta(seconds=part * part_s + delay_s)
        end = start + timedelta(seconds=length_s)
        if zone := night.start.tzinfo:
            start, end = start.astimezone(zone), end.astimezone(zone)
        spans.append(Span(night.night, start, end))
    return spans


def reviewer_cv(sums: Sequence[float]) -> float | None:
    """Eq. 5: sqrt(Σ(X − mean)² / (n − 1)) / mean of the reviewers' sums; None if all are zero."""
    if len(sums) < 2:
        raise EstimateError("a CV needs at least two reviewers")
    mean = statistics.fmean(sums)
    return statistics.stdev(sums) / mean if mean > 0 else None


def paired_t_test(first: Sequence[float], second: Sequence[float]) -> PairedTest:
    """t = mean(d) / (sd(d) / √n) of the differences d, two-sided on n − 1 degrees of freedom."""
    from scipy.special import stdtr

    differences = [a - b for a, b in zip(first, second, strict=True)]
    pairs = len(differences)
    mean = statistics.fmean(differences) if pairs else 0.0
    if pairs < 2:
        return PairedTest(pairs, mean, None, 0, None)
    spread = statistics.stdev(differences)
    if spread == 0 and mean != 0:
        return PairedTest(pairs, mean, None, pairs - 1, None)
    t = mean / (spread / math.sqrt(pairs)) if spread else 0.0
    return PairedTest(pairs, mean, t, pairs - 1, 2 * float(stdtr(pairs - 1, -abs(t))))


def compare_reviewers(recounts: Sequence[Recount]) -> Agreement:
    """Eq. 5 for each camera's night, their mean K for each camera, and a t-test over the spans."""
    spans: dict[tuple[str, date], list[Recount]] = defaultdict(list)
    for row, recount in enumerate(recounts):
        if not (0 <= recount.first < math.inf and 0 <= recount.second < math.inf):
            raise EstimateError("a recount must be a number of fish, zero or more", row=row)
        spans[recount.camera, recount.night].append(recount)
    nights = []
    for (camera, night), counted in sorted(spans.items()):
        first, second = math.fsum(r.first for r in counted), math.fsum(r.second for r in counted)
        nights.append(NightAgreement(night, camera, first, second, reviewer_cv([first, second])))

    cvs, warnings = {}, []
    for camera in dict.fromkeys(night.camera for night in nights):
        if own := [n.cv for n in nights if n.camera == camera and n.cv is not None]:
            cvs[camera] = statistics.fmean(own)
        else:
            warnings.append(f"the recounts of camera {camera!r} hold no fish, so give no CV")
    test = paired_t_test([r.first for r in recounts], [r.second for r in recounts])
    if test.pairs >= 2 and (test.p is None or test.p < SIGNIFICANCE):
        warnings.append(
            f"the {'first' if test.mean_difference > 0 else 'second'} reviewer counts "
            f"{abs(test.mean_difference):.3g} more fish a span, steadily; K does not cover a bias"
        )
    return Agreement(cvs, tuple(nights), test, tuple(warnings))
