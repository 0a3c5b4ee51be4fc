"""Random splits of the rows in two."""

import numpy as np

from pysubshrink.search import Data


def halves(data: Data, count: int, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """`count` splits of the rows whose weight is above 0. An odd row goes to the second half."""
    rows, rng = np.flatnonzero(data.counted), np.random.default_rng(seed)
    orders = (rng.permutation(rows) for _ in range(count))
    middle = len(rows) // 2
    return [(np.sort(order[:middle]), np.sort(order[middle:])) for order in orders]
