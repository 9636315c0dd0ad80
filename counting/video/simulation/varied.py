"""Draws whole sites at random: a species, a river, and some of a weir's troubles at any strength.

The judge is trained on these, so each range is wider than any one river is likely to need.
"""

import cmath
import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from counting.video.simulation.conditions import Pattern, Species, Weir
from counting.video.simulation.scene import Scene

# Each trouble, and the share of sites that have it.
TROUBLES = {
    "foam": 0.5,
    "waves": 0.35,
    "glints": 0.15,
    "shadows": 0.35,
    "white water": 0.15,
    "bank": 0.15,
    "rain": 0.15,
    "wind": 0.2,
    "insects": 0.25,
    "silver": 0.15,
    "mixed sizes": 0.2,
    "fast": 0.08,
    "upstream": 0.2,
    "murk": 0.2,
    "compression": 0.15,
}
Random = np.random.Generator


def varied_site(
    seed: int, troubles: Collection[str] | None = None, duration_s: float = 50.0
) -> tuple[Scene, int]:
    """A scene, and the H.264 quality (crf) to film it at. Troubles are drawn if not given."""
    rng = np.random.default_rng([seed, 4])
    drawn = {name for name, share in TROUBLES.items() if rng.random() < share}
    has = drawn if troubles is None else set(troubles)
    fish_px = float(rng.choice([20, 24, 28]))
    fps = float(rng.choice([2, 3, 5, 10], p=[0.05, 0.08, 0.75, 0.12]))
    current = min(rng.uniform(1.5, 5.5), 1.3 * fps)
    if "fast" in has:
        current = rng.uniform(1.5, 2.4) * min(fps, 5)
    elif "white water" not in has and rng.random() < 0.08:
        current = 0.0
    contrast = _between(rng, 0.15, 0.3) if "murk" in has else _between(rng, 0.28, 1.0)
    fish = round(duration_s * rng.choice([0, 0.1, 0.3, 0.45], p=[0.08, 0.17, 0.5, 0.25]))
    upstream = round(fish * rng.uniform(0.2, 1)) if "upstream" in has else 0
    scene = Scene(
        seed=seed,
        duration_s=duration_s,
        fish=fish - upstream,
        upstream=upstream,
        turn_back=int(rng.integers(2)) if fish else 0,
        school=int(rng.choice([1, 1, 2, 3, 6])),
        milling=rng.uniform(0, 0.7),
        width=round(fish_px * 6) * 2,
        height=round(fish_px * rng.choice([2.5, 4, 4, 4, 4])) * 2,
        fps=fps,
        fish_px=fish_px,
        slant_deg=float(rng.choice([0, 0, 0, rng.uniform(-25, 25)])),
        current=current,
        pale=bool(rng.random() < 0.2),
        contrast=contrast,
        roughness=min(_between(rng, 0.006, 0.07), contrast / 8),
        debris_per_min=rng.uniform(5, 45),
        insects_per_frame=_between(rng, 0.2, 3) if "insects" in has else 0,
        species=_species(rng, has),
    )
    crf = rng.integers(29, 35) if "compression" in has else rng.integers(17, 25)
    return replace(scene, weir=_weir(rng, has, scene)), int(crf)


def _between(rng: Random, low: float, high: float) -> float:
    """As likely in any doubling of the range as in any other."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _species(rng: Random, has: set[str]) -> Species:
    slowest = rng.uniform(0.25, 0.7)
    return Species(
        girth=_between(rng, 0.09, 0.25),
        widest_at=rng.uniform(0.14, 0.4),
        wrist=rng.uniform(0.1, 0.4),
        tail_fin=rng.uniform(0.05, 0.55),
        tail_shows=rng.uniform(0.15, 1),
        mottling=rng.uniform(0, 0.45),
        fins=rng.choice([0, rng.uniform(0, 0.5)]),
        flex=_between(rng, 0.3, 2),
        sway=_between(rng, 0.5, 2.2),
        size_spread=rng.uniform(0.25, 0.45) if "mixed sizes" in has else rng.uniform(0.06, 0.16),
        pace=(slowest, min(slowest + rng.uniform(0.2, 0.6), 1.05)),
        head_first=rng.choice([0, 0, 0.15, 0.5]),
        flashes_per_s=rng.uniform(0.1, 0.4) if "silver" in has else 0,
    )


def _weir(rng: Random, has: set[str], scene: Scene) -> Weir:
    def strength(trouble: str, low: float, high: float) -> float:
        return _between(rng, low, high) if trouble in has else 0.0

    patterns = [_foam(rng) for _ in range(rng.integers(1, 3) if "foam" in has else 0)]
    if "waves" in has:
        patterns.append(_waves(rng, scene.contrast))
    plunges = "white water" in has
    return Weir(
        patterns=tuple(patterns),
        wobble=rng.choice([0, _between(rng, 0.008, 0.04), _between(rng, 0.008, 0.04)]),
        stones=rng.choice([0, 0, rng.uniform(0, 0.25)]) * scene.contrast,
        sill_tone=rng.uniform(-1, 0.3) * scene.contrast,
        shadow=strength("shadows", 0.25, 0.8) * scene.contrast,
        shadow_offset=cmath.rect(_between(rng, 0.2, 1.1), rng.uniform(0, 2 * math.pi)),
        shadow_blur=rng.uniform(0.04, 0.11),
        speed_up=rng.uniform(0, 0.9) if plunges or rng.random() < 0.1 else 0,
        white_water_from=rng.uniform(0, 0.7) if plunges else None,
        from_the_bank=strength("bank", 0.15, 0.4) * rng.choice([-1, 1]),
        odd_debris=rng.uniform(0.4, 1),
        glints=strength("glints", 2, 40),
        rain=strength("rain", 1, 10),
        moths_per_min=strength("insects", 3, 40),
        weed=round(strength("wind", 0.5, 4)),
        threads=round(strength("wind", 0.3, 3)),
        shake=strength("wind", 0.005, 0.04),
        lamp=rng.uniform(0.8, 2) if scene.pale else rng.uniform(0.55, 1.1),
        noise=_between(rng, 0.7, 3) * (0.6 if scene.pale else 1),
        softness=_between(rng, 0.012, 0.04),
    )


def _foam(rng: Random) -> Pattern:
    """Pale flecks, clots or streaks. Wind and eddies can give them a pace of their own."""
    adrift = rng.random() < 0.4
    return Pattern(
        tone=_between(rng, 0.08, 0.5),
        grain=_between(rng, 0.06, 0.22),
        stretch=_between(rng, 1, 7),
        slant=rng.normal(0, 0.35),
        above=rng.uniform(1.3, 2.8),
        ragged=rng.uniform(0, 1),
        patchy=rng.uniform(0.1, 0.6),
        change_per_s=_between(rng, 0.2, 4),
        pace=rng.uniform(0.4, 1.4) if adrift else rng.normal(1, 0.04),
        sideways=rng.normal(0, 0.4) if adrift else 0,
    )


def _waves(rng: Random, contrast: float) -> Pattern:
    """Swell or dark troughs, which may stand, or run against the current."""
    troughs = rng.random() < 0.5
    return Pattern(
        tone=-contrast * (_between(rng, 0.1, 0.35) if troughs else _between(rng, 0.03, 0.1)),
        grain=_between(rng, 0.1, 0.45),
        stretch=_between(rng, 1, 5),
        slant=rng.choice([rng.normal(0, 0.3), rng.uniform(0, math.pi)]),
        above=rng.uniform(1, 2.3) if troughs else None,
        ragged=rng.uniform(0, 1),
        patchy=rng.uniform(0.1, 0.6),
        change_per_s=_between(rng, 0.5, 5),
        pace=rng.choice([1, rng.uniform(-0.4, 1.5)]),
        sideways=rng.choice([0, rng.normal(0, 0.6)]),
    )
