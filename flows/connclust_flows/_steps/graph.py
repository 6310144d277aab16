"""A `Network` as the solver takes it."""

import igraph

from connclust_adapters.network import Network


def to_igraph(network: Network) -> igraph.Graph:
    """The graph, with the keys as names so that the solver's errors can name nodes."""
    graph = igraph.Graph(n=len(network.keys))
    graph.add_edges(network.edges)
    graph.vs["name"] = network.keys.values
    return graph
