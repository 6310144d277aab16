"""Coordinates as the page plots them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from neo4j.spatial import Point, WGS84Point
from neo4j.vector import Vector

from connclust_adapters.dashboard.state import as_list


def to_places(rows: Iterable[Sequence[Any]], geographic: bool | None) -> dict[str, Any]:
    """From rows of a key and its coordinate properties to x and y, or longitude and latitude.

    A node without usable coordinates is passed over, and a third axis is dropped.
    """
    places, on_globe = {}, bool(geographic)
    for key, *values in rows:
        first = values[0].to_native() if isinstance(values[0], Vector) else values[0]
        if isinstance(first, Point):
            axes = list(first[:2])
            on_globe = isinstance(first, WGS84Point)
        else:
            axes = [axis for value in (first, *values[1:]) for axis in as_list(value)][:2]
            axes = axes[::-1] if geographic else axes
        if len(axes) == 2 and all(isinstance(a, int | float) and math.isfinite(a) for a in axes):
            places[str(key)] = axes
    return {"geographic": on_globe, "places": places}
