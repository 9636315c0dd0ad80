"""Teaches the counter from a person's full count of some footage."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from counting.video.archive import Job, count_file, plan
from counting.video.crossings import Verdict
from counting.video.detection.visibility import Sight
from counting.video.learning import questions
from counting.video.learning.features import pack_features
from counting.video.learning.lesson import (
    FEWEST_FISH,
    Candidate,
    Comparison,
    Lesson,
    Mistakes,
    Outcome,
    teach,
)
from counting.video.learning.mark_sheet import read_marks
from counting.video.learning.marks import Mark, Sighting, across_at, mark_sighting
from counting.video.learning.model import TaughtModel
from fieldrecords.errors import InputError
from fieldrecords.view import View

_ALMOST_NONE = 0.2  # of the marks found, with or without teaching
_MANY_MISSED = 0.15
_MADE_UP = 0.33  # false fish for each missed one, from which the total may be off either way
_MANY_WRONG, _WRONG_SHARE = 4, 0.2  # after teaching; both must be reached
_TIMES_LISTED = 6


@dataclass(frozen=True)
class Learning:
    """What `learn_video` made of some marks.

    `before` and `after` each have `missed` and `false`, among the `marks` fish. `after` is measured
    on each fifth of the marks in turn, by a model taught on the other four. `outcome` is "better",
    "no better" or "too few to tell". `untracked` pairs each mark that had no track with the
    reason: no model can count those. `lag_s` is how late the marks were.
    """

    model: TaughtModel
    marks: int
    before: Mistakes
    after: Mistakes
    outcome: Outcome
    untracked: list[tuple[Mark, str]]
    lag_s: float
    warnings: list[str]


@dataclass
class Watched:
    """Everything that crossed in some footage, fish or not. Times run on through its files."""

    candidates: list[Candidate] = field(default_factory=list)
    sight: list[Sight] = field(default_factory=list)
    seconds: float = 0.0


def learn_video(
    videos: Path | str | Iterable[Path | str],
    view: View,
    marks: Path | str | Iterable[Mark],
    *,
    fps: float | None = None,
) -> Learning:
    """Teaches a model from footage and a full count of it, as `smoltwatch learn` does.

    `marks` is a `Mark` for every fish, or a sheet of them. Marks that do not fit the footage raise
    `InputError`, as does a file that cannot be counted.
    """
    paths = [Path(videos)] if isinstance(videos, Path | str) else [Path(each) for each in videos]
    marks, notes = read_marks(Path(marks)) if isinstance(marks, Path | str) else (list(marks), [])
    if not (paths and marks):
        raise InputError("there are no marks to learn from" if paths else "there is no video")
    learning = learn_from(watch(plan(paths, view, fps)), marks, view)
    learning.warnings[:0] = notes
    return learning


def watch(jobs: Sequence[Job], advance: Callable[[float], None] = lambda _: None) -> Watched:
    """`advance` is told each further share of a file that has been read."""
    watched = Watched()
    for job in jobs:
        _watch_file(job, watched, advance)
    return watched


def _watch_file(job: Job, watched: Watched, advance: Callable[[float], None]) -> None:
    start_t, seen, shown = watched.seconds, list[Candidate](), 0.0

    def witness(verdict: Verdict) -> None:
        if verdict.is_open:
            c = verdict.crossing
            sighting = Sighting(start_t + c.t, c.direction, across_at(c.along, job.view))
            features = pack_features(c.features)
            seen.append(Candidate(sighting, features, c.log_odds, verdict.against is None))

    def progress(share: float) -> None:
        nonlocal shown
        advance(share - shown)
        shown = share

    counted = count_file(job, progress, witness)
    if counted.error:
        raise InputError(counted.error)
    watched.seconds += counted.seconds
    watched.candidates += sorted(c for c in seen if start_t <= c.sighting.t < watched.seconds)
    watched.sight += [Sight(start_t + s.start_t, start_t + s.end_t, s.blind) for s in counted.sight]


def learn_from(watched: Watched, marks: Sequence[Mark], view: View) -> Learning:
    marks, outside = questions.within_footage(marks, watched.seconds)
    if hint := questions.minutes_hint(marks, watched.seconds):
        raise InputError(hint)  # before pairing: in foam, any time finds a track
    span, partly = questions.counted_span(marks, watched.seconds)
    marked = [mark_sighting(mark, view) for mark in marks]
    candidates = [c for c in watched.candidates if span[0] - 3 <= c.sighting.t < span[1] + 3]
    if mistake := questions.better_reading(marked, [c.sighting for c in candidates if c.counted]):
        raise InputError(f"few of the marks match the counter's fish, but {mistake}")
    taught = teach(Lesson(candidates, marks=marked, spans=[span]), view) if candidates else None
    result = taught.comparison if taught else None
    found = len(marks) - min(result.before.missed, result.after.missed) if result else 0
    if not (taught and result and taught.tracked) or (
        len(marks) >= FEWEST_FISH and found < _ALMOST_NONE * len(marks)
    ):
        blind = [
            s.blind for s in watched.sight for m in marks if s.blind and s.start_t <= m.t < s.end_t
        ]
        if 2 * len(blind) > len(marks):
            raise InputError(
                f"the marks match almost no track, because the counter could not see ({blind[0]}) "
                f"at {len(blind)} of the {len(marks)}. Teaching cannot put that right"
            )
        raise InputError(
            f"the marks match almost no track: {found} of {len(marks)} were found, with teaching "
            "or without. Are they of this video, and are the sill, flow and fish length right? "
            "`count --annotate` shows what is tracked"
        )
    crossings = [candidate.sighting for candidate in candidates]
    outcome: Outcome = "better" if result.mends_a_shortfall else result.outcome
    is_worse = outcome != "better" and result.after.total > result.before.total
    cautions = _cautions(result, outcome, is_worse)
    if is_partial := questions.leaves_fish_out(result):
        counted = [c.sighting for c in candidates if c.counted]
        cautions = [_on_unmarked(result, questions.unmarked_times(marked, counted, taught.timing))]
    return Learning(
        model=replace(taught.model, weights=None) if is_worse or is_partial else taught.model,
        marks=len(marks),
        before=result.before,
        after=result.after,
        outcome="no better" if is_partial else outcome,
        untracked=[
            (mark, questions.why_untracked(mark, view, taught.timing, crossings, watched.sight))
            for number, mark in enumerate(marks)
            if number not in taught.tracked
        ],
        lag_s=taught.timing.lag_s,
        warnings=outside + partly + cautions,
    )


def _on_unmarked(result: Comparison, times: Sequence[float]) -> str:
    listed = ", ".join(f"{t:.1f}" for t in times[:_TIMES_LISTED])
    return (
        f"{result.before.false} things were counted that have no mark, and teaching cannot tell "
        "them from the marked fish, so this model leaves the counter's verdicts as they are. Are "
        f"the marks of this video, and is every fish marked? Look at {listed} s. If those are no "
        "fish, mark more footage"
    )


def _many_wrong(result: Comparison) -> bool:
    return result.after.total >= max(_MANY_WRONG, _WRONG_SHARE * result.fish)


def _cautions(result: Comparison, outcome: Outcome, is_worse: bool) -> list[str]:
    cautions, missed = [], min(result.before.missed, result.after.missed)
    if missed > _MANY_MISSED * result.fish and result.fish >= FEWEST_FISH:
        made_up = outcome == "better" and _MADE_UP * missed <= result.after.false
        harm = "rests partly on false fish" if made_up else "will be too low"
        cautions.append(
            f"with teaching or without, {missed} of the {result.fish} marked fish are missed, so "
            f"the count {harm}. Check the sill and fish length, or improve the picture"
        )
    elif outcome == "better" and _many_wrong(result):
        cautions.append(
            f"even after teaching, there are {result.after.total} mistakes among {result.fish} "
            "marked fish. Is every fish marked? A fish that has no mark is learnt as something "
            "else, and the model then counts too few. Check the marks, or mark more footage"
        )
    if is_worse:
        cautions.append(
            "teaching made the count of held-back marks worse, so this model leaves the counter's "
            "verdicts as they are. Check the marks, or mark more footage"
        )
    elif outcome == "too few to tell":
        cautions.append(
            f"{result.fish} marks, with {result.before.total} mistakes among them before "
            "teaching, are too few to tell whether the model is better. Mark more footage"
        )
    return cautions
