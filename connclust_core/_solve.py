"""`solve`: the one way into the solver."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._assemble import assemble
from ._auto import check_exact
from ._distances.metrics import measure
from ._errors import ConnclustError, Namer
from ._fewest import fewest_clusters
from ._graph import read_graph
from ._islands import check_coverable, find_islands
from ._machine.budget import Budget
from ._minimax import minimize_worst
from ._options import Options
from ._per_node import read_centers, read_initial, read_weights
from ._pieces import components
from ._problem import ROUNDING, Problem
from ._result import Result


def solve(
    graph: Any,
    vectors: Any,
    k: int | None = None,
    *,
    objective: str = "center",
    metric: str = "euclidean",
    p: float = 2,
    assume_metric: bool = False,
    overlap: bool = False,
    centers: Any = None,
    max_radius: float | None = None,
    method: str = "auto",
    partition: str = "auto",
    islands: str = "include",
    outliers: int = 0,
    min_size: float = 1,
    size_weights: Any = None,
    initial: Any = None,
    effort: str = "normal",
    time_limit: float | None = None,
    seed: int = 0,
) -> Result:
    """Group the nodes of a graph into k clusters of similar vectors, each of them connected.

    The same input and seed give the same result at any thread count, unless `time_limit` cuts
    the run. Progress is logged at INFO on the logger "connclust_core".

    Args:
        graph: An igraph or networkx graph, or a square scipy sparse matrix. Direction, loops
            and parallel edges are ignored.
        vectors: One row for each node: an array, a sparse matrix or a data frame.
        k: The number of clusters. Give one of `k`, `centers` and `max_radius`.
        objective: "center" minimises the largest distance of a node to its centre, and
            "diameter" the largest distance within a cluster.
        metric: "euclidean", "manhattan", "chebyshev", "minkowski", "angular" (radians),
            "cosine", "correlation", "jaccard", "hamming", "haversine" (latitude and longitude
            in degrees, to kilometres), "frechet" (series, which may have gaps and differ in
            length), or "precomputed" (`vectors` is the (n, n) matrix of distances).
        p: The exponent of "minkowski", at least 1.
        assume_metric: Declares that a precomputed matrix obeys the triangle inequality.
        overlap: Lets clusters share nodes.
        centers: The indices of given centres, each of which heads a cluster.
        max_radius: Asks for few clusters whose radius is at most this.
        method: "auto" takes an exact algorithm where one is affordable, and else searches.
            "paper" runs the strongest algorithm of Drexler et al. alone. "exact" proves the
            optimum, on any graph of up to 150 nodes.
        partition: "general", "grid" or "doubling" runs the paper's general pipeline alone,
            with that well-separated partition.
        islands: "include" shares k among all components. "own" makes each small component one
            extra cluster, and "skip" leaves it unlabelled.
        outliers: How many nodes may be left out. The rest stay connected without them.
        min_size: The least number of nodes in a cluster, or the least sum of `size_weights`.
        size_weights: What each node counts towards `min_size`, such as a population.
        initial: Labels to start from, -1 for an unplaced node. They are repaired if they are
            not feasible, and the result is never worse than them if they are.
        effort: "fast", "normal" or "thorough": a budget of work, not of time.
        time_limit: Seconds after which the best answer so far is returned.
        seed: Seeds the searches.

    Raises:
        ConnclustError: On bad input, with the cause and the remedy.
    """
    options = Options(
        k=k,
        objective=objective,
        metric=metric,
        p=p,
        assume_metric=assume_metric,
        overlap=overlap,
        centers=centers,
        max_radius=max_radius,
        method=method,
        partition=partition,
        islands=islands,
        outliers=outliers,
        min_size=min_size,
        size_weights=size_weights,
        initial=initial,
        effort=effort,
        time_limit=time_limit,
        seed=seed,
    )
    budget = Budget.start(effort, time_limit)
    return budget.supervise(lambda: _solve(*_read(graph, vectors, options), options, budget))


def _read(user_graph: Any, vectors: Any, options: Options) -> tuple[Problem, Namer]:
    graph, name = read_graph(user_graph)
    n = graph.n
    if options.outliers > n:
        raise ConnclustError(
            f"outliers={options.outliers} is more than the graph's {n:,} nodes. Lower it."
        )
    given = None if options.centers is None else read_centers(options.centers, options.k, n, name)
    weights = None if options.size_weights is None else read_weights(options.size_weights, n, name)
    problem = Problem(
        graph=graph,
        distances=measure(vectors, n, options.metric, options.p, options.assume_metric, name),
        component=components(graph),
        k=int(options.k or n) if given is None else len(given),
        objective=options.objective,
        overlap=bool(options.overlap),
        given=given,
        outliers=int(options.outliers),
        floor=options.min_size * (1 - ROUNDING) if options.has_floor else 0.0,
        weights=weights,
    )
    return problem, name


def _solve(whole: Problem, name: Namer, options: Options, budget: Budget) -> Result:
    initial = None if options.initial is None else read_initial(options.initial, whole.n)
    island = np.zeros(len(whole.component_sizes), bool)
    if options.islands != "include" and options.max_radius is None:
        island = find_islands(whole)
    mainland = np.flatnonzero(~island[whole.component])
    problem = whole.restricted(mainland) if island.any() else whole
    check_coverable(problem, lambda node: name(int(mainland[node])))
    problem = replace(
        problem, k=min(problem.k, problem.n), distances=problem.distances.tabulated(budget)
    )
    if options.method == "exact":
        check_exact(problem)
    initial = None if initial is None else initial[mainland]

    min_clusters = None
    if options.max_radius is None:
        record = minimize_worst(problem, options, initial, budget)
    else:
        record, min_clusters = fewest_clusters(problem, options, initial, budget)
    bound = record.cost if record.optimal else record.bound
    own = island & (options.islands == "own")
    result = assemble(whole, mainland, record.draft, bound, own, budget.essential)
    return replace(result, min_clusters=min_clusters)
