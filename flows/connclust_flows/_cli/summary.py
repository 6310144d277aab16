"""How a finished run looks in a terminal."""

import heapq
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from connclust_adapters.database.stored import Community
from connclust_adapters.messages import counted
from connclust_flows._cli.terminal import plain, say
from connclust_flows._steps.report import Report

_ROWS = 15
_WORDS = 4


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
    Console().print(_table(largest))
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


def _table(communities: Sequence[Community]) -> Table:
    words = ["telling words"] if any(community.terms for community in communities) else []
    table = new_table("id", "size", "centre", "radius", *words, numeric=["id", "size", "radius"])
    for community in communities:
        cells = [
            f"island {community.id}" if community.island else community.id,
            f"{community.size:,}",
            community.center_name or community.center,
            _figure(community.radius),
            *([", ".join(community.terms[:_WORDS])] if words else []),
        ]
        table.add_row(*map(plain, cells))
    return table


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
    return f"{bound}: at most {run['guarantee']:.2f} times the optimum."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= value < 1e9 else f"{value:#.4g}" if value else "0"
