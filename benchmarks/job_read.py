"""Time a job, and its read step, beside a plain read of the same data.

    python benchmarks/job_read.py JOB [--env-file FILE]

The plain read fetches one record for each node and each edge. The job must select by label, and
is really run: it writes its communities.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from connclust_adapters.database.connection import connect
from connclust_adapters.database.credentials import Credentials, load_credentials
from connclust_adapters.database.cypher import escape
from connclust_flows._job.load import load_job
from connclust_flows._job.model import Source


def plain_read(source: Source, credentials: Credentials) -> None:
    label, key = escape(source.label), escape(source.key)
    features = ", ".join(f"n.{escape(name)}" for name in source.features)
    types = "|".join(map(escape, source.relationships))
    with connect(credentials) as database:
        for query in (
            f"MATCH (n:{label}) RETURN n.{key}, {features}",
            f"MATCH (a:{label})-[:{types}]->(b:{label}) RETURN a.{key}, b.{key}",
        ):
            database.read(lambda tx, query=query: list(tx.run(query)), fetch_size=1000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("job", type=Path)
    parser.add_argument("--env-file", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    command = [Path(sys.executable).with_name("connclust"), "run", arguments.job, "--direct"]
    command += ["--json", *(["--env-file", arguments.env_file] if arguments.env_file else [])]

    rounds = []
    for _ in range(arguments.repeats):
        start = time.perf_counter()
        plain_read(load_job(arguments.job).source, load_credentials(arguments.env_file))
        middle = time.perf_counter()
        run = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        rounds.append(
            {"plain read": middle - start, "whole command": time.perf_counter() - middle}
            | {f"  {k.removesuffix('_seconds')}": v for k, v in run.items() if "_seconds" in k}
        )
    medians = {name: statistics.median(times[name] for times in rounds) for name in rounds[0]}
    for name, seconds in medians.items():
        print(f"{name:14} {seconds:7.2f} s {seconds / medians['plain read']:6.2f} x")


if __name__ == "__main__":
    main()
