"""Keeps the checks of the machine clear of what its model has learnt from.

A model never learns from a span that the audit has drawn, but a later draw may fall on what it
has learnt. To leave such spans out would bias the audit, for they are the busy and hard ones. So
a stand-in takes the model's place there: the model that the same answers would have given had
the draw come first. The audit corrects the stand-in's count, and every span keeps its chance.
"""

from fieldrecords.records.base import to_us
from fieldrecords.records.review import AuditDraw, SpanCount
from fieldrecords.site import Site
from ingest.review import teaching
from ingest.review.acts import acts_of
from ingest.review.fish import decisions_between
from ingest.review.models import Judge, judge_of, taught_this_season
from ingest.review.recounts import REVIEWERS, RecountNight
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import reach
from ingest.store.watching import Stretches
from ingest.units.adoptions import model_of


def taught_times(store: Store, site: Site, camera: str) -> Stretches:
    """All that the model in force may have learnt from."""
    if not (taught := taught_this_season(store, site, camera)):
        return Stretches()
    spans = [
        (to_us(decision.time), to_us(decision.time) + 1)
        for _, _, decision in decisions_between(store, site, *reach(store, site))
        if decision.camera == camera and decision.made < taught
    ]
    spans += [
        (to_us(count.time), to_us(count.end))
        for _, _, count in acts_of(store, site, SpanCount)
        if count.purpose == "recount" and count.camera == camera and count.made < taught
    ]
    return Stretches(spans) - teaching.audited_times(store, site, camera, taught)


def stand_ins(store: Store, site: Site) -> dict[str, Judge]:
    """For each camera whose model has learnt from a span that the audit has since drawn."""
    return {name: judge for name in site.cameras if (judge := _stand_in(store, site, name))}


def _stand_in(store: Store, site: Site, camera: str) -> Judge | None:
    if not (taught := taught_this_season(store, site, camera)):
        return None

    def teach_again() -> str | None:
        """The text of its file; empty for the counter alone, and None if none is needed."""
        learnt = taught_times(store, site, camera)
        if learnt.pairs() == (learnt - teaching.audited_times(store, site, camera)).pairs():
            return None
        model = teaching.teach_again(store, site, camera, taught)
        return model.to_bytes().decode() if model else ""

    # Any stand-in that learnt nothing drawn is fair, so later records need not renew it.
    draws = store.stamp(site.name, [AuditDraw], *reach(store, site))
    key = f"stand-in/{site.name}/{site.place.season[0]}/{camera}"
    depends_on = taught, draws, site.cameras[camera].view
    (text,) = cached(store, key, depends_on, tuple[str | None], lambda: (teach_again(),))
    if text is None:
        return None
    return judge_of(store, site, camera).replaced_by(model_of(text) if text else None)


def not_learnt_from(store: Store, site: Site, nights: list[RecountNight]) -> list[RecountNight]:
    """The finished recounts that can still check the machine: those that its model has not seen."""
    taught = {camera: taught_this_season(store, site, camera) for camera in site.cameras}

    def has_taught(night: RecountNight) -> bool:
        ends = sorted(max(count.made for count in counts) for counts in night.finished)
        return (when := taught.get(night.camera)) is not None and ends[REVIEWERS - 1] < when

    return [night for night in nights if night.done and not has_taught(night)]
