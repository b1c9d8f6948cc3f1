"""The linear assignment problem, by shortest augmenting paths (the Hungarian method in Jonker and Volgenant's form).

SciPy has it too, but importing scipy.optimize takes longer than all the rest of reading a recording.
"""

import numpy as np

from ...core.recording import Array


def assign_rows(costs: Array) -> Array:
    """Returns each row's own column at the least total cost. There must be such a choice among the finite costs."""
    rows, columns = costs.shape
    row_of, column_of = np.full(columns, -1), np.full(rows, -1)
    prices = np.zeros(columns)  # Each assigned row has its cheapest column once these are added.
    for row, cheapest in enumerate(costs.argmin(1).tolist()):
        if row_of[cheapest] < 0:
            row_of[cheapest], column_of[row] = row, cheapest
    for start in np.flatnonzero(column_of < 0).tolist():
        distances, reached_from, is_open = costs[start] + prices, np.full(columns, start), np.ones(columns, bool)
        while (row := row_of[column := int(np.where(is_open, distances, np.inf).argmin())]) >= 0:
            if not is_open[column]:
                raise ValueError("the costs allow no assignment")
            is_open[column], priced = False, costs[row] + prices
            onward = distances[column] + priced - priced[column]
            is_shorter = is_open & (onward < distances)
            distances[is_shorter], reached_from[is_shorter] = onward[is_shorter], row
        prices[~is_open] += distances[column] - distances[~is_open]
        while column >= 0:
            row_of[column] = row = reached_from[column]
            column_of[row], column = column, column_of[row]
    return column_of
