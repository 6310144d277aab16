"""Thin out a network of tide gauges: keep a few, each standing for one stretch of coast.

This is the application of Drexler et al., on generated data. The gauges have places but no edges,
so their minimum spanning tree says who is next to whom. On a tree the optimum is found exactly.
"""

import numpy as np
from numpy.typing import NDArray

from connclust_core import Result, graph_from_places, solve

SEAS = 6


def generate(
    gauges: int = 240, months: int = 120, seed: int = 0
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int64]]:
    """Places (latitude, longitude) on a coast, monthly levels in mm with gaps, and the seas."""
    rng = np.random.default_rng(seed)
    along = np.cumsum(rng.uniform(0.3, 1, gauges))
    along /= along[-1]
    places = np.column_stack([110 * along - 50, -75 + 18 * np.sin(9 * along)])
    places += rng.normal(0, 0.25, places.shape)
    sea = np.searchsorted(np.arange(1, SEAS) / SEAS, along)

    years = np.arange(months) / 12
    swing = np.array([60, 220, 120, 300, 60, 180])[sea, None]  # the first and fifth sea are alike
    rise = np.array([2, 4, -6, 3, 2, 9])[sea, None]  # mm a year; the third coast is being lifted
    delay = rng.uniform(0, 0.04, (gauges, 1))  # which the Fréchet distance forgives
    levels = swing * np.cos(2 * np.pi * (years - delay)) + rise * years
    levels += rng.normal(0, 4, levels.shape)
    levels[rng.random(levels.shape) < 0.02] = np.nan
    return places, levels, sea


def thin_out(places: NDArray[np.float64], levels: NDArray[np.float64], keep: int) -> Result:
    coast = graph_from_places(places, geographic=True)
    return solve(coast, levels, keep, metric="frechet")


def main() -> None:
    places, levels, _ = generate()
    result = thin_out(places, levels, keep=SEAS)
    for center, members in zip(result.centers, result.clusters, strict=True):
        latitude, longitude = places[center]
        print(
            f"gauge {center:3} at ({latitude:5.1f}, {longitude:5.1f}) stands for {len(members)} "
            f"gauges, within {result.distances[members].max():.0f} mm"
        )
    print(f"No {SEAS} gauges do better than {result.lower_bound:.0f} mm.")


if __name__ == "__main__":
    main()
