"""`graph_from_places` against a spanning tree of all n² distances."""

import igraph
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from connclust_core import ConnclustError, graph_from_places
from tests.core.reference_distances import great_circles

LAYOUTS = {
    "plane": lambda rng, n: rng.random((n, 2)),
    "space": lambda rng, n: rng.normal(size=(n, 3)),
    "nine dimensions": lambda rng, n: rng.normal(size=(n, 9)),
    "lattice with duplicates": lambda rng, n: rng.integers(8, size=(n, 2)),
    "one spot": lambda rng, n: np.ones((n, 2)),
    "line": lambda rng, n: rng.random((n, 1)) * [1, 2, -3],
    "towns": lambda rng, n: rng.random((7, 2))[rng.integers(7, size=n)] + rng.random((n, 2)) / 1e9,
}
GLOBES = {
    "globe": lambda rng, n: rng.uniform(-1, 1, (n, 2)) * [90, 180],
    "date line": lambda rng, n: (rng.normal(size=(n, 2)) + np.array([180, 0])) % 360 - 180,
    "poles": lambda rng, n: np.c_[rng.choice([-90, -89.9, 89.9, 90], n), rng.uniform(0, 360, n)],
    "equator": lambda rng, n: np.c_[np.zeros(n), rng.uniform(-180, 180, n)],
    "one street": lambda rng, n: np.array([50.7, 7.1]) + rng.random((n, 2)) / 1e4,
}


def tree_lengths(table):
    """The sorted edge lengths, which all minimum spanning trees share, by Prim's algorithm."""
    outside, nearest, lengths = np.arange(len(table)) > 0, table[0], []
    while outside.any():
        v = np.where(outside, nearest, np.inf).argmin()
        lengths.append(nearest[v])
        outside[v], nearest = False, np.minimum(nearest, table[v])
    return sorted(lengths)


@pytest.mark.parametrize("layout", [*LAYOUTS, *GLOBES])
@pytest.mark.parametrize("n", [1, 2, 3, 17, 300])
def test_the_tree_is_minimal_and_the_neighbours_are_nearest(layout, n):
    geographic = layout in GLOBES
    points = (LAYOUTS | GLOBES)[layout](np.random.default_rng(n), n)
    table = great_circles(points) if geographic else cdist(points, points)
    close = {"rel": 1e-9, "abs": 1e-10 if geographic else 0}

    tree = graph_from_places(points, geographic=geographic)
    assert tree.vcount() == n
    assert tree.is_tree()
    lengths = sorted(table[edge] for edge in tree.get_edgelist())
    assert lengths == pytest.approx(tree_lengths(table), **close)

    graph = graph_from_places(points, neighbors=4, geographic=geographic)
    assert graph.is_simple()
    assert set(tree.get_edgelist()) <= set(graph.get_edgelist())
    nearest = np.sort(table)[:, 1:5]
    for v, row in enumerate(graph.get_adjlist()):
        assert np.sort(table[v, row])[:4] == pytest.approx(nearest[v], **close)
    for a, b in set(graph.get_edgelist()) - set(tree.get_edgelist()):
        assert table[a, b] <= max(nearest[a, -1], nearest[b, -1]) + 1e-10
    again = graph_from_places(points.tolist(), neighbors=4, geographic=geographic)
    assert again.get_edgelist() == graph.get_edgelist()


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
def test_the_unit_does_not_matter(scale):
    points = np.random.default_rng(0).normal(size=(100, 2))
    scaled, plain = graph_from_places(points * scale), graph_from_places(points)
    assert scaled.get_edgelist() == plain.get_edgelist()


def test_single_numbers_are_places_on_a_line():
    assert graph_from_places([5, 0, 9, 1]).get_edgelist() == [(0, 2), (0, 3), (1, 3)]


def test_more_neighbours_than_places_join_all():
    assert graph_from_places(np.eye(5), neighbors=10**9).isomorphic(igraph.Graph.Full(5))


def test_many_places_at_few_addresses():
    """All n² distances would take 80 GB."""
    addresses = np.random.default_rng(0).integers(10, size=(100_000, 2))
    graph = graph_from_places(addresses)
    a, b = np.array(graph.get_edgelist()).T
    assert graph.is_tree()
    assert np.linalg.norm(addresses[a] - addresses[b], axis=1).sum() == 99


@pytest.mark.parametrize(
    ("coordinates", "options", "message"),
    [
        ([], {}, "one or more places"),
        (np.zeros((2, 2, 2)), {}, r"shape \(2, 2, 2\)"),
        ([[0, 0], [1]], {}, "same length"),
        ([["north", "east"]], {}, "real numbers"),
        ([1j, 2], {}, "complex"),
        ([[0, 0], [None, 1]], {}, r"1 node \(1\) are missing"),
        (np.ma.masked_equal([[0, 0], [-999, 1]], -999), {}, r"1 node \(1\) are missing"),
        ([[np.inf, 0]], {}, "infinite"),
        ([[0, 0], [120, 30]], {"geographic": True}, r"latitude of 1 node \(1\).*in that order"),
        ([[0, 400]], {"geographic": True}, "longitude"),
        ([[0, 0, 0]], {"geographic": True}, "2 columns"),
        ([[0, 0]], {"geographic": "no"}, "True or False"),
        ([[0, 0]], {"neighbors": -1}, "at least 0"),
        ([[0, 0]], {"neighbors": 2.5}, "an integer"),
    ],
)
def test_bad_input(coordinates, options, message):
    with pytest.raises(ConnclustError, match=message):
        graph_from_places(coordinates, **options)
