"""How fast a live camera may record, so that its video is still there when a recount asks."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fieldrecords.site import Site

LIVE_FPS = 5.0  # as Newcomb and Coon recorded: a smolt shows in two frames or more
NIGHTS_KEPT = 8  # a week's recount is drawn the morning after its last night
_FOR_RECORDING = 0.9  # of `video_gb`; the rest is for clips that wait to be sent
_LEAST_BITS_PER_PIXEL = 0.08  # in each frame; with fewer, a smolt is lost in the blocks
_USUAL_SIZE = (640, 480)
_MOST_BITS_S = 50_000_000


def recording_rates(site: "Site", unit: str) -> dict[str, int]:
    """The most bits a second for each live camera. They share `video_gb` by their pixels."""
    settings = site.unit(unit)
    pixels_s = {
        name: (camera.fps or LIVE_FPS) * size[0] * size[1]
        for name, camera in settings.cameras.items()
        if camera.driver != "files" and (size := camera.size or _USUAL_SIZE)
    }
    if not (pixels_s and settings.video_gb):
        return {}
    bits_s = settings.video_gb * 8e9 * _FOR_RECORDING / (NIGHTS_KEPT * _longest_night_s(site))
    per_pixel = max(bits_s / sum(pixels_s.values()), _LEAST_BITS_PER_PIXEL)
    return {name: min(int(per_pixel * pixels), _MOST_BITS_S) for name, pixels in pixels_s.items()}


def nights_that_fit(site: "Site", unit: str, room_bytes: float) -> float | None:
    """At the highest rate, in this much disk or `video_gb` if less. None if nothing is recorded."""
    if not (rates := recording_rates(site, unit)):
        return None
    room_bytes = min(room_bytes, site.unit(unit).video_gb * 1e9)
    return 8 * room_bytes / (sum(rates.values()) * _longest_night_s(site))


def _longest_night_s(site: "Site") -> float:
    first, last = site.place.season
    nights = (site.place.window.bounds(n) for n in (first, first + (last - first) / 2, last))
    return max(1.0, *((end - start).total_seconds() for start, end in nights))
