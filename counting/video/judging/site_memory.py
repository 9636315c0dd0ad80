"""Learns, with no labels, what this site's fish look like and what its water throws up.

One track can mislead the first judge: a fish may drift like a twig, and a streak of foam may lag
like a fish. But things that look alike at one site are mostly of one kind, so each crossing leans
on the first judge's verdicts on its look-alikes. Only those first verdicts are remembered, never
the corrected ones, so a mistake cannot feed on itself. Fish and the rest are kept apart, so hours
of empty water do not wear the fish away.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from counting.video.frames import Floats

_FISH_KEPT, _OTHERS_KEPT = 120, 240
# How much each feature differs between two things that look alike. Ratios are in logs.
_RATIOS = {"contrast": 0.3, "full_length": 0.3, "surge": 0.8}
_DIFFERENCES = {"girth": 0.12, "taper": 0.25, "heading": 1.0, "constancy": 0.2, "shade": 0.3}
_UNINFORMED = 0.5  # look-alikes that each side is granted to begin with
_ALIKE_COUNTS, _SHADE_COUNTS = 1.6, 0.7  # weights of log odds, fitted to scenes with known fish
_MOST_FOR, _MOST_AGAINST = 1.8, 2.6  # log odds: look-alikes cannot overturn a clear verdict
_AGAINST_A_SHADOW, _MOST_IN_ALL = 3.5, 6.0
# The rarer fish have lately been, the more it takes to be believed one, since the judge was trained
# where they were common. This has a limit, or the first fish of a run would be turned down.
_COMMON_PER_MIN, _FIRST_PER_MIN, _MOST_FOR_RARITY = 8.0, 5.0, 2.4
_LATELY_S = 90.0
# Fish of each shade that a new site is granted. Foam, rain and insects are pale, so a site has to
# show that its fish are.
_DARK_AT_FIRST, _PALE_AT_FIRST = 2.0, 0.25
_SURE, _RECENT = 0.98, 30  # the fish from which the site's shade and shadow are taken
_LIKELY = 0.9
_CASTS = 0.2  # contrast of a shadow that matters, as a share of the fish's
_SAME_PLACE = 0.25  # fish lengths: a shadow shifts with the depth at which its fish swims


def _nothing() -> Floats:
    return np.zeros((0, 1 + len(_RATIOS) + len(_DIFFERENCES)), np.float32)


@dataclass
class SiteMemory:
    """Each row is the chance that a crossing was a fish, then its look."""

    fish: Floats = field(default_factory=_nothing)
    others: Floats = field(default_factory=_nothing)
    beside_fish: list[complex] = field(default_factory=list)  # each one's companion; 0 for none
    fish_per_min: float = _FIRST_PER_MIN  # lately

    @property
    def shadow(self) -> complex:
        """Where a fish's shadow falls in the picture, in fish lengths. 0 if none is seen."""
        places = self.beside_fish
        if len(places) < 2:
            return 0j
        usual = complex(median(p.real for p in places), median(p.imag for p in places))
        agreeing = sum(bool(place) and abs(place - usual) < _SAME_PLACE for place in places)
        return usual if agreeing > 0.55 * len(places) else 0j

    def watch(self, seconds: float) -> None:
        self.fish_per_min *= math.exp(-seconds / _LATELY_S)

    def correction(self, features: Mapping[str, float]) -> float:
        """Log odds to add to the first judge's."""
        rows, look = np.concatenate([self.fish, self.others]), _look(features)
        alike = np.exp(-((rows[:, 1:] - look) ** 2).sum(axis=1) / 2)
        fish = float(alike @ rows[:, 0])
        odds = math.log((fish + _UNINFORMED) / (float(alike.sum()) - fish + _UNINFORMED))
        odds = min(max(_ALIKE_COUNTS * odds, -_MOST_AGAINST), _MOST_FOR)
        rarity = math.log(_COMMON_PER_MIN / (self.fish_per_min + 0.01))
        odds -= min(max(rarity, 0), _MOST_FOR_RARITY)
        # Under one lamp, fish are all dark or all pale.
        shades = self.fish[self.fish[:, 0] > _SURE][-_RECENT:, -1]
        granted = _PALE_AT_FIRST if features["shade"] > 0 else _DARK_AT_FIRST
        same = np.count_nonzero(shades == look[-1])
        odds += _SHADE_COUNTS * math.log((same + granted) / (len(shades) + _DARK_AT_FIRST))
        # A shadow has a stronger companion, just where its fish would be. One fish is enough to
        # say where, or the first fish's own shadow would be counted.
        shadow = self.beside_fish[0] if len(self.beside_fish) == 1 else self.shadow
        if features["companion"] > 1.2 and abs(_beside(features) + shadow) < 1.5 * _SAME_PLACE:
            odds -= _AGAINST_A_SHADOW * bool(shadow)
        return max(odds, -_MOST_IN_ALL)

    def remember(self, features: Mapping[str, float], chance: float) -> None:
        row = np.array([[chance, *_look(features)]], np.float32)
        self.fish_per_min += (chance > _LIKELY) * 60 / _LATELY_S
        if chance > _SURE and features["companion"] < 1:
            beside = _beside(features) if features["companion"] > _CASTS else 0j
            self.beside_fish = [*self.beside_fish, beside][-_RECENT:]
        if chance > 0.5:
            self.fish = np.concatenate([self.fish, row])[-_FISH_KEPT:]
        else:
            self.others = np.concatenate([self.others, row])[-_OTHERS_KEPT:]


def _beside(features: Mapping[str, float]) -> complex:
    return complex(features["companion_at_x"], features["companion_at_y"])


def _look(features: Mapping[str, float]) -> Floats:
    ratios = [math.log(features[name] + 0.01) / unit for name, unit in _RATIOS.items()]
    differences = [features[name] / unit for name, unit in _DIFFERENCES.items()]
    return np.array(ratios + differences, np.float32)
