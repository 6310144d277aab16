"""The radius on generated graphs of a million nodes, beside igraph's Leiden in the same run.

python -m benchmarks.scale [million] [start-up] [ten-million]
"""

import subprocess
import sys

import igraph
import numpy as np

from benchmarks import instances, peers
from benchmarks.report import PeakMemory, table, timed
from connclust_core import solve

EFFORTS = ("fast", "normal")


def built(shape, n):
    edges, vectors, groups = getattr(instances, shape)(n)
    graph = igraph.Graph(n=len(vectors))
    for start in range(0, len(edges), 10**7):  # all at once would take 130 bytes an edge
        graph.add_edges(edges[start : start + 10**7])
    return graph, vectors, planted_radius(vectors, groups)


def planted_radius(vectors, groups):
    """The radius of the planted groups with their best centres, by elimination."""
    radius = 0.0
    for group in np.unique(groups):
        points = vectors[groups == group].astype(float)
        at_least, best = np.zeros(len(points)), np.inf
        while at_least.min() < best * (1 - 1e-12):
            gaps = np.linalg.norm(points - points[at_least.argmin()], axis=1)
            best = min(best, gaps.max())
            at_least = np.maximum(at_least, np.linalg.norm(points - points[gaps.argmax()], axis=1))
        radius = max(radius, best)
    return radius


def measured(graph, vectors, radius, k, effort):
    with PeakMemory() as memory:
        result, seconds = timed(solve, graph, vectors, k, effort=effort)
    figures = f"{result.cost / radius:.3f}", f"{result.gap:.2f}", f"{memory.added:.2f}"
    return seconds, (f"{graph.vcount():,}", f"{k:,}", effort, f"{seconds:.1f}", *figures)


def million():
    case = built("planted", 10**6)
    leiden = timed(peers.leiden, case[0])[1]
    yield "planted, Leiden", "1,000,000", "", "", f"{leiden:.1f}", "", "", "", ""
    base = {}
    for effort in EFFORTS:
        base[effort], row = measured(*case, 50, effort)
        yield "planted", *row, f"{base[effort] / leiden:.2f} of Leiden"
    others = [("planted", 10**6, 5000), ("planted", 10**5, 50)]
    others += [(shape, 10**6, 50) for shape in ("grid", "path_like", "one_hub")]
    for shape, n, k in others:
        case = case if k == 5000 else built(shape, n)
        for effort in EFFORTS:
            seconds, row = measured(*case, k, effort)
            yield shape.replace("_", " "), *row, f"{seconds / base[effort]:.2f} of planted"


def ten_million():
    with PeakMemory() as memory:
        row = measured(*built("planted", 10**7), 50, "fast")[1]
    yield "planted", *row, f"the process peaked at {memory.peak:.1f} GB"


def start_up():
    programs = {
        "import numba, igraph and sklearn.cluster": "import numba, igraph, sklearn.cluster",
        "import and solve 100 nodes, k = 5": (
            "import igraph, numpy, connclust_core\n"
            "vectors = numpy.random.default_rng(0).normal(size=(100, 8))\n"
            "connclust_core.solve(igraph.Graph.Lattice([10, 10], circular=False), vectors, 5)"
        ),
    }
    first = None
    for name, program in programs.items():
        command = [sys.executable, "-c", program]
        seconds = np.median([timed(subprocess.run, command, check=True)[1] for _ in range(5)])
        first = first or seconds
        yield name, f"{seconds:.2f}", f"{seconds / first:.2f}"


def main(parts=("million", "start-up")):
    header = ["graph", "nodes", "k", "effort", "seconds", "radius / planted", "gap", "GB", "time"]
    for k in (50, 5000):
        solve(*built("planted", 40_000)[:2], k)  # compiles
    if "million" in parts:
        table("A million nodes", header, million())
    if "start-up" in parts:
        table("A new process", ["program", "seconds", "ratio"], start_up())
    if "ten-million" in parts:
        table("Ten million nodes", header, ten_million())


if __name__ == "__main__":
    main(*[sys.argv[1:]] if sys.argv[1:] else [])
