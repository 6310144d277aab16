"""Step 1: the graph, from Neo4j."""

import logging

from connclust_adapters.database.connection import connect
from connclust_adapters.database.credentials import Credentials
from connclust_adapters.database.read import GraphReader
from connclust_adapters.database.write import check_target
from connclust_adapters.messages import counted
from connclust_adapters.network import Network
from connclust_flows._job.model import Job
from connclust_flows._job.options import check_options

log = logging.getLogger(__name__)


def check_names(job: Job, credentials: Credentials) -> None:
    """Raise the errors that need no reading: of the options, connection, names and queries."""
    check_options(job.clustering)
    with connect(credentials) as database:
        GraphReader(database, job.selection)


def read(job: Job, credentials: Credentials) -> Network:
    """Read the job's graph, and make sure that its result could be written."""
    check_options(job.clustering)
    with connect(credentials) as database:
        network = GraphReader(database, job.selection).read()
        check_target(database, job.target, network.selected)
    nodes, edges = counted(len(network.keys), "node"), counted(len(network.edges), "edge")
    log.info("Read %s and %s", nodes, edges)
    return network
