"""Whole seasons through the office's own code: does the best estimate's interval hold?

Each takes its nights from a real year at Burrishoole. Everything else is simulated: schools, a
biased machine, its audit, flood outages, short nights, up to three cameras, observers and a trap.

python -m benchmarks.seasons [--seasons N] [--seed N] [--years all|tuning|set-aside]
"""

import argparse
import sys
import tempfile
import time
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.harness import report
from benchmarks.inputs import runs
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.fieldwork import NightTotal, RiverConditions, TrapCatch, VisualCount
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from fieldrecords.site import parse_site
from ingest.review.audit import draw_audit
from ingest.review.counts import keep_count
from ingest.season import estimate_season
from ingest.season.best import season_best
from ingest.store import Store

FISH = 2500  # each year is thinned to about this many, which keeps a season to a second or so
NIGHT_S = 8 * 3600
AUDIT_MINUTES = 600  # about 1% of the video
SILL_SHARE, SILL_SHARE_SE = 0.8, 0.03
CAMERA = 'source = "simulator"\nsill = [0, 300, 640, 300]\nflow = "down"\nfish_px = 40\n'


@dataclass
class Fish:
    """Each one's night, its second of that night, and its camera, or -1 if it missed the sill."""

    night: np.ndarray
    second: np.ndarray
    camera: np.ndarray


def swim(rng, counts, cameras):
    """Schools of 1 to 20, early in nights whose timing shifts, over a sill whose use drifts."""
    sill = min(1, rng.normal(SILL_SHARE, SILL_SHARE_SE))
    usual, columns = rng.dirichlet(np.full(cameras, 6)), []
    for night, count in enumerate(counts):
        sizes = np.minimum(rng.logseries(0.7, count), 20)
        school = np.repeat(np.arange(count), sizes)[:count]
        start = rng.beta(1.6, 2.4 * rng.lognormal(0, 0.3), count) * NIGHT_S
        camera = rng.choice(cameras, count, p=rng.dirichlet(30 * usual))
        camera[rng.random(count) > sill] = -1
        second = (start[school] + rng.normal(0, 3, count)).clip(0, NIGHT_S - 1)
        columns.append((np.full(count, night), second, camera[school]))
    return Fish(*map(np.concatenate, zip(*columns, strict=True)))


def hours_watched(rng, discharge, cameras):
    """Cameras × nights, from the night's start; and the nights that floods took."""
    nights = len(discharge)
    hours = np.where(rng.random(nights) < 0.15, rng.uniform(2, 7, nights), 8.0)
    hours = np.tile(hours, (cameras, 1))  # they share a battery
    rise = np.diff(np.log(discharge), prepend=np.log(discharge[0]))
    floods = rng.choice(np.argsort(rise)[-5:], 2, replace=False)
    lost = sorted({min(at + n, nights - 1) for at in floods for n in range(rng.integers(1, 4))})
    hours[:, lost] = 0
    for camera in range(1, cameras):
        start = rng.integers(nights)
        hours[camera, start : start + rng.integers(2, 10)] = 0
    return hours, lost


def video(rng, fish, hours, opens_us):
    """The machine misses up to 30% of the fish, more on some nights, and invents up to 12%."""
    recall, invented = rng.uniform(0.7, 1.0), rng.uniform(0, 0.12)
    for (camera, night), watched in np.ndenumerate(hours):
        if not watched:
            continue
        name, start = "ABC"[camera], opens_us[night]
        own = fish.second[(fish.night == night) & (fish.camera == camera)]
        found = own[rng.random(len(own)) < recall ** rng.lognormal(0, 0.3)]
        false = rng.uniform(0, NIGHT_S, rng.poisson(invented * len(own)))
        yield Span(source=name, time=from_us(start), end=from_us(start + int(watched * 3.6e9)))
        for second in np.append(found, false):
            if second < watched * 3600:
                moment = from_us(start + int(second * 1e6))
                yield Passage(source=name, time=moment, direction="down", length_px=40)


def fieldwork(rng, fish, lost, dates, opens_us):
    """A third of crews trap weekly, and a third count a lost night by eye, whole or in samples."""
    trapped = range(rng.integers(7), len(dates), 7) if rng.random() < 1 / 3 else ()
    for night in trapped:
        caught = int((fish.night == night).sum())
        yield TrapCatch(time=from_us(opens_us[night]), night=dates[night], count=caught)
    for night in lost if rng.random() < 1 / 3 else ():
        seconds = fish.second[(fish.night == night) & (fish.camera >= 0)]
        if rng.random() < 0.5:
            yield NightTotal(time=from_us(opens_us[night]), night=dates[night], count=len(seconds))
            continue
        for start in range(0, NIGHT_S, 3600):
            seen = int(((start <= seconds) & (seconds < start + 1200)).sum())
            yield VisualCount(time=from_us(opens_us[night] + start * 10**6), count=seen)


def audit(rng, store, site, fish, opens_us):
    true_us = np.array(opens_us)[fish.night] + (fish.second * 1e6).astype(np.int64)
    on_video = estimate_season(store, site).on_video
    spans = draw_audit(store, site, "One", AUDIT_MINUTES, on_video, seed=int(rng.integers(10**9)))
    with store.transaction():
        for span in spans:
            own = true_us[fish.camera == "ABC".index(span.camera[-1])]
            seen = int(((to_us(span.start) <= own) & (own < to_us(span.end))).sum())
            keep_count(store, site, "One", "audit", span, [(0, "down")] * seen)


def judge(store, site, truth):
    """For the best estimate and the paper's: whether it holds, its error and its width."""
    season = estimate_season(store, site)
    return [
        (r.low <= truth <= r.high, r.estimate / truth - 1, (r.high - r.low) / truth)
        if r
        else (False, np.nan, np.nan)
        for r in (season_best(store, site, season).total, season.run)
    ]


def one_season(rng, run, folder):
    counts = rng.binomial(run.counts.astype(int), min(1, FISH / run.counts.sum()))
    cameras, dates = (
        int(rng.integers(1, 4)),
        [runs.FIRST + timedelta(n) for n in range(len(counts))],
    )
    site = parse_site(
        f'[site]\nname = "weir"\ntimezone = "UTC"\nseason = [{dates[0]}, {dates[-1]}]\n'
        f"sill_share = {SILL_SHARE}\nsill_share_se = {SILL_SHARE_SE}\n"
        + "".join(f"[units.pi.cameras.{name}]\n{CAMERA}" for name in "ABC"[:cameras]),
        folder / "site.toml",
    )
    opens_us = [to_us(site.place.window.bounds(night)[0]) for night in dates]
    store, fish = Store(folder), swim(rng, counts, cameras)
    store.db.execute("PRAGMA synchronous = OFF")
    store.keep_site(site)
    store.keep_time(site, from_us(opens_us[-1]) + timedelta(days=2))
    hours, lost = hours_watched(rng, run.discharge, cameras)
    store.add("weir", "pi", list(video(rng, fish, hours, opens_us)))
    gauge = [
        RiverConditions(time=from_us(us), night=night, discharge=flow)
        for us, night, flow in zip(opens_us, dates, run.discharge.tolist(), strict=True)
    ]
    store.add("weir", "", [*fieldwork(rng, fish, lost, dates, opens_us), *gauge])
    before = judge(store, site, counts.sum())
    audit(rng, store, site, fish, opens_us)
    after = judge(store, site, counts.sum())
    store.close()
    return before, after


def simulate(seasons, seed, years=list):
    """Seasons × (unchecked, audited) × (best, paper's) × measures."""
    gauged = [r for r in years(runs.burrishoole_runs()) if not np.isnan(r.discharge).any()]
    results = []
    for at in range(seasons):
        with tempfile.TemporaryDirectory() as folder:
            rng = np.random.default_rng([seed, at])
            results.append(one_season(rng, gauged[at % len(gauged)], Path(folder)))
    return np.array(results, float)


def main():
    years = {"all": list, "tuning": runs.for_tuning, "set-aside": runs.set_aside}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=460)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--years", choices=years, default="all")
    arguments = parser.parse_args()
    results = simulate(arguments.seasons, arguments.seed, years[arguments.years])
    for stage, name in enumerate(("machine unchecked", "audited")):
        for which, method in enumerate(("best", "Eq. 1-6")):
            held, error, width = results[:, stage, which].T
            print(
                f"{name:18} {method:8} holds {held.mean():.1%}, bias {np.nanmean(error):+.1%}, "
                f"median width {np.nanmedian(width):.0%}, no estimate in {np.isnan(error).sum()}"
            )
    held, bias = results[:, 1, 0, 0].mean(), np.nanmean(results[:, 1, 0, 1])
    print(f"{time.process_time() / len(results):.1f} s of CPU time a season")
    met = [
        report("Coverage, audited", f"{held:.1%}", "92-98%", 0.92 <= held <= 0.98),
        report("Bias, audited", f"{bias:+.1%}", "under 3%", abs(bias) < 0.03),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
