"""What a reader of the season's total should know about the records behind it."""

from collections.abc import Sequence

from fieldrecords.records.video import Passage
from fieldrecords.site import Site
from ingest.review.doubts import doubt_warnings
from ingest.review.models import model_warnings
from ingest.review.tallies import CameraTally
from ingest.store import Store
from ingest.store.calendar import season_nights

# Eq. 1-6 take an expanded night as if counted, so say when much of the total rests on that.
EXPANSION_WORTH_A_WARNING = 0.05


def record_warnings(
    store: Store, site: Site, nights: Sequence[tuple[CameraTally, float | None]]
) -> list[str]:
    """`nights` has each camera's nights in order, with those counts that are in the estimate."""
    window, (first, last) = site.place.window, site.place.season
    season = window.bounds(first)[0], window.bounds(last)[1]
    warnings = [
        f"passages from {source} are left out, because the site file has no such camera; if it "
        "was renamed or taken away, put it back with its dates of service"
        for source in store.sources(site.name, Passage)
        if source not in site.cameras
        and next(store.read(site.name, Passage, *season, source=source), None)
    ]
    warnings += model_warnings(store, site)
    if suspect := sum(tally.clock_suspect for tally, _ in nights):
        warnings.append(f"passages are left out because their unit's clock was not set: {suspect}")
    in_estimate = {
        (night, camera)
        for camera in site.cameras
        for night, count in zip(
            season_nights(site), (n for tally, n in nights if tally.camera == camera), strict=False
        )
        if count is not None
    }
    return warnings + doubt_warnings(store, site, in_estimate)


def expansion_warnings(nights: Sequence[tuple[CameraTally, float | None]]) -> list[str]:
    """For Eq. 1-6 alone: the best estimate's interval does include this."""
    warnings = []
    sampled = [(tally, count) for tally, count in nights if count is not None]
    if (total := sum(count for _, count in sampled)) > 0:
        filled = 1 - sum(tally.seen for tally, _ in sampled) / total
        unseen = sum(count * (1 - t.watched_s / t.length_s) for t, count in sampled) / total
        if max(filled, unseen) > EXPANSION_WORTH_A_WARNING:
            warnings.append(
                f"{filled:.0%} of the sampled nights' fish are expanded from gaps within those "
                "nights, and the paper's interval does not include the error of that"
            )
    return warnings
