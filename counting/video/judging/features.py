"""Gathers all that is known of one crossing into named numbers, for the judge and for teaching."""

from dataclasses import asdict

from counting.video.tracking.cues import Cues
from counting.video.tracking.looks import Appearance


def gather(cues: Cues, seen: Appearance, specks: float, **of_track: float) -> dict[str, float]:
    """`specks` is how often the site's water makes one as strong as this body."""
    features = asdict(cues) | of_track
    features |= {
        "current": cues.lag is not None,
        "company": cues.behind is not None,
        "contrast": abs(seen.contrast),
        "full_length": seen.length,
        "companion": seen.companion,
        "companion_far": abs(seen.companion_at),
        "roughness": seen.roughness,
        "carried": seen.carried,
        "constancy": seen.constancy,
        "specks": specks,
    }
    return {name: round(float(value or 0), 3) for name, value in features.items()}
