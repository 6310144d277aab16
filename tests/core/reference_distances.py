"""Textbook versions of the distances that scipy does not have."""

import itertools

import numpy as np


def great_circles(degrees):
    """Kilometres between all rows of (latitude, longitude), by Vincenty's formula for a sphere."""
    latitude, longitude = np.radians(np.asarray(degrees, float)).T
    sin, cos, apart = np.sin(latitude), np.cos(latitude), longitude[:, None] - longitude
    across = np.hypot(cos * np.sin(apart), np.outer(cos, sin) - np.outer(sin, cos) * np.cos(apart))
    return 6371.0088 * np.arctan2(across, np.outer(sin, sin) + np.outer(cos, cos) * np.cos(apart))


def frechet(first, second):
    first, second = ([x for x in series if not np.isnan(x)] for series in (first, second))
    best = np.full((len(first) + 1, len(second) + 1), np.inf)
    best[0, 0] = 0
    for (i, a), (j, b) in itertools.product(enumerate(first), enumerate(second)):
        best[i + 1, j + 1] = max(abs(a - b), min(best[i, j], best[i + 1, j], best[i, j + 1]))
    return best[-1, -1]
