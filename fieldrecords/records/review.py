"""What people decide at the office about the machine's counts. No unit may send these.

`time` is when the fish passed or the footage starts, so that a night's review is found with the
night. `made` is when the person acted.
"""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from fieldrecords.records.base import Label, Moment, Record, to_us

Direction = Literal["down", "up"]
RecordId = Annotated[str, Meta(pattern=r"\A[0-9a-f]{32}\Z")]


class Act(Record, frozen=True, kw_only=True):
    """Something that a person did. No two acts of a site are `made` in the same microsecond."""

    who: Label
    made: Moment

    def identity(self) -> tuple[int, str]:
        return to_us(self.made), self.who


class Decision(Act, frozen=True, kw_only=True, tag="decision"):
    """About one fish on `camera`. The machine's passage stays as it is.

    "add" is a fish that the machine missed; later decisions name it as their `passage`.
    "undo" takes back the decision `undoes`. With "add", `beside_ms` has the times, from its own, of
    the fish nearby that were counted already, and which it therefore is not.
    """

    camera: Label
    action: Literal["confirm", "reject", "species", "add", "undo"]
    passage: RecordId | None = None
    species: Label | None = None
    direction: Direction | None = None
    undoes: RecordId | None = None
    beside_ms: tuple[int, ...] | None = None


class Adoption(Act, frozen=True, kw_only=True, tag="adoption"):
    """Puts a taught model in force for one camera's season, or withdraws the one called `name`.

    `time` is the start of the season. The model learnt from what people had said by `taught`.
    """

    camera: Label
    action: Literal["adopt", "withdraw"]
    name: Label
    model: str = ""  # the text of its file
    taught: Moment | None = None


class RecountDraw(Act, frozen=True, kw_only=True, tag="recount_draw"):
    """The spans of one camera's night that two people are to count."""

    camera: Label
    night: date
    seed: int
    spans: tuple[tuple[Moment, Moment], ...]


class AuditFootage(Act, frozen=True, kw_only=True, tag="audit_footage"):
    """Watched time of one camera's night that an audit took in, span by span.

    `passages` set each span's chance of being drawn, for good. `time` is the start of the season.
    """

    audit: int  # its seed
    number: int  # its place in the audit's footage, from 0
    camera: Label
    night: date
    watched_us: tuple[tuple[int, int], ...]  # starts and ends, since 1970
    passages: tuple[int, ...]


class DrawnSpan(Struct, frozen=True, array_like=True, gc=False):
    footage: int
    span: int
    rank: float
    weight: float
    start_us: int
    end_us: int


class AuditDraw(Act, frozen=True, kw_only=True, tag="audit_draw"):
    """Spans to count, in order. `time` is the start of the season."""

    audit: int
    minutes: float
    footage: int  # how many of the audit's `AuditFootage` it drew from
    spans: tuple[DrawnSpan, ...]
    reach: float | None  # the rank of the first span left out; None if none was
    earlier_kept: int  # how many spans of the draw before stay; the rest went back to be drawn
    version: int  # of the rule that gives spans their chances


class SpanCount(Act, frozen=True, kw_only=True, tag="span_count"):
    """The fish that a person saw from `time` to `end`. Their latest count of a span stands.

    `marks` are milliseconds from `time`. With `skipped`, the span could not be counted.
    """

    purpose: Literal["recount", "audit"]
    camera: Label
    end: Moment
    marks: tuple[tuple[int, Direction], ...] = ()
    skipped: Label | None = None

    @property
    def net(self) -> int:
        return sum(1 if direction == "down" else -1 for _, direction in self.marks)


class Retraction(Act, frozen=True, kw_only=True, tag="retraction"):
    """Takes back a count or a draw, whose `time` it has."""

    undoes: RecordId


KINDS = (Decision, Adoption, RecountDraw, AuditFootage, AuditDraw, SpanCount, Retraction)
