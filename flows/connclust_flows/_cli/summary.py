"""How a finished run looks in a terminal."""

import heapq
import math
from collections.abc import Sequence
from typing import Any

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


def new_table(*headers: str, numeric: Sequence[str]) -> Table:
    """An empty table in the one style that all commands use."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        table.add_column(
            plain(header), justify="right" if header in numeric else "left", overflow="fold"
        )
    return table


def show_report(report: Report) -> None:
    """The largest communities, and the cost beside its lower bound."""
    largest = heapq.nlargest(_ROWS, report.communities, key=lambda community: community.size)
    say()
    console = Console()
    console.print(_table(largest, console.width))
    if rest := len(report.communities) - len(largest):
        say(f"... and {rest:,} more", "dim")
    say()
    say(_coverage(report))
    say(_quality(report), "bold")
    if report["status"] == "dry-run":
        say("This was a dry run: nothing was written.", "yellow")
    else:
        say(
            f"Stored as {report['property']!r} on the {report['label']!r} nodes "
            f"({report['written']:,} changed)."
        )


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
    if any(community.terms for community in communities):
        columns = zip(headers, *rows, strict=True)
        room = width - sum(max(map(cell_len, column)) + _GUTTER for column in columns)
        headers.append("telling words")
        for row, community in zip(rows, communities, strict=True):
            row.append(_fitting(community.terms[:_WORDS], room))
    table = new_table(*headers, numeric=["id", "size", "radius"])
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
    return f"{found}{islands} on {counted(run['nodes'], 'node')}{left_out}."


def _quality(run: dict[str, Any]) -> str:
    aside = ", islands aside" if run["islands"] else ""
    cost = f"Cost {_figure(run['cost'])} (the largest radius{aside})"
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
