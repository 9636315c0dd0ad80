"""The best one-to-one pairing of two sets, when few pairs are possible at all.

SciPy has this, but importing it would add a third to a unit's memory and to a short count's time.
"""

import heapq
import math


def best_pairs(gains: list[dict[int, float]]) -> dict[int, int]:
    """Rows to columns for the greatest total of gains[row][column]. A row may go unpaired.

    The Hungarian method by shortest paths; column -1 - row stands for leaving that row out.
    """
    owner: dict[int, int] = {}
    held: dict[int, int] = {}
    price: dict[int, float] = {}
    for start, choices in enumerate(gains):
        if not choices:
            continue
        reached: dict[int, tuple[float, int]] = {}
        queue: list[tuple[float, int, int]] = []
        row, base = start, 0.0
        while True:
            for column, gain in (*gains[row].items(), (-1 - row, 0.0)):
                if column not in reached:
                    heapq.heappush(queue, (base - gain + price.get(column, 0.0), column, row))
            cost, column, via = math.nan, 0, 0
            while math.isnan(cost) or column in reached:
                cost, column, via = heapq.heappop(queue)
            reached[column] = cost, via
            if column not in owner:
                break
            row = owner[column]
            base = cost + gains[row].get(column, 0.0) - price.get(column, 0.0)
        for each, (its_cost, _) in reached.items():
            price[each] = price.get(each, 0.0) + cost - its_cost
        while True:
            row = reached[column][1]
            owner[column] = row
            held[row], column = column, held.get(row, column)
            if row == start:
                break
    return {row: column for row, column in held.items() if column >= 0}
