"""A job that reads and writes files. The steps between are those of any other."""

import logging
import operator
from dataclasses import fields
from pathlib import Path
from typing import Any

from connclust_adapters.files.graph import ColumnOptions, GraphData, read_graph
from connclust_adapters.files.network import to_network
from connclust_adapters.files.output import check_destination, write_csv
from connclust_adapters.messages import a_few
from connclust_core import ConnclustError
from connclust_flows._continuity import Changes
from connclust_flows._job.load import parse_job
from connclust_flows._job.model import Job
from connclust_flows._job.options import check_options
from connclust_flows._pipeline import Steps
from connclust_flows._steps.read import Reading
from connclust_flows._steps.report import Report, report

log = logging.getLogger(__name__)

_RESULTS = ("community", "community_distance")
_OF_A_DATABASE = (
    "job",
    "label",
    "property",
    "settings",
    "fingerprint",
    "unchanged",
    *(f.name for f in fields(Changes)),
)


def cluster_files(
    nodes: Path,
    edges: Path | None,
    out: Path,
    columns: ColumnOptions,
    source: dict[str, Any],
    clustering: dict[str, Any],
) -> Report:
    """``source`` and ``clustering`` hold settings of those tables. Rows keep the nodes' order."""
    if (edges is None) == (source["coordinates"] is None):
        raise ConnclustError("Give either a file of EDGES, or --coordinates to build them from.")
    if columns.key in _RESULTS:
        raise ConnclustError(f"The result has its own column {columns.key!r}. Rename the key.")
    check_destination(out, [nodes, *([edges] if edges else [])])

    def job_on(features: list[str]) -> Job:
        names = {"label": "nodes", "key": columns.key, "relationships": ["edges"] if edges else []}
        tables = {"source": source | names | {"features": features}, "clustering": clustering}
        job = {"name": "files", "write": {"property": "--out"}, **tables}
        return parse_job(job, "The options", from_flags=True)

    # The default features are not known yet, and no other mistake should wait for the files.
    draft = job_on(source["features"] or [*clustering.get("feature_weights", [columns.key])])
    check_options(draft.clustering)
    data = read_graph(nodes, edges, columns)
    job = job_on(source["features"] or _default_features(data, draft))
    steps = Steps(job, operator.call)
    labelling = steps.cluster(Reading(to_network(data, job.selection)))
    assert labelling is not None  # No earlier run could stand in.
    rows = labelling.keys.positions(data.keys).tolist()
    values = ([column[row] for row in rows] for column in (labelling.labels, labelling.distances))
    write_csv(out, {columns.key: data.keys, **dict(zip(_RESULTS, values, strict=True))})
    run = steps.record.properties("complete") | {"written": len(rows)}
    summary = {name: value for name, value in run.items() if name not in _OF_A_DATABASE}
    return report(summary | {"features": job.source.features}, labelling.communities)


def _default_features(data: GraphData, job: Job) -> list[str]:
    taken = {*_RESULTS, *job.selection.coordinates, job.clustering.size_weights}
    features = [name for name, kind in data.types.items() if kind != "text" and name not in taken]
    if not features:
        raise ConnclustError(
            "The nodes have no column of numbers or lists to cluster by. Name one with --features, "
            "or split text into words with --list."
        )
    log.info("Clustering by %s. --features chooses others.", a_few(features, shown=20))
    return features
