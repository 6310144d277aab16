"""The exact algorithms for paths and trees: time, memory, and the authors' package beside them.

    python -m benchmarks.forests [--peer-environment DIR]

Each case is a default `solve` in a process of its own, after a first process has filled the cache
of compiled kernels. Its time is that of the second call; its memory is the peak of the process.
`connected-k-center` pins an older numpy, so it is installed into an environment of its own.
"""

import argparse
import json
import math
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import venv
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import igraph
import numpy as np
from numpy.typing import NDArray

from connclust_core import solve

PEER = "connected-k-center==0.4.0"
DIMENSIONS = 16

_PEER_PROGRAM = """
import json, sys, time, numpy
from connected_k_center import PathCKC
points, model = numpy.load(sys.argv[1]), PathCKC(n_clusters=int(sys.argv[2]), metric="euclidean")
start = time.perf_counter()
model.fit(points)
print(json.dumps([float(model.optimal_radius_), time.perf_counter() - start]))
"""


class Case(NamedTuple):
    shape: str
    n: int
    k: int
    walk: bool = True
    """The vectors are a random walk along the edges, or else independent of the graph."""


class Outcome(NamedTuple):
    radius: float
    optimal: bool
    method: str
    seconds: float
    megabytes: float


SHARED = Case("path", 2_000, 20)
CASES = (
    SHARED,
    Case("path", 100_000, 1_000),
    *(
        Case(shape, 20_000, k, walk)
        for shape in ("uniform tree", "recursive tree")
        for walk in (True, False)
        for k in (20, 200)
    ),
)


def instance(case: Case) -> tuple[igraph.Graph, NDArray[np.float64]]:
    rng, n = np.random.default_rng(0), case.n
    vectors = rng.normal(size=(n, DIMENSIONS))
    if case.shape == "uniform tree":
        graph = igraph.Graph.Prufer(rng.integers(n, size=n - 2).tolist())
    else:
        parents = np.arange(n - 1) if case.shape == "path" else rng.integers(np.arange(1, n))
        graph = igraph.Graph(n=n, edges=list(enumerate(parents.tolist(), start=1)))
    if case.walk:
        order, _, parents = graph.bfs(0)
        for node in order[1:]:
            vectors[node] += vectors[parents[node]]
    return graph, vectors


def _measure(case: Case) -> Outcome:
    graph, vectors = instance(case)
    solve(graph, vectors, case.k)
    start = time.perf_counter()
    result = solve(graph, vectors, case.k)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return Outcome(result.cost, result.optimal, result.method, seconds, megabytes)


def ours(case: Case) -> Outcome:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, case).result()


def theirs(case: Case, environment: Path) -> tuple[float, float]:
    """The peer's radius and seconds."""
    python = str(environment / "bin" / "python")
    if not Path(python).exists():
        venv.create(environment, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", PEER]
    subprocess.run(install, check=True)
    with tempfile.TemporaryDirectory() as folder:
        points = Path(folder) / "points.npy"
        np.save(points, instance(case)[1])
        command = [python, "-c", _PEER_PROGRAM, str(points), str(case.k)]
        output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    radius, seconds = json.loads(output.splitlines()[-1])
    return radius, seconds


def main() -> None:
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--peer-environment", type=Path, default=cache / "connclust" / "connected-k-center"
    )
    environment = parser.parse_args().peer_environment

    for n in (SHARED.n, 5_000):  # with a table of distances, and without
        ours(Case("path", n, 100))
    print("| graph | vectors | nodes | k | radius | optimal | method | seconds | peak MB |")
    print("|---|---|--:|--:|--:|---|---|--:|--:|")
    outcomes = {}
    for case in CASES:
        outcome = outcomes[case] = ours(case)
        print(
            f"| {case.shape} | {'walk' if case.walk else 'noise'} | {case.n:,} | {case.k:,} "
            f"| {outcome.radius:.6f} | {'proved' if outcome.optimal else 'NOT PROVED'} "
            f"| {outcome.method} | {outcome.seconds:.3f} | {outcome.megabytes:.0f} |",
            flush=True,
        )
    radius, seconds = theirs(SHARED, environment)
    same = math.isclose(radius, outcomes[SHARED].radius, rel_tol=1e-9)
    print(
        f"\nOn the first path, {PEER} finds {'the same' if same else 'ANOTHER'} radius, "
        f"{radius:.6f}, in {seconds:.1f} s: {seconds / outcomes[SHARED].seconds:.0f} times as long."
    )
    if not same:
        sys.exit(1)


if __name__ == "__main__":
    main()
