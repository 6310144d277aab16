"""The graph of two files, as a job would have read it from a database."""

import numpy as np

from connclust_adapters.files.graph import GraphData
from connclust_adapters.gathering import Nodes
from connclust_adapters.messages import suggestion
from connclust_adapters.network import Network
from connclust_adapters.selection import Selection
from connclust_core import ConnclustError


def to_network(data: GraphData, selection: Selection) -> Network:
    """Take the selection's columns from the nodes' file."""
    columns = data.properties | {selection.key: data.keys}
    for name in selection.columns:
        if name not in columns:
            raise ConnclustError(f"The nodes have no column {name!r}. {suggestion(name, columns)}")
    nodes = Nodes(selection, [[columns[name] for name in selection.columns]])
    ends = [nodes.keys.positions(keys) for keys in (data.sources, data.targets)]
    return nodes.joined_by(np.column_stack(ends))
