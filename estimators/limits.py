"""95% limits for positive estimates, and how a second source of error widens them."""

import math
from collections.abc import Sequence

Z_95 = 1.96  # as the papers round it, so that their limits are met to the fish

# No river's run is known to a factor of a million; the cap keeps limits finite.
_WIDEST_LOG_RATIO = math.log(1e6)


def log_limits(estimate: float, se: float, quantile: float = Z_95) -> tuple[float, float]:
    """Limits that are even on a log scale, which suits products and ratios and stays above 0."""
    if estimate <= 0:
        return 0.0, quantile * se
    spread = quantile * math.sqrt(math.log1p((se / estimate) ** 2))
    factor = math.exp(min(spread, _WIDEST_LOG_RATIO))
    return estimate / factor, estimate * factor


def widened(estimate: float, low: float, high: float, cv: float) -> tuple[float, float]:
    """The limits of estimate × X, where X is independent, with mean 1 and the given CV.

    Each side adds in quadrature, so limits that were uneven stay so.
    """
    if cv == 0:
        return low, high
    least, most = log_limits(1, cv)
    return (
        max(0.0, estimate - math.hypot(estimate - low, estimate * (1 - least))),
        estimate + math.hypot(high - estimate, estimate * (most - 1)),
    )


def t_quantile(errors: Sequence[tuple[float, float]]) -> float:
    """Student's t, in place of 1.96, for a sum of errors that were each measured on few samples.

    Each is a standard error and its degrees of freedom, combined by Satterthwaite's rule.
    """
    whole = math.hypot(*(se for se, _ in errors))
    doubt = sum((se / whole) ** 4 / df for se, df in errors if se)
    from scipy import special  # slow to load, and most methods never come here

    return float(special.stdtrit(1 / doubt, 0.975)) if doubt else Z_95
