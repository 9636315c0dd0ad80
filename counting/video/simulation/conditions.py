"""What can differ from one simulated weir to the next: its fish, its water and its weather.

The defaults are a plain fish in plain water. Lengths are in fish lengths, and tones in log
brightness.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Species:
    """How a site's fish look from above, and how they swim."""

    girth: float = 0.17  # greatest width, as a share of length
    widest_at: float = 0.28  # from the snout
    wrist: float = 0.22  # width in front of the tail fin, as a share of the greatest
    tail_fin: float = 0.3  # and the fin's own
    tail_shows: float = 1.0  # contrast at the tail, as a share of the head's
    mottling: float = 0.0  # depth of bands along the body
    fins: float = 0.0  # how far the pectoral fins stand out, as a share of the greatest width
    flex: float = 1.0  # of the tail's beat, as a multiple of the usual
    sway: float = 1.0  # and of the wandering of its path and heading
    size_spread: float = 0.11
    pace: tuple[float, float] = (0.35, 0.8)  # going down, as shares of the current
    head_first: float = 0.0  # share that go down head first
    flashes_per_s: float = 0.0  # of a silver flank, which turns a dark fish pale for a moment


@dataclass(frozen=True)
class Pattern:
    """One layer of the water's surface, such as ripples, foam or streaks."""

    tone: float  # negative is darker
    grain: float = 0.1
    stretch: float = 1.0  # how much longer than wide its marks are
    slant: float = 0.0  # of its marks, in radians from the current
    above: float | None = None  # standard deviations: only crests this high show, as foam does
    ragged: float = 0.3  # share of finer detail
    patchy: float = 0.0  # how much its strength differs from place to place
    change_per_s: float = 1.3  # radians a second; at 1.6, it is new within a second
    pace: float = 1.0  # as a share of the current: waves and wind-blown foam have their own
    sideways: float = 0.0  # lengths a second


@dataclass(frozen=True)
class Weir:
    """The troubles of a weir that leave its footage fit to count."""

    patterns: tuple[Pattern, ...] = ()
    wobble: float = 0.0  # by which ripples displace whatever lies under them
    stones: float = 0.0  # tone of a stony bed
    sill_tone: float = -0.35
    shadow: float = 0.0  # how much a body darkens the bed
    shadow_offset: complex = 0.4 + 0.15j
    shadow_blur: float = 0.06
    speed_up: float = 0.0  # share by which the water is faster at the sill
    white_water_from: float | None = None  # how far below the sill it breaks and hides all
    from_the_bank: float = 0.0  # share by which the far side looks smaller, and the near larger
    odd_debris: float = 0.0  # share that is kinked, tapered, ragged or limp, or lags the water
    glints: float = 0.0  # in each frame, on 100 square lengths
    rain: float = 0.0  # streaks and rings, likewise
    moths_per_min: float = 0.0
    weed: int = 0  # strands that wave near the sill
    threads: int = 0  # of spiders, swinging before the lens
    shake: float = 0.0  # of the camera in the wind
    lamp: float = 1.0  # as a multiple of the usual brightness
    noise: float = 1.5  # of the sensor, in grey levels
    softness: float = 0.02  # of the lens
