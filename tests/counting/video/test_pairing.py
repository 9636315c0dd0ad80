import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from counting.video.tracking.pairing import best_pairs


def test_the_total_gain_is_the_greatest_possible():
    rng = np.random.default_rng(0)
    for _ in range(300):
        table = np.maximum(rng.normal(size=rng.integers(1, 9, 2)), 0)
        pairs = best_pairs([{j: gain for j, gain in enumerate(row) if gain} for row in table])
        assert len(set(pairs.values())) == len(pairs)
        best = table[linear_sum_assignment(table, maximize=True)].sum()
        assert sum(table[pair] for pair in pairs.items()) == pytest.approx(best)
