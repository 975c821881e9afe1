"""Rows on a fixed grid of dates, computed in blocks that every orbit and thread shares."""

from collections.abc import Callable

import numpy as np

from asop_service.kernels.types import Array
from asop_service.progress import checkpoint


def grid_rows(block: Callable[[int], Array], size: int, first: int, last: int) -> Array:
    """Rows `first` to `last`, where block(n) holds the `size` rows from n·size. The result may be a shared view."""
    parts = []
    for number in range(first // size, last // size + 1):
        parts.append(block(number)[max(first - number * size, 0) : last + 1 - number * size])
        if len(parts) % 32 == 0:
            checkpoint()
    return parts[0] if len(parts) == 1 else np.concatenate(parts)
