"""What the demo loads, runs and asks."""

import logging
from pathlib import Path

from connclust_adapters.database.connection import Database
from connclust_adapters.database.cypher import asking
from connclust_adapters.database.load import load_graph
from connclust_flows._demo.coauthors import generate_coauthors
from connclust_flows._demo.vocabulary import FIELDS
from connclust_flows._job.propose import propose_job

log = logging.getLogger(__name__)

QUERY = asking.DEMO_QUESTION


def set_up(database: Database, folder: Path) -> Path:
    """Load the network, and return a job file that minimises its radius."""
    created = load_graph(database, generate_coauthors(), "Author", "id", "COAUTHOR")
    log.info(
        "Loaded %s generated authors from %d fields, and %s coauthorships",
        f"{created.nodes:,}",
        len(FIELDS),
        f"{created.edges:,}",
    )
    job = propose_job(database, "Author", len(FIELDS), objective="center")
    job_file = folder / "job.toml"
    job_file.write_text(job, encoding="utf-8")
    return job_file
