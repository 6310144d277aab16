"""scikit-learn estimators, igraph's clusterings, and the graphs and frames of other libraries."""

import subprocess
import sys
from functools import partial

import igraph
import networkx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.neighbors import kneighbors_graph
from sklearn.utils.estimator_checks import parametrize_with_checks

from connclust_core import ConnclustError, estimators, solve

ESTIMATORS = [getattr(estimators, name) for name in estimators.__all__]
PATH = igraph.Graph.Ring(6, circular=False)
X = np.array([[0.0], [1], [10], [11], [1], [0]])
LABELS = [0, 0, 1, 1, 2, 2]


@parametrize_with_checks([estimator(3, effort="fast") for estimator in ESTIMATORS])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_connectivity_in_every_form(estimator):
    dense = np.eye(6, k=1)
    for graph in (PATH, dense, dense.tolist(), sparse.coo_matrix(dense), lambda _: dense):
        assert estimator(3, connectivity=graph).fit_predict(X).tolist() == LABELS
    assert estimator(2).fit_predict(X).tolist() == [0, 0, 1, 1, 0, 0]
    with pytest.raises(ConnclustError, match="components"):
        estimator(1, connectivity=partial(kneighbors_graph, n_neighbors=1)).fit(X)
    with pytest.raises(ConnclustError, match="Give a graph"):
        estimator().fit(np.zeros((2001, 1)))


def test_an_estimator_passes_its_options_on():
    options = {"metric": "manhattan", "outliers": 1, "min_size": 3}
    weights = [2, 2, 2, 2, 2, 2]
    fitted = estimators.ConnectedKMedian(2, connectivity=PATH, random_state=4, **options)
    fitted.fit(X, size_weights=weights)
    result = solve(PATH, X, 2, objective="median", size_weights=weights, seed=4, **options)
    assert fitted.cost_ == result.cost
    assert fitted.labels_.tolist() == result.labels.tolist()
    assert fitted.center_indices_.tolist() == result.centers.tolist()


@pytest.mark.parametrize("objective", ["center", "means"])
def test_graphs_and_frames_of_other_libraries(objective):
    frame = pd.DataFrame({"a": X[:, 0], "b": [True] * 6, "c": pd.array([2] * 6, "Int64")})
    graphs = (networkx.path_graph("uvwxyz", networkx.MultiDiGraph), sparse.eye_array(6, k=1))
    for graph in graphs:
        assert solve(graph, frame, 3, objective=objective).labels.tolist() == LABELS
    with pytest.raises(ConnclustError, match=r"1 node \('w'\) hold NaN"):
        solve(graphs[0], frame.assign(a=[0, 1, None, 3, 4, 5]), 3, objective=objective)


def test_a_frame_that_names_the_nodes_in_another_order_is_refused():
    graph = networkx.path_graph("acbd")
    frame = pd.DataFrame({"x": [0, 8, 1, 9]}, index=list("abcd"))
    with pytest.raises(ConnclustError, match="another order"):
        solve(graph, frame, 2)
    assert solve(graph, frame.loc[list(graph)], 2).cost == 1


def test_a_result_as_igraph_sees_it():
    result = solve(PATH, np.array([0, 1, 10, 11, 12, 99]), 2, outliers=1)
    assert list(result.to_vertex_clustering(PATH)) == [[2, 3, 4], [0, 1], [5]]
    assert list(result.to_vertex_cover(PATH)) == [[2, 3, 4], [0, 1]]
    with pytest.raises(ConnclustError, match="6 nodes"):
        result.to_vertex_cover(igraph.Graph(5))


def test_solve_does_not_import_scikit_learn():
    script = (
        "import sys, igraph, connclust_core as core; "
        "core.solve(igraph.Graph.Ring(200), [i % 7 for i in range(200)], 3, effort='fast'); "
        "print('sklearn' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
