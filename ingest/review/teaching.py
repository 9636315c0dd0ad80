"""Learns a model for one camera from what people have said at the office, and offers it.

It learns from decisions, added fish and finished recounts, and never from a span that the audit
has drawn: a model that knew the answers there would make the audit find too little.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from msgspec.structs import replace

from counting.video.learning.features import layout_of
from counting.video.learning.lesson import FEWEST_FISH, Candidate, Comparison, Lesson, teach
from counting.video.learning.marks import Sighting, across_at
from counting.video.learning.model import TaughtModel
from fieldrecords.errors import InputError
from fieldrecords.records.base import to_us
from fieldrecords.records.review import AuditDraw, SpanCount
from fieldrecords.site import Site
from fieldrecords.view import View
from ingest.review import models
from ingest.review.acts import now, standing
from ingest.review.audit import read_audit
from ingest.review.fish import Fish, decisions_between, fish_between, fish_of_night
from ingest.review.recounts import recount_nights
from ingest.store import Store
from ingest.store.calendar import reach, season_name, season_nights
from ingest.store.watching import Stretches
from ingest.units.adoptions import adoptions, model_of

_NEAR_US = 3_000_000  # a fish this near a span or a mark may be one that it shows
# Someone who only ever rejects, or only adds, teaches that everything is water, or fish. So there
# must be this many answers that agree with the machine, and one for every few that do not.
_FEWEST_AGREEING, _OVERTURNED_FOR_EACH = 5, 10


class NothingToLearn(InputError):
    """Nobody has said anything of a camera that a model could use."""


@dataclass(frozen=True)
class Offer:
    """The result of learning. `model` is the text of its file, or None if it is not offered."""

    taught: datetime
    who: str
    against: str  # the name of the model that it was compared with; empty for the counter alone
    answers: int
    marks: int
    left_to_audit: int  # decisions in the audit's spans, which it did not learn from
    comparison: Comparison
    why_not: str | None
    model: str | None = None
    counted: tuple[int, int] | None = None  # the camera's season after review, now and with it

    @property
    def name(self) -> str | None:
        return self.model and model_of(self.model).name


@dataclass
class _Said:
    """What people have said of one camera's season."""

    fish: list[Fish] = field(default_factory=list)  # those that a model could judge
    added: list[Fish] = field(default_factory=list)
    recounts: list[SpanCount] = field(default_factory=list)
    left_to_audit: int = 0


def offer_for(store: Store, site: Site, camera: str) -> Offer | None:
    """The latest, unless a model has been adopted or withdrawn since."""
    offer = store.state(_topic(store, site), site.name, camera, Offer)
    acts = adoptions(store, site, camera)
    return offer if offer and not (acts and acts[-1].made > offer.taught) else None


def learn(store: Store, site: Site, who: str, camera: str) -> Offer:
    if camera not in site.cameras:
        raise InputError(f"{site.title} has no camera {camera!r}")
    view, taught_at = site.cameras[camera].view, now(store, site)
    said = _gather(store, site, camera)
    if not said.fish:
        raise NothingToLearn(
            f"{camera}: there is nothing to learn from yet. Answer a page of the grid first. What "
            "lies in the audit's spans cannot teach, nor can fish that the first release of "
            "smoltwatch counted, until they are counted again"
        )
    candidates = _candidates(said, view)
    judge, last = (
        models.judge_of(store, site, camera),
        models.taught_this_season(store, site, camera),
    )
    lesson = _lesson(said, candidates, taught_at)
    taught = teach(lesson, view, _lesson(said, candidates, last) if last else None)
    why_not = _one_sided(said) or _why_not(taught.comparison)
    counted = None
    if not why_not:
        with_it = judge.replaced_by(taught.model)
        counted = _counted(store, site, camera, judge), _counted(store, site, camera, with_it)
    offer = Offer(
        taught=taught_at,
        who=who,
        against=judge.model.name if judge.model else "",
        answers=len(lesson.answers),
        marks=len(lesson.marks),
        left_to_audit=said.left_to_audit,
        comparison=taught.comparison,
        why_not=why_not,
        model=None if why_not else taught.model.to_bytes().decode(),
        counted=counted,
    )
    store.put_state(_topic(store, site), site.name, camera, offer)
    return offer


def adopt_offer(store: Store, site: Site, who: str, camera: str, name: str) -> None:
    with store.transaction():
        offer = offer_for(store, site, camera) if camera in site.cameras else None
        if not (offer and offer.model and offer.name == name):
            raise InputError(f"the model {name!r} is no longer on offer; reload the page")
        models.adopt(store, site, who, camera, model_of(offer.model), offer.taught)


def teach_again(store: Store, site: Site, camera: str, by: datetime) -> TaughtModel | None:
    """From what had been said by then, less what the audit has drawn since, if enough is left."""
    said, view = _gather(store, site, camera), site.cameras[camera].view
    lesson = _lesson(said, _candidates(said, view), by)
    fish, others = sum(lesson.answers.values()), list(lesson.answers.values()).count(False)
    if not said.fish or fish + len(lesson.marks) < _FEWEST_AGREEING or not (others or lesson.spans):
        return None
    return teach(lesson, view).model


def _topic(store: Store, site: Site) -> str:
    return f"model-offer/{season_name(store, site)}"


def audited_times(store: Store, site: Site, camera: str, by: datetime | None = None) -> Stretches:
    """Every span that the audit has drawn, even if it went back: someone may have seen it."""
    audit = read_audit(store, site)
    return Stretches(
        (span.start_us - _NEAR_US, span.end_us + _NEAR_US)
        for _, _, draw in standing(store, site, AuditDraw)
        for span in draw.spans
        if audit and audit.footage[span.footage].camera == camera and not (by and draw.made > by)
    )


def _gather(store: Store, site: Site, camera: str) -> _Said:
    said, audited, window = _Said(), audited_times(store, site, camera), site.place.window
    nights: set[date | None] = {
        window.night_of(decision.time)
        for _, _, decision in decisions_between(store, site, *reach(store, site))
        if decision.camera == camera
    }
    for night in recount_nights(store, site):
        if night.camera == camera and night.done:
            said.recounts += (count for count in night.finished[0] if count.skipped is None)
            nights.add(night.night)
    for day in sorted(night for night in nights if night):
        own = [f for f in fish_of_night(store, site, day, rejects=True) if f.camera == camera]
        said.left_to_audit += sum(1 for f in own if f.decided_us and f.us in audited)
        usable = [f for f in own if f.us not in audited and not f.clock_suspect]
        said.added += (f for f in usable if f.state == "added" and f.confidence is None)
        near = _spans(said.recounts) + [(fish.us, fish.us) for fish in said.added]
        shown = Stretches((start - _NEAR_US, end + _NEAR_US) for start, end in near)
        said.fish += (f for f in usable if f.features and (f.decided_us or f.us in shown))
    said.recounts = [_without(count, audited) for count in said.recounts]
    # After an upgrade that changed the features, the model is for those that come now.
    newest = layout_of(said.fish[-1].features) if said.fish else None
    said.fish = [fish for fish in said.fish if layout_of(fish.features) == newest]
    return said


def _candidates(said: _Said, view: View) -> list[Candidate]:
    return [
        Candidate(
            Sighting(fish.us / 1e6, fish.direction, across_at(fish.along, view)),
            fish.features,
            fish.log_odds or 0.0,
            fish.by_machine,
        )
        for fish in said.fish
    ]


def _spans(counts: list[SpanCount]) -> list[tuple[int, int]]:
    return [(to_us(count.time), to_us(count.end)) for count in counts]


def _without(count: SpanCount, audited: Stretches) -> SpanCount:
    marks = (
        m for m in count.marks if to_us(count.time + timedelta(milliseconds=m[0])) not in audited
    )
    return replace(count, marks=tuple(marks))


def _lesson(said: _Said, candidates: list[Candidate], by: datetime) -> Lesson:
    """Of what had been said by then."""
    recounts = [count for count in said.recounts if count.made < by]
    spans = Stretches(_spans(recounts))
    marks = [
        Sighting(to_us(count.time) / 1e6 + ms / 1000, direction)
        for count in recounts
        for ms, direction in count.marks
    ]
    added = (f for f in said.added if f.decided_us < to_us(by) and f.us not in spans)
    return Lesson(
        candidates,
        answers={
            at: fish.state != "rejected"
            for at, fish in enumerate(said.fish)
            if 0 < fish.decided_us < to_us(by)
        },
        marks=marks + [Sighting(fish.us / 1e6, fish.direction) for fish in added],
        spans=[(start / 1e6, end / 1e6) for start, end in spans.pairs()],
    )


def _one_sided(said: _Said) -> str | None:
    if said.recounts:  # a full count says what was right as well as what was wrong
        return None
    states = Counter((fish.by_machine, fish.state) for fish in said.fish)
    rejected, added = states[True, "rejected"], len(said.added)
    if rejected and states[True, "confirmed"] < max(
        _FEWEST_AGREEING, rejected / _OVERTURNED_FOR_EACH
    ):
        return (
            "Nearly all the answers about counted fish are rejections, so a model would learn "
            "that little is a fish. Answer a page of the grid, which also confirms the right ones."
        )
    if added and states[False, "rejected"] + states[False, "added"] < max(_FEWEST_AGREEING, added):
        return (
            "Fish have been added, but few of the things that the counter turned down have been "
            "looked at, so a model would learn that they are all fish. Answer a page of the grid."
        )
    return None


def _why_not(result: Comparison) -> str | None:
    if result.outcome == "no better":
        return "It is no better than what is counting now."
    if result.fish < FEWEST_FISH:
        return f"There are too few answers to tell: it takes at least {FEWEST_FISH} fish."
    if result.outcome == "too few to tell":
        return "There are too few answers to tell whether it is better. Answer more, and try again."
    return None


def _counted(store: Store, site: Site, camera: str, judge: models.Judge) -> int:
    """In the run's direction, less those that went back."""
    nights = (site.place.window.bounds(night) for night in season_nights(site))
    each = (fish_between(store, site, *bounds, judges={camera: judge}) for bounds in nights)
    net_down = sum(f.sign for fish in each for f in fish if f.counts and f.camera == camera)
    return site.place.sign * net_down
