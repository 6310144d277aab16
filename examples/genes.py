"""Find modules of genes that are expressed alike and also interact, on generated data.

Two of the pathways here answer the same signal. Expression alone cannot tell them apart, but a
cluster must be connected in the interaction network, and they are not neighbours in it.
"""

import igraph
import numpy as np
from numpy.typing import NDArray

from connclust_core import Result, solve

SIGNALS = (0, 1, 2, 0, 3, 4)
"""What each pathway responds to. Pathways interact with the next and the previous one."""


def generate(
    size: int = 50, samples: int = 40, seed: int = 0
) -> tuple[igraph.Graph, NDArray[np.float64], NDArray[np.int64]]:
    """The interaction network, each gene's log expression in each sample, and its pathway."""
    rng = np.random.default_rng(seed)
    pathway = np.repeat(np.arange(len(SIGNALS)), size)
    n, edges = len(pathway), []
    for first in range(0, n, size):
        for i in range(1, size):  # early genes become hubs
            edges += [(first + i, first + int(i * rng.random() ** 2)) for _ in range(2)]
        edges += ((first + rng.integers(size, size=(8, 2)) + [0, size]) % n).tolist()
    network = igraph.Graph(n, edges, vertex_attrs={"name": [f"G{i:03}" for i in range(n)]})

    response = rng.normal(size=(max(SIGNALS) + 1, samples))[np.array(SIGNALS)[pathway]]
    response += rng.normal(0, 0.45, response.shape)
    # Genes differ in their base level and their gain, both of which correlation ignores.
    expression = rng.uniform(4, 12, (n, 1)) + rng.uniform(0.5, 3, (n, 1)) * response
    return network.simplify(), expression, pathway


def find_modules(network: igraph.Graph, expression: NDArray[np.float64], k: int) -> Result:
    return solve(network, expression, k, metric="correlation")


def main() -> None:
    network, expression, _ = generate()
    result = find_modules(network, expression, len(SIGNALS))
    for center, members in zip(result.centers, result.clusters, strict=True):
        print(
            f"{len(members)} genes around {network.vs[center]['name']}, each correlated with it "
            f"by {1 - result.distances[members].max():.2f} or more"
        )
    print(result)


if __name__ == "__main__":
    main()
