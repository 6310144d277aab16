"""Connected clustering: k groups of similar nodes, each of them connected in a graph.

The names in `__all__` are the public interface. Modules that start with `_` are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import ConnclustError

if TYPE_CHECKING:
    from ._places import graph_from_places
    from ._prepare import prepare
    from ._result import Result
    from ._solve import solve

__all__ = ["ConnclustError", "Result", "graph_from_places", "prepare", "solve"]

# Imported on first use, so that catching ConnclustError does not cost the import of numba.
_HOMES = {
    "Result": "._result",
    "graph_from_places": "._places",
    "prepare": "._prepare",
    "solve": "._solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
