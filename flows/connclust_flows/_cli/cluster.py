"""``connclust cluster``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from connclust_flows._cli.flags import to_settings, with_clustering_flags
from connclust_flows._cli.options import (
    EdgesFile,
    Json,
    KeyColumn,
    ListColumns,
    ListSeparator,
    NodesFile,
    TextColumns,
)
from connclust_flows._cli.terminal import progress, say


@with_clustering_flags
def cluster(
    nodes: NodesFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    edges: EdgesFile = None,
    key: KeyColumn = "id",
    features: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="A column to cluster by. Repeatable. By default, all of numbers or lists that "
            "have no other role.",
        ),
    ] = None,
    coordinates: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="In place of EDGES: build them from places. Once for each axis."
        ),
    ] = None,
    geographic: Annotated[
        bool | None,
        typer.Option(
            "--geographic/--no-geographic",
            help="Whether the coordinates are latitude and longitude.",
        ),
    ] = None,
    neighbors: Annotated[
        int | None,
        typer.Option(help="Besides the spanning tree, join each place to this many nearest."),
    ] = None,
    lists: ListColumns = None,
    list_separator: ListSeparator = ";",
    text: TextColumns = None,
    as_json: Json = False,
    **flags: Any,
) -> None:
    """Cluster the graph in two CSV files into a third, with no database."""
    with progress("Reading the files"):
        from connclust_adapters.files.graph import ColumnOptions
        from connclust_flows._cli.summary import print_report
        from connclust_flows._file_job import cluster_files

        source = {
            "features": features or None,
            "coordinates": coordinates or None,
            "geographic": geographic,
            "neighbors": neighbors,
        }
        columns = ColumnOptions(key, False, lists or (), text or (), list_separator)
        report = cluster_files(nodes, edges, out, columns, source, to_settings(flags))
    print_report(report, as_json)
    if not as_json:
        say(f"Wrote {out}.")
