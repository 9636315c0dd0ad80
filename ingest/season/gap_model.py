"""The gap model's estimate of a season, which the office shows beside Eq. 1-6."""

from estimators.errors import EstimateError
from estimators.run import RunEstimate
from fieldrecords.site import Site
from ingest.review.correction import with_counting_error
from ingest.season import SeasonEstimate
from ingest.season.river import read_river
from ingest.store import Store
from ingest.store.cache import cached


def modelled_run(store: Store, site: Site, season: SeasonEstimate) -> RunEstimate | None:
    """None where there is no gap to fill, or too few nights to fit the model."""
    if season.run is None or all(night.sampled for night in season.run.nightly):
        return None
    counts, river = season.counts, read_river(store, site)
    reviewer_cv = season.reviewer_cv if season.method == "video" else {}

    def fit() -> RunEstimate | None:
        from estimators.gaps import estimate_with_gap_model

        try:
            return estimate_with_gap_model(
                counts,
                first=site.place.season[0],
                last=season.through,
                sill_share=site.place.sill_share,
                reviewer_cv=reviewer_cv,
                discharge=river.discharge,
                temperature=river.temperature,
            )
        except EstimateError:
            return None

    depends_on = (counts, reviewer_cv, season.through, site.place.sill_share, river)
    key = f"gap model/{site.name}/{site.place.season[0]}"
    run: RunEstimate | None = cached(store, key, depends_on, RunEstimate | None, fit)  # type: ignore[arg-type]
    return with_counting_error(run, season.audit) if run and season.method == "video" else run
