"""Looking at a database and writing the job that suits it."""

import json
import math
from collections.abc import Iterable
from itertools import chain, count
from typing import Any

from neo4j.vector import Vector

from connclust_adapters.database import catalog, cypher
from connclust_adapters.database.connection import Database
from connclust_core import ConnclustError

_KEY_NAMES = ("id", "key", "uuid")
_DISPLAY_NAMES = ("name", "title")

_TEMPLATE = """\
name = {name}

[source]
label = {label}
key = {key}  # a unique property
features = {features}  # numbers, lists of numbers, or lists of words
relationships = {relationships}  # every community is connected through these
{display}
[clustering]
k = {k}  # how many communities
objective = "center"  # keep the node farthest from its community's centre close
prepare = {prepare}

[write]
property = {property}  # each node also gets its distance to the centre
"""


def propose_job(database: Database, label: str | None = None, k: int | None = None) -> str:
    """The text of a job file for ``label``, or for the commonest label that can be clustered."""
    if label is not None:
        catalog.require_label(database, label)
    labels = catalog.labels(database) if label is None else [label]
    sizes = {name: catalog.count_nodes(database, name) for name in labels}
    refusals = []
    for name in sorted(labels, key=lambda name: -sizes[name]):
        try:
            return _propose(database, name, sizes[name], k)
        except ConnclustError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _propose(database: Database, label: str, size: int, k: int | None) -> str:
    sample = catalog.sample_nodes(database, label)
    names = sorted({name for node in sample for name in node})
    written = _results_among(names)
    columns = {
        name: [node[name] for node in sample]
        for name in names
        if name not in written and all(name in node for node in sample)
    }
    key = _choose_key(database, label, size, columns)
    columns.pop(key)
    features = [name for name, values in columns.items() if _is_list_feature(values)]
    numbers = [name for name, values in columns.items() if _types(values) <= {int, float}]
    if not features and not numbers:
        raise ConnclustError(
            f"The nodes labelled {label!r} share no property to cluster by. Give each a number, a "
            "list of numbers or a list of words, or choose another --label."
        )
    display = next((name for name in columns if name.lower() in _DISPLAY_NAMES), None)
    candidates = chain(["community"], (f"community_{i}" for i in count(2)))
    return _TEMPLATE.format(
        name=_toml(label.lower()),
        label=_toml(label),
        key=_toml(key),
        features=_toml(features or numbers),
        relationships=_toml(sorted(database.column(cypher.types_within(label)))),
        display=f"display = {_toml(display)}  # shown in place of the key\n" if display else "",
        k=k or max(1, min(20, round(math.sqrt(size) / 3))),
        # Separate numbers come in separate units, which must not decide their weight.
        prepare=_toml("auto" if features else "standardize"),
        property=_toml(next(c for c in candidates if not {c, f"{c}_distance"} & set(names))),
    )


def _results_among(names: list[str]) -> set[str]:
    """The properties that some job wrote, which must not become features of the next."""
    stems = [name for name in names if f"{name}_distance" in names]
    return {*stems, *(f"{stem}_distance" for stem in stems)}


def _choose_key(database: Database, label: str, size: int, columns: dict[str, list[Any]]) -> str:
    constrained = database.column(cypher.UNIQUE_PROPERTIES, label=label)
    candidates = [
        name
        for name, values in columns.items()
        if _types(values) in ({str}, {int}) and len(set(values)) == len(values)
    ]
    candidates.sort(
        key=lambda name: (
            name not in constrained,
            name.lower() not in _KEY_NAMES,
            not name.lower().endswith(_KEY_NAMES),
            not isinstance(columns[name][0], str),
        )
    )
    for name in candidates:
        if database.column(cypher.count_distinct(label, name)) == [size]:
            return name
    raise ConnclustError(
        f"No property tells the {size:,} nodes labelled {label!r} apart. Give each a unique string "
        "or integer, or choose another --label."
    )


def _is_list_feature(values: list[Any]) -> bool:
    if _types(values) == {Vector}:
        return True
    if _types(values) != {list} or not any(values):
        return False
    items = _types(chain.from_iterable(values))
    return items == {str} or (items <= {int, float} and len(set(map(len, values))) == 1)


def _types(values: Iterable[Any]) -> set[type]:
    return set(map(type, values))


def _toml(value: str | list[str]) -> str:
    """JSON is TOML for these values, and unlike a TOML writer's output fits on one line."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
