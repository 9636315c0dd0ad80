"""The pause before trying again, which doubles with each failure."""


def doubled(pause_s: float, longest_s: float) -> float:
    return min(2 * pause_s, longest_s)
