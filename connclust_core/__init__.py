"""Connected clustering: k groups of similar nodes, each of them connected in a graph."""

from ._errors import ConnclustError

__all__ = ["ConnclustError"]
