"""Radius and diameter on real maps, beside Ward, complete linkage, SKATER and REDCAP.

A peer's clusters are scored with their best centres. Times are of the call alone. The run also
redraws the plot in docs/.
"""

from pathlib import Path

import igraph
import numpy as np
from scipy.spatial.distance import cdist

from benchmarks import peers
from benchmarks.instances import load
from benchmarks.report import table, timed
from connclust_core import solve

ROWS = [
    *(("guerry", k) for k in (5, 10)),
    *(("psmsl_1993_2022", k) for k in (10, 50, 150)),
    *(("ncovr_counties", k) for k in (10, 50, 200)),
]
PLOT = Path(__file__).resolve().parents[1] / "docs" / "radius.png"
PEERS = {"Ward": peers.ward, "SKATER": peers.skater, "REDCAP": peers.redcap}


def cases():
    for name, k in ROWS:
        data = load(name)
        yield name, k, igraph.Graph(n=len(data["x"]), edges=data["edges"]), data["x"]


def widths(vectors, labels):
    """The radius and the diameter of a clustering."""
    tables = [cdist(*[vectors[labels == j].astype(float)] * 2) for j in np.unique(labels)]
    return max(t.max(axis=1).min() for t in tables), max(t.max() for t in tables)


def cell(result, seconds):
    cost = f"**{result.cost:.5g}**" if result.optimal else f"{result.cost:.5g}"
    return f"{cost} ({result.gap:.3f}, {seconds:.1f} s)"


def radii(found):
    gaps = []
    for name, k, graph, vectors in cases():
        others = {}
        for peer, cluster in PEERS.items():
            labels, seconds = timed(cluster, graph, vectors, k)
            others[peer] = (*widths(vectors, labels), seconds)
        runs = [timed(solve, graph, vectors, k, effort=e) for e in ("fast", "normal", "thorough")]
        found[name, k] = others, runs[1][0], runs[2][0].lower_bound
        gaps.append([result.gap for result, _ in runs])
        theirs = [f"{radius:.5g} ({seconds:.2f} s)" for radius, _, seconds in others.values()]
        paper = solve(graph, vectors, k, method="paper").cost
        yield name, k, *theirs, f"{paper:.5g}", *(cell(*run) for run in runs)
    means = np.exp(np.log(gaps).mean(axis=0))
    yield "geometric mean of the gap", *[""] * 5, *(f"{mean:.4f}" for mean in means)


def diameters(found):
    for name, k, graph, vectors in cases():
        others, by_radius, _ = found[name, k]
        rivals = (
            others["Ward"][1],
            widths(vectors, peers.ward(graph, vectors, k, linkage="complete"))[1],
            widths(vectors, by_radius.labels)[1],
        )
        ours = timed(solve, graph, vectors, k, objective="diameter")
        yield name, k, *(f"{diameter:.5g}" for diameter in rivals), cell(*ours)


def plot(found, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(8, 3.8), layout="constrained")
    styles = {"Ward": ("s", "#E69F00"), "SKATER": ("^", "#CC79A7"), "REDCAP": ("v", "#009E73")}
    rows = range(len(found))
    for peer, (marker, color) in styles.items():
        ratios = [others[peer][0] / bound for others, _, bound in found.values()]
        axes.scatter(ratios, rows, marker=marker, color=color, label=peer, alpha=0.85)
    ratios = [result.cost / bound for _, result, bound in found.values()]
    axes.scatter(ratios, rows, color="#0072B2", label="connclust", s=60, zorder=3)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(rows, [f"{name}, k = {k}" for name, k in found])
    axes.invert_yaxis()
    axes.grid(axis="y", color="0.92")
    axes.set_axisbelow(True)
    axes.set_xlabel("radius over the proved lower bound (1 is optimal)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main():
    _, k, graph, vectors = next(cases())
    for options in ({}, {"objective": "diameter"}, {"method": "paper"}, {"partition": "general"}):
        solve(graph, vectors, k, **options)  # compiles
    found = {}
    table("Radius", ["data", "k", *PEERS, "paper", "fast", "normal", "thorough"], radii(found))
    header = ["data", "k", "Ward", "complete linkage", "our radius solution", "normal"]
    table("Diameter", header, diameters(found))
    plot(found, PLOT)


if __name__ == "__main__":
    main()
