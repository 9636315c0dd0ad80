"""Trains the judge that every site starts with, on the project's simulator and nothing else.

python -m benchmarks.train_judge FOLDER     about 25 minutes on one core; needs the `models` extra

The simulated footage is kept in FOLDER, so that a second run is quicker. The same code gives the
same weights, to the last digits of the machine's arithmetic.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import cv2
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.inputs.count_examples import Example, examples
from counting.video.judging import network
from counting.video.tracking.looks import LOOK_LENGTH, LOOK_WIDTH

SITES = 660  # seeds from 0; the benchmarks and tests use seeds over 1000
NETWORKS, STEPS, BATCH = 3, 6000, 128
MOST_OF_A_KIND = 50  # from one site, so that a few foamy ones do not fill the set
LEARNING_RATE, WEIGHT_DECAY = 3e-3, 0.08
# A track that was under way when a unit was upgraded has no looks, and must still be judged.
FROM_LOOKS = ("contrast", "full_length", "companion", "companion_far", "roughness", "carried")
OUTLINE = ("taper", "heading")


def first_weights(rng: np.random.Generator, features: int) -> dict[str, np.ndarray]:
    pixels = LOOK_LENGTH * LOOK_WIDTH
    shapes = {
        "each": (pixels, 32),
        "each_again": (32, 16),
        "whole": (2 * pixels, 24),
        "first": (features + 24 + 2 * 16, 64),
        "second": (64, 32),
        "kind": (32, len(network.KINDS)),
    }
    weights = {name: rng.normal(0, shape[0] ** -0.5, shape) for name, shape in shapes.items()}
    weights |= {f"{name}_bias": np.zeros(shape[1]) for name, shape in shapes.items()}
    return {name: values.astype(np.float32) for name, values in weights.items()}


def loss(weights, features, looks, kinds):
    """A little doubt is left in every label, which keeps the log odds within reason."""
    chances = jax.nn.log_softmax(network.forward(weights, features, looks, jnp))
    return -jnp.mean(jnp.sum((0.996 * jax.nn.one_hot(kinds, 4) + 0.001) * chances, axis=1))


@jax.jit
def adam_step(state, rate, *batch):
    weights, mean, square = state
    slope = jax.grad(loss)(weights, *batch)
    mean = jax.tree.map(lambda m, g: 0.9 * m + 0.1 * g, mean, slope)
    square = jax.tree.map(lambda s, g: 0.99 * s + 0.01 * g * g, square, slope)

    def moved(w, m, s):
        return w - rate * (m / (jnp.sqrt(s) + 1e-6) + WEIGHT_DECAY * w)

    return jax.tree.map(moved, weights, mean, square), mean, square


def disturbed(rng: np.random.Generator, features, looks, from_looks):
    """No river is like the simulator, so the judge may lean on no one feature or fine detail."""
    count = len(features)
    features = features + 0.12 * rng.standard_normal(features.shape, np.float32)
    features *= rng.random(features.shape) > 0.03
    looks = looks.astype(np.float32)
    mirrored = rng.random(count) < 0.5
    looks[mirrored] = looks[mirrored, :, ::-1]
    blotches = rng.standard_normal((count * 5, 8), np.float32)
    blotches = cv2.resize(blotches, (LOOK_LENGTH, count * LOOK_WIDTH))
    looks *= 1 + 0.18 * blotches.reshape(count, 1, LOOK_WIDTH, LOOK_LENGTH)
    lookless = rng.random(count) < 0.04
    looks[lookless] = 0
    features[lookless] = np.where(np.isnan(from_looks), features[lookless], from_looks)
    return features, looks


def with_decoys(found: list[Example]) -> list[Example]:
    """Adds rigid things of a fish's shape, such as a leaf whose shadow gives it a tail.

    Each has the outline of one fish and the motion of one piece of debris. Some debris and water
    is also repeated with a wrong current, as a river's is measured less well than the simulator's.
    """
    rng = np.random.default_rng(0)
    fish = [example for example in found if example.kind == "fish"]
    added = []
    for example in found:
        features, looks = dict(example.features), example.looks
        if example.kind not in ("debris", "water") or rng.random() > 0.5:
            continue
        if features["current"]:
            features["lag"] += rng.normal(0, 0.15)
            features["drift"] = abs(features["drift"] + rng.normal(0, 0.08))
        if example.kind == "debris" and features["constancy"] > 0.8 and features["yaw"] < 0.07:
            model = fish[rng.integers(len(fish))]
            looks = looks - looks.mean(axis=0) + model.looks.mean(axis=0)
            features |= {name: model.features[name] for name in OUTLINE}
        added.append(replace(example, features=features, looks=looks))
    return found + added


def weight_of(example: Example) -> float:
    """What the simulator makes too seldom counts for more, and fish barely seen for less."""
    if example.kind == "fish":
        return 0.4 if example.features["score"] < 7.5 else 1
    if example.kind == "water":
        return 2 if example.features["shade"] < 0 else 0.7
    return 4 if example.kind == "shadow" else 0.8


def thinned(found: Sequence[Example]) -> list[Example]:
    def group(example: Example) -> tuple[int, str]:
        return example.seed, example.kind

    groups = [list(alike) for _, alike in groupby(sorted(found, key=group), group)]
    return [each for alike in groups for each in alike[:: len(alike) // MOST_OF_A_KIND + 1]]


def train(found: Sequence[Example], out: Path, networks: int = NETWORKS) -> None:
    found = with_decoys(thinned(found))
    shares = np.cumsum([weight_of(example) for example in found])
    names = [name for name in found[0].features if not name.startswith(("like_", "companion_at"))]
    features = network.squash([[example.features[name] for name in names] for example in found])
    mean, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    features = network.scaled(features, mean, spread)
    zeros = network.scaled(0 * mean, mean, spread)
    from_looks = np.where(np.isin(names, [*FROM_LOOKS, "constancy"]), zeros, np.nan)
    looks = np.array([example.looks for example in found])
    kinds = np.array([network.KINDS.index(example.kind) for example in found])
    print(dict(zip(network.KINDS, np.bincount(kinds).tolist(), strict=True)))
    trained = []
    for seed in range(networks):
        rng = np.random.default_rng(seed)
        weights = first_weights(rng, len(names))
        state = weights, *[jax.tree.map(np.zeros_like, weights)] * 2
        for step in range(STEPS):
            rate = LEARNING_RATE * min(step / 100, 1 - step / STEPS)
            rows = np.searchsorted(shares, rng.uniform(0, shares[-1], BATCH))
            batch = disturbed(rng, features[rows], looks[rows], from_looks)
            state = adam_step(state, rate, *batch, kinds[rows])
        trained.append(state[0])
    stacked = {name: np.array([each[name] for each in trained], np.float16) for name in trained[0]}
    np.savez_compressed(out, names=names, mean=mean, spread=spread, **stacked)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(0)
    train([each for seed in range(SITES) for each in examples(seed, folder)], network.WEIGHTS)
