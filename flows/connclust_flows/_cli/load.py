"""``connclust import``."""

import shlex
from enum import StrEnum
from typing import Annotated

import typer

from connclust_adapters.messages import counted
from connclust_flows._cli.options import (
    EdgesFile,
    EnvFile,
    KeyColumn,
    ListColumns,
    ListSeparator,
    NodesFile,
    TextColumns,
    repeat_env_file,
)
from connclust_flows._cli.terminal import progress, say


class KeyType(StrEnum):
    STRING = "string"
    INT = "int"


def load(
    nodes: NodesFile,
    label: Annotated[str, typer.Option(help="The label to give the nodes.")],
    edges: EdgesFile = None,
    key: KeyColumn = "id",
    type_: Annotated[
        str, typer.Option("--type", help="The type to give the relationships.")
    ] = "LINK",
    key_type: Annotated[KeyType, typer.Option(help="How to store the keys.")] = KeyType.STRING,
    lists: ListColumns = None,
    list_separator: ListSeparator = ";",
    text: TextColumns = None,
    env_file: EnvFile = None,
) -> None:
    """Load nodes and edges from CSV files into Neo4j. Importing twice duplicates nothing."""
    with progress("Reading the files"):
        from connclust_adapters.database.connection import connect
        from connclust_adapters.database.credentials import load_credentials
        from connclust_adapters.database.load import load_graph
        from connclust_adapters.files.graph import ColumnOptions, read_graph

        options = ColumnOptions(
            key, key_type is KeyType.INT, lists or (), text or (), list_separator
        )
        data = read_graph(nodes, edges, options)
        with connect(load_credentials(env_file)) as database:
            created = load_graph(database, data, label, key, type_)
    say(
        f"Imported {counted(len(data.keys), 'node')} ({created.nodes:,} new) and "
        f"{counted(len(data.sources), 'edge')} ({created.edges:,} new)."
    )
    for kind in dict.fromkeys(data.types.values()):
        say(f"  {kind}: {', '.join(name for name in data.types if data.types[name] == kind)}")
    words = ["connclust", "init", "--label", label, *repeat_env_file(env_file)]
    say(f"Next: {shlex.join(words)}")
