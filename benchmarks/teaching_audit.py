"""Does the audit's interval hold when a model is adopted in mid-season?

Each season is a week of made-up crossings, run through the office's own code. After three nights
an audit is drawn and counted. A reviewer then decides about everything in its spans, as the audit
would prompt them to, and about sixty other things. A model is taught and adopted, four more nights
come, and the audit is drawn again. Every night is watched, so all the error is the audit's.

In every other season the model is taught before the first draw, on five times as many answers, so
that the audit falls on what it has learnt from.

For contrast, some seasons are run again with a model that may learn from the audit's spans.
"""

import argparse
import random
import sys
import tempfile
from contextlib import closing, nullcontext
from pathlib import Path
from statistics import mean
from unittest import mock

from benchmarks.harness import report
from fieldrecords.records.base import to_us
from fieldrecords.records.watch import Span
from fieldrecords.stretches import Stretches
from ingest.review import models, teaching
from ingest.review.audit import read_audit
from ingest.review.counts import keep_count
from ingest.review.decisions import decide_many
from ingest.review.fish import fish_of_night
from ingest.season import estimate_season
from ingest.store import Store
from ingest.units.adoptions import model_of
from tests.crossings import records_of, things
from tests.ingest.review.weir import WEEK, start_audit
from tests.office import make_site

CAMERA, FISH, FOAM = "weir/A", 120, 200
# Foam is only a little paler than fish, so that a model helps and still makes mistakes.
APART = 0.15


def season(seed, folder):
    """The true total, the run with its limits, and the first nights' total with its truth."""
    site, true_us = make_site(folder, place='night = ["21:00", "22:00"]'), set()

    def watch(nights):
        for night in nights:
            start, end = site.place.window.bounds(night)
            found = things(3600, FISH, FOAM, seed * 100 + night.day, apart=APART)
            records = records_of(found, start)
            store.add(site.name, "weir", [Span(source="A", time=start, end=end), *records])
            true_us.update(to_us(r.time) for r, t in zip(records, found, strict=True) if t.is_fish)

    def audit():
        start_audit(store, site, 25, seed)
        spans = read_audit(store, site).waiting
        for span in spans:
            start, end = to_us(span.start), to_us(span.end)
            marks = [((us - start) // 1000, "down") for us in true_us if start <= us < end]
            keep_count(store, site, "One", "audit", span, marks)
        return Stretches((to_us(span.start), to_us(span.end)) for span in spans)

    with closing(Store(folder)) as store, store.transaction():
        store.keep_site(site)
        watch(WEEK[:3])
        teaches_first = seed % 2
        audited = Stretches() if teaches_first else audit()
        crossed = [f for n in WEEK[:3] for f in fish_of_night(store, site, n, rejects=True)]
        others = random.Random(seed).sample(
            [f for f in crossed if f.us not in audited], 300 if teaches_first else 60
        )
        shown = [fish for fish in crossed if fish.us in audited] + others
        answers = [(f.id, "confirm" if f.us in true_us else "reject", "") for f in shown]
        decide_many(store, site, "One", answers)
        # Adopted whatever its score, so that every season has a change of model.
        with mock.patch.object(teaching, "_why_not", return_value=None):
            offer = teaching.learn(store, site, "One", CAMERA)
        models.adopt(store, site, "One", CAMERA, model_of(offer.model), offer.taught)
        if teaches_first:
            audit()
        nights = estimate_season(store, site).nights[:3]
        first_three = sum(n.cameras[0].count for n in nights), len(true_us)
        watch(WEEK[3:])
        audit()
        return len(true_us), estimate_season(store, site).run, first_three


def seasons(number, *, peeking):
    unguarded = mock.patch.object(teaching, "audited_times", return_value=Stretches())
    with unguarded if peeking else nullcontext():
        for seed in range(number):
            with tempfile.TemporaryDirectory() as folder:
                yield season(seed, Path(folder))


def summary(results):
    covered = mean(run.low <= truth <= run.high for truth, run, _ in results)
    bias = mean(run.estimate / truth - 1 for truth, run, _ in results)
    half = mean((run.high - run.low) / 2 / truth for truth, run, _ in results)
    early = mean(total / truth - 1 for _, _, (total, truth) in results)
    return covered, (
        f"{covered:.1%} of {len(results)} seasons, ±{half:.1%} wide, bias {bias:+.1%} "
        f"({early:+.1%} just after adopting)"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=200)
    number = parser.parse_args().seasons
    covered, text = summary(list(seasons(number, peeking=False)))
    met = report("the interval holds the truth in", text, "92% or more", covered >= 0.92)
    _, text = summary(list(seasons(number // 4, peeking=True)))
    print(f"if the model could learn from the audit's spans: {text}")
    sys.exit(not met)


if __name__ == "__main__":
    main()
