"""A file of nodes and a file of edges, checked in full before anything is imported."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from connclust_adapters.files import cells
from connclust_adapters.files.table import Table, read_table
from connclust_adapters.messages import a_few, counted
from connclust_core import ConnclustError


@dataclass(frozen=True)
class GraphData:
    """Nodes and edges as parallel columns. None stands for a missing property."""

    keys: list[Any]
    properties: dict[str, list[Any]]
    sources: list[Any] = field(default_factory=list)
    targets: list[Any] = field(default_factory=list)
    edge_properties: dict[str, list[Any]] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    """What each node column was taken for, to tell the user."""


@dataclass(frozen=True)
class ColumnOptions:
    """What the user says about columns, where the cells alone cannot tell."""

    key: str
    integer_keys: bool = False
    lists: Collection[str] = ()
    text: Collection[str] = ()
    list_separator: str = ";"


def read_graph(nodes_path: Path, edges_path: Path | None, options: ColumnOptions) -> GraphData:
    """Read both files, or raise an error with the file, line and column of the first flaw."""
    if not options.list_separator:
        raise ConnclustError("--list-separator is empty. Give a character such as ';'.")
    nodes = read_table(nodes_path)
    if edges_path is None:
        edges = Table(nodes_path, {"source": [], "target": []}, [])
    else:
        edges = read_table(edges_path)
    lists, text = (
        {name if name in edges.columns else nodes.find(name) for name in names}
        for names in (options.lists, options.text)
    )

    def typed(table: Table, *skipped: str) -> dict[str, tuple[str, list[Any]]]:
        columns = {}
        for name, column in table.columns.items():
            try:
                if name in lists:
                    columns[name] = cells.as_lists(column, options.list_separator)
                elif name in text:
                    columns[name] = cells.as_text(column)
                elif name not in skipped:
                    columns[name] = cells.as_inferred(name, column)
            except cells.BadCell as bad:
                raise table.error(bad.row, name, str(bad)) from None
        return {name: column for name, column in columns.items() if name not in skipped}

    key, source, target = nodes.find(options.key), edges.find("source"), edges.find("target")
    keys = _keys(nodes, key, options.integer_keys)
    properties = typed(nodes, key)
    return GraphData(
        keys=list(keys.values()),
        properties={name: values for name, (_, values) in properties.items()},
        sources=_ends(edges, source, keys, nodes_path),
        targets=_ends(edges, target, keys, nodes_path),
        edge_properties={name: pair[1] for name, pair in typed(edges, source, target).items()},
        types={name: kind for name, (kind, _) in properties.items()},
    )


def _keys(table: Table, column: str, integers: bool) -> dict[str, Any]:
    """Each key by its spelling in the file, in the file's order."""
    if not table.lines:
        raise ConnclustError(f"{table.path} has a header and no nodes. Add a row for each node.")
    texts = table.columns[column]
    values = [cells.as_integer(text) if integers else text or None for text in texts]
    if bad := [row for row, value in enumerate(values) if value is None]:
        problem = f"no key in {counted(len(bad), 'row')}. Give every node one."
        if integers:
            problem = (
                f"no plain integer in {counted(len(bad), 'row')} "
                f"({a_few([texts[row] for row in bad])}). Mend them, or leave out --key-type."
            )
        raise table.error(bad[0], column, problem)
    first: dict[Any, int] = {}
    if bad := [row for row, value in enumerate(values) if first.setdefault(value, row) != row]:
        raise table.error(
            bad[0],
            column,
            f"an earlier key is repeated in {counted(len(bad), 'row')} "
            f"({a_few([texts[row] for row in bad])}). Give every node a key of its own.",
        )
    return dict(zip(texts, values, strict=True))


def _ends(table: Table, column: str, keys: dict[str, Any], nodes_path: Path) -> list[Any]:
    texts = table.columns[column]
    if bad := [row for row, text in enumerate(texts) if text not in keys]:
        raise table.error(
            bad[0],
            column,
            f"an unknown node in {counted(len(bad), 'edge')} "
            f"({a_few([texts[row] for row in bad])}). Add the nodes to {nodes_path}, or remove "
            "the edges.",
        )
    return [keys[text] for text in texts]
