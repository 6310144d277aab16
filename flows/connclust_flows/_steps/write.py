"""Step 6: the labels, the communities and the run, in one transaction."""

import logging
import time
from typing import Any

from connclust_adapters.database.connection import connect
from connclust_adapters.database.credentials import Credentials
from connclust_adapters.database.write import Labelling, write_run
from connclust_adapters.messages import counted
from connclust_flows._run_record import RunRecord

log = logging.getLogger(__name__)


def write(record: RunRecord, credentials: Credentials, labelling: Labelling) -> dict[str, Any]:
    """Commit the run, and return the properties it was stored with."""
    target, start = record.job.target, time.perf_counter()

    def describe(counts: dict[str, int]) -> dict[str, Any]:
        record.add_seconds("write", start)
        return record.properties("complete") | counts

    with connect(credentials) as database:
        run = write_run(database, target, labelling, record.id, describe)
    log.info("Wrote %r: %s changed", target.community, counted(run["written"], "node"))
    if run["missing"]:
        log.warning(
            "%s could not be found when the labels were written. If the graph changed during the "
            "run, run the job again.",
            counted(run["missing"], "node"),
        )
    return run
