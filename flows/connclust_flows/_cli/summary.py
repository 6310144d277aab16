"""How a finished run looks in a terminal."""

import heapq
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from connclust_adapters.database.stored import Community
from connclust_adapters.messages import counted
from connclust_flows._cli.terminal import plain, say
from connclust_flows._steps.report import Report

_ROWS = 15
_WORDS = 5
_GUTTER = 3
_COSTS = {
    "center": "the largest radius",
    "diameter": "the largest diameter",
    "means": "the sum of squared distances to the means",
    "median": "the sum of distances to the centres",
}
_SCORES = {"modularity": "modularity", "silhouette": "silhouette", "explained": "explained share"}

SWEEP_COLUMNS = ("k", "cost", "lower_bound", "modularity", "silhouette")


def new_table(*headers: str, numeric: Sequence[str]) -> Table:
    """An empty table in the one style that all commands use."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(
            plain(header), justify="right" if header in numeric else "left", overflow="fold"
        )
    return table


def print_report(report: Report, as_json: bool) -> None:
    """For a program or for a reader."""
    if as_json:
        typer.echo(json.dumps(report, indent=2, allow_nan=False))
    else:
        show_report(report)


def show_report(report: Report) -> None:
    """The largest communities, and the cost beside its lower bound."""
    largest = heapq.nlargest(_ROWS, report.communities, key=lambda community: community.size)
    say()
    console = Console()
    console.print(_table(largest, console.width))
    if rest := len(report.communities) - len(largest):
        say(f"... and {rest:,} more", "dim")
    say()
    if "sweep_k" in report:
        show_sweep(zip(*(report[f"sweep_{name}"] for name in SWEEP_COLUMNS), strict=True))
        say()
    say(_coverage(report))
    say(_quality(report), "bold")
    if report["min_clusters"] is not None:
        say(f"Proved: that radius takes at least {report['min_clusters']:,} of them.")
    if scores := [
        f"{text} {report[n]:.3f}" for n, text in _SCORES.items() if report[n] is not None
    ]:
        say(", ".join(scores).capitalize() + ".")
    if report["status"] == "dry-run":
        say("This was a dry run: nothing was written.", "yellow")
    elif "property" in report:
        say(
            f"Stored as {report['property']!r} on the {report['label']!r} nodes "
            f"({report['written']:,} changed)."
        )


def show_sweep(rows: Iterable[Sequence[Any]]) -> None:
    """Each row holds the values of `SWEEP_COLUMNS`."""
    headers = [name.replace("_", " ") for name in SWEEP_COLUMNS]
    table = new_table(*headers, numeric=headers)
    for k, cost, bound, *scores in rows:
        cells = [f"{k:,}", _figure(cost), "none" if bound is None else _figure(bound)]
        cells += ["none" if score is None else f"{score:.3f}" for score in scores]
        table.add_row(*map(plain, cells))
    Console().print(table)


def _table(communities: Sequence[Community], width: int) -> Table:
    headers = ["id", "size", "centre", "radius"]
    rows = [
        [
            f"island {community.id}" if community.island else str(community.id),
            f"{community.size:,}",
            str(community.center_name or community.center),
            _figure(community.radius),
        ]
        for community in communities
    ]
    if communities[0].diameter is not None:
        headers.append("diameter")
        for row, community in zip(rows, communities, strict=True):
            row.append(_figure(community.diameter or 0))
    if any(community.terms for community in communities):
        columns = zip(headers, *rows, strict=True)
        room = width - sum(max(map(cell_len, column)) + _GUTTER for column in columns)
        headers.append("telling words or features")
        for row, community in zip(rows, communities, strict=True):
            row.append(_fitting(community.terms[:_WORDS], room))
    table = new_table(*headers, numeric=["id", "size", "radius", "diameter"])
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def _fitting(words: list[str], room: int) -> str:
    """As many of the first words as fit on one line, but at least one."""
    while len(words) > 1 and cell_len(", ".join(words)) > room:
        words = words[:-1]
    return ", ".join(words)


def _coverage(run: dict[str, Any]) -> str:
    found = counted(
        run["communities"] - run["islands"], "connected community", "connected communities"
    )
    islands = f" and {counted(run['islands'], 'island')}" if run["islands"] else ""
    left_out = f", leaving out {run['left_out']:,}" if run["left_out"] else ""
    gaps = "".join(
        f" {name.capitalize()} {counted(run[name], 'node')} with a value missing."
        for name in ("skipped", "filled")
        if run[name]
    )
    shared = ", which may overlap," if run["overlap"] else ""
    return f"{found}{shared}{islands} on {counted(run['nodes'], 'node')}{left_out}.{gaps}"


def _quality(run: dict[str, Any]) -> str:
    aside = ", islands aside" if run["islands"] else ""
    cost = f"Cost {_figure(run['cost'])} ({_COSTS[run['objective']]}{aside})"
    if run["objective"] in ("means", "median") and not run["optimal"]:
        return f"{cost}. This is a heuristic, with no bound on how far the optimum is."
    if run["lower_bound"] is None:
        return f"{cost}."
    bound = f"{cost}, lower bound {_figure(run['lower_bound'])}"
    if run["optimal"]:
        return f"{bound}: proved optimal."
    if run["guarantee"] is None:
        return f"{bound}."
    factor = math.ceil(run["guarantee"] * 100) / 100  # Rounded down, it would not be a promise.
    return f"{bound}: at most {factor:.2f} times the optimum."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e9 else f"{value:#.4g}" if value else "0"
