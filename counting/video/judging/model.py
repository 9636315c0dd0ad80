"""What a taught model must offer, to have the last word on each thing that crosses."""

from collections.abc import Mapping
from typing import Protocol

# Raise this when a feature is dropped or changes its meaning: what was taught on the old ones no
# longer applies. A feature that is merely added needs no new version.
FEATURES_VERSION = 1


class Model(Protocol):
    """Judges a crossing from its features alone, so that a stored one can be judged again."""

    @property
    def name(self) -> str:
        """Says which model this is, in the records that it has judged."""

    def probability(self, features: Mapping[str, float], log_odds: float) -> float:
        """The chance that it was a fish, given the counter's own `log_odds` for one."""
