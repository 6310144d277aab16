"""From a job file to a `Job`, with pydantic's findings put in the file's own terms."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from connclust_adapters.files.text import read_text
from connclust_adapters.messages import brief, suggestion
from connclust_core import ConnclustError
from connclust_flows._job.model import Job, Section

_TABLES: dict[str, type[Section]] = {
    name: kind
    for name, field in Job.model_fields.items()
    for kind in (field.annotation, *get_args(field.annotation))
    if isinstance(kind, type) and issubclass(kind, Section)
}
_CREDENTIALS = {"password", "username", "user", "uri", "database", "neo4j", "connection"}


def load_job(path: Path) -> Job:
    """Read and check a job file."""
    try:
        settings = tomllib.loads(read_text(path, "job file"))
    except tomllib.TOMLDecodeError as error:
        raise ConnclustError(
            f'{path} is not valid TOML: {error}. A setting looks like name = "text", k = 15 or '
            'features = ["a", "b"], with straight quotes.'
        ) from None
    return parse_job(settings, str(path))


def parse_job(settings: Mapping[str, Any], origin: str) -> Job:
    """Check a job's settings. ``origin`` says where they came from, in errors."""
    try:
        return Job.model_validate(dict(settings))
    except ValidationError as error:
        # A misspelt setting is also a missing one; the first explains both.
        found = error.errors()
        causes = [detail for detail in found if detail["type"] != "missing"] or found
        raise ConnclustError(f"{origin}: " + " ".join(map(_describe, causes))) from None


def _describe(detail: ErrorDetails) -> str:
    path = [part for part in detail["loc"] if isinstance(part, str)]
    name = path[-1] if path else ""
    table = path[0] if len(path) > 1 else None
    where = f" under [{table}]" if table else ""
    what = f"[{name}]" if name in _TABLES and not table else f"{name}{where}"
    match detail["type"]:
        case "extra_forbidden":
            return f"{name!r} is not a setting{where}. {_instead(name, table)}"
        case "missing":
            return f"{what} is missing. Add it."
        case "model_type":
            return f"{name} must be a table. Start it with a line that says [{name}]."
        case "value_error":
            problem = detail["msg"].removeprefix("Value error, ")
            return f"{what}: {problem}." if what else f"{problem}."
    demand = detail["msg"].replace("Input", "it", 1).replace("a valid list", 'a list, like ["a"]')
    return f"{what} is {brief(detail['input'])}, but {demand[0].lower()}{demand[1:]}."


def _instead(name: str, table: str | None) -> str:
    if name.lower() in _CREDENTIALS:
        return "The connection comes from the NEO4J_* variables or --env-file, never from a job."
    for other, section in _TABLES.items():
        if name in section.model_fields:
            return f"Move it under [{other}]."
    return suggestion(name, (_TABLES[table] if table else Job).model_fields)
