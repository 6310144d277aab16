"""Running a job from a terminal, with or without Prefect."""

import logging
import operator
import os
from pathlib import Path
from typing import cast

from connclust_adapters.database.credentials import load_credentials
from connclust_adapters.errors import RunFailure
from connclust_core import ConnclustError
from connclust_flows._job.load import load_job
from connclust_flows._pipeline import run_job
from connclust_flows._prefect_defaults import apply_prefect_defaults
from connclust_flows._steps.read import check_names
from connclust_flows._steps.report import Report

log = logging.getLogger(__name__)


def launch(job_file: Path, env_file: Path | None, *, direct: bool, dry_run: bool) -> Report:
    """Run the job once."""
    job, credentials = load_job(job_file), load_credentials(env_file)
    if direct:
        return run_job(job, credentials, operator.call, dry_run=dry_run)
    check_names(job, credentials)  # Nobody should wait for Prefect to learn of a typing error.
    _start_prefect()
    from connclust_flows import connected_clustering

    return cast(Report, connected_clustering(job_file, dry_run=dry_run, env_file=env_file))


def _start_prefect() -> None:
    apply_prefect_defaults()
    # Prefect's console would repeat the progress and add a traceback to each error. Its server
    # still gets the whole log.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    try:
        from prefect.client.orchestration import get_client
        from prefect.settings import get_current_settings
    except UnicodeDecodeError:
        raise ConnclustError(
            "Prefect reads .env, prefect.toml and pyproject.toml in this folder, and one of them "
            "is not UTF-8. Save it as UTF-8, or run with --direct."
        ) from None

    url = get_current_settings().api.url
    if url is None:
        log.info("Starting a temporary Prefect server, which takes a while (--direct skips it)")
    try:
        with get_client(sync_client=True) as client:
            problem = client.api_healthcheck()
    except (RuntimeError, ValueError) as error:
        problem = error
    if problem is not None:
        raise RunFailure(
            f"The Prefect server{f' at {url}' if url else ''} does not answer ({problem}). Start "
            "one with `prefect server start` and set PREFECT_API_URL to it, or run with --direct."
        )
