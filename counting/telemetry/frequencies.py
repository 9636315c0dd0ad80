"""Whether a frequency in a tag list is the one that a receiver logged, however each is written."""

from collections.abc import Collection

SAME_MHZ = 0.004  # tags are at least 10 kHz apart, and drift by less than this
LOWEST_WHOLE_MHZ = 100  # a smaller figure may be only the last digits of a frequency


def is_same(a: float, b: float) -> bool:
    return abs(a - b) <= SAME_MHZ + 1e-9


def ends_alike(a: float, b: float) -> bool:
    """Whether one is the other's last digits: 500, .500, 9500 and 49.5 all end 149.500."""
    for short, whole in ((a, b), (b, a)):
        for khz, span_khz in _as_last_digits(short):
            off = abs((round(whole * 1000) - khz + span_khz / 2) % span_khz - span_khz / 2)
            if off <= SAME_MHZ * 1000:
                return True
    return False


def _as_last_digits(figure: float) -> list[tuple[int, int]]:
    """Each reading of a figure, as kHz and the span of kHz within which it places a frequency."""
    readings = []
    if figure == int(figure) and 0 <= figure < 10_000:
        readings.append((int(figure), 1000 if figure < 1000 else 10_000))
    if 0 <= figure < LOWEST_WHOLE_MHZ:
        span_mhz = 1 if figure < 1 else 10 if figure < 10 else 100
        readings.append((round(figure * 1000), 1000 * span_mhz))
    return readings


def rounded_from(listed: Collection[float], logged: Collection[float]) -> dict[float, float]:
    """For logged frequencies that the list seems to have rounded, the figure that it has.

    A list's 149.3 stands for 149.320 only if no receiver logged 149.300, and no tag is listed at
    149.320: another study's tag may have the same code on a frequency close by.
    """
    unheard = [mhz for mhz in listed if not any(_matches(mhz, other) for other in logged)]
    found = {}
    for mhz in logged:
        if not any(_matches(figure, mhz) for figure in listed):
            rounded = [figure for figure in unheard if _is_rounded(figure, mhz)]
            if rounded:
                found[mhz] = min(rounded, key=lambda figure: abs(figure - mhz))
    return found


def _matches(listed: float, logged: float) -> bool:
    return is_same(listed, logged) or ends_alike(listed, logged)


def _is_rounded(figure: float, mhz: float) -> bool:
    """To one or two decimals, by rounding or by dropping digits."""
    listed_khz, khz = round(figure * 1000), round(mhz * 1000)
    return any(
        listed_khz % step == 0 and -step / 2 <= khz - listed_khz < step for step in (10, 100)
    )
