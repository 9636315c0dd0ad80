"""What a taught model must offer, to have the last word on each thing that crosses."""

from collections.abc import Mapping
from typing import Protocol

from fieldrecords.view import View

# Raise this when a released feature is dropped, renamed or changes its meaning, or one is added.
# Features are stored without their names, so what was taught on the old ones no longer applies.
FEATURES_VERSION = 2


class Model(Protocol):
    """Judges a crossing from its features alone, so that a stored one can be judged again."""

    @property
    def name(self) -> str:
        """Says which model this is, in the records that it has judged."""

    def check_for(self, view: View) -> None:
        """Raises InputError if it was made for another view, or for other features."""

    def probability(self, features: Mapping[str, float], log_odds: float) -> float:
        """The chance that it was a fish, given the counter's own `log_odds` for one."""
