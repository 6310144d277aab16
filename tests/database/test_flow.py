"""The flow, on a real Prefect server."""

import json
import os
import subprocess
import sys

import pytest

from connclust_core import ConnclustError
from connclust_flows._prefect_defaults import apply_prefect_defaults


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        apply_prefect_defaults()
        from prefect.client.orchestration import get_client
        from prefect.testing.utilities import prefect_test_harness

        with prefect_test_harness(server_startup_timeout=180), get_client(sync_client=True) as api:
            yield api


def command_line(client, *arguments):
    return subprocess.run(
        [sys.executable, "-c", "from connclust_flows._cli import main; main()", *arguments],
        env=os.environ | {"PREFECT_API_URL": str(client.api_url)},
        capture_output=True,
        text=True,
        timeout=300,
    )


def test_one_task_a_step_and_no_password_in_prefect(authors, client):
    from prefect.logging.handlers import APILogHandler

    from connclust_flows import connected_clustering

    state = connected_clustering(authors.job(), return_state=True)
    assert state.result()["written"] == 6
    assert authors.groups() == {"abc", "def"}
    APILogHandler().flush()
    messages = [log.message for log in client.read_logs()]
    assert "Read 6 nodes and 5 edges" in messages
    steps = ["read", "prepare", "solve", "verify", "name", "write", "report"]
    tasks = dict.fromkeys(log.task_run_id for log in client.read_logs() if log.task_run_id)
    assert len(tasks) == len(steps)
    flow_run = client.read_flow_run(state.state_details.flow_run_id)
    stored = f"{messages} {flow_run.model_dump_json()} {authors.contents()}"
    assert os.environ["NEO4J_PASSWORD"] not in stored


def test_the_flow_takes_settings_and_raises_their_mistakes(authors, client):
    from connclust_flows import connected_clustering

    source = {"label": "Author", "key": "id", "features": ["x"], "relationships": ["COAUTHOR"]}
    job = {"name": "inline", "source": source, "clustering": {"k": 3}}
    assert connected_clustering(job, dry_run=True)["communities"] == 3
    with pytest.raises(ConnclustError, match="Did you mean 'k'"):
        connected_clustering(job | {"clustering": {"kk": 3}})


def test_the_command_prints_the_summary_alone(authors, client):
    done = command_line(client, "run", authors.job(), "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["id"] == authors.nodes("ConnclustRun")[0]["id"]
    assert done.stderr.count("Read 6 nodes") == 1


def test_a_mistake_inside_the_flow_is_one_message(authors, client):
    authors.cypher("MATCH (n:Author {id: 'c'}) REMOVE n.x")
    done = command_line(client, "run", authors.job())
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("NaN on 1 node ('c')") == 1
    assert "Traceback" not in done.stderr
    assert authors.nodes("ConnclustRun") == []
