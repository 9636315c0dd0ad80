"""The judge that every site starts with: small networks that say what kind of thing a track is.

Each is shown a track's features and its lined-up looks. `python -m benchmarks.train_judge` trains
them on the project's simulator alone, and writes `weights.npz`.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from counting.video.frames import Floats

KINDS = ("fish", "debris", "shadow", "water")  # water stands for foam, rain, insects and weed too
WEIGHTS = Path(__file__).with_name("weights.npz")
_FARTHEST = (
    4.0  # standard deviations from the simulator's mean, beyond which a feature says no more
)


def squash(values: Any) -> Floats:
    """Features span decades, so the large ones are taken in logs."""
    return np.arcsinh(4 * np.asarray(values, np.float32))


def scaled(squashed: Floats, mean: Floats, spread: Floats) -> Floats:
    return np.clip((squashed - mean) / spread, -_FARTHEST, _FARTHEST)


def forward(weights: Mapping[str, Any], features: Any, looks: Any, xp: Any = np) -> Any:
    """A score for each of `KINDS`, in a row for each track. `xp` is NumPy, or JAX's in training."""

    def layer(name: str, values: Any) -> Any:
        return values @ weights[name] + weights[f"{name}_bias"]

    looks = looks.reshape(*looks.shape[:2], -1)
    usual = looks.mean(axis=1)
    each = xp.maximum(layer("each_again", xp.maximum(layer("each", looks), 0)), 0)
    change = xp.abs(looks - usual[:, None]).mean(axis=1)
    whole = xp.maximum(layer("whole", xp.concatenate([usual, 2 * change], axis=-1)), 0)
    spread = xp.abs(each - each.mean(axis=1, keepdims=True)).mean(axis=1)
    known = xp.concatenate([features, whole, each.mean(axis=1), spread], axis=-1)
    return layer("kind", xp.maximum(layer("second", xp.maximum(layer("first", known), 0)), 0))


def log_chances(features: Mapping[str, float], looks: Floats) -> dict[str, float]:
    """Of each kind, from all the networks, shown the looks both as they are and mirrored."""
    names, mean, spread, networks = _load()
    row = scaled(squash([features[name] for name in names]), mean, spread)
    both = np.array([row, row]), np.array([looks, looks[:, ::-1]])
    scores = sum(forward(weights, *both).sum(axis=0) for weights in networks) / (2 * len(networks))
    return dict(zip(KINDS, (scores - np.logaddexp.reduce(scores)).tolist(), strict=True))


@cache
def _load() -> tuple[list[str], Floats, Floats, list[dict[str, Floats]]]:
    with np.load(WEIGHTS) as file:
        stored = dict(file)
    names, mean, spread = (stored.pop(key) for key in ("names", "mean", "spread"))
    networks = [
        {name: values[index].astype(np.float32) for name, values in stored.items()}
        for index in range(len(stored["kind"]))
    ]
    return names.tolist(), mean, spread, networks
