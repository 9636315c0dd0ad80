"""Notices when the counter is guessing, and says what to do about it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Doubt:
    """A stretch of time in which the camera could see, but the count is not to be trusted."""

    start_t: float
    end_t: float
    kind: str  # "rejected": many fish-sized bodies were not counted; "close": many close verdicts
    text: str  # whole sentences: what was seen, and what to do
