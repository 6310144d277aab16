"""The job as a Prefect flow, with one task a step."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from prefect import Task, flow
from prefect.cache_policies import NO_CACHE
from prefect.logging.handlers import APILogHandler
from prefect.utilities.annotations import opaque

from connclust_adapters.database.credentials import load_credentials
from connclust_flows._job.load import load_job, parse_job
from connclust_flows._pipeline import run_job
from connclust_flows._progress import logs_to


@flow(name="connected-clustering")
def connected_clustering(
    job: str | Path | dict[str, Any], *, dry_run: bool = False, env_file: str | Path | None = None
) -> dict[str, Any]:
    """Cluster a graph in Neo4j into connected communities, and write them back.

    Args:
        job: The path of a job file, or its settings as a dictionary.
        dry_run: Do everything but write.
        env_file: A file with NEO4J_URI and the other connection settings. Without it they come
            from the environment and ``./.env``. They are never parameters, which Prefect stores.

    Returns:
        The properties of the stored run, as ``connclust run --json`` prints them.

    Raises:
        ConnclustError: With the cause and the remedy. No label has been changed.
    """
    settings = parse_job(job, "The job") if isinstance(job, dict) else load_job(Path(job))
    credentials = load_credentials(None if env_file is None else Path(env_file))
    with logs_to(APILogHandler(logging.INFO)):
        return run_job(settings, credentials, _as_task, dry_run=dry_run)


def _as_task(step: Callable[..., Any], *arguments: object) -> Any:
    """Left to itself, Prefect would hash, walk and perhaps store every array and list."""
    as_task = Task(step, name=step.__name__, cache_policy=NO_CACHE, persist_result=False)
    return as_task(*map(opaque, arguments))
