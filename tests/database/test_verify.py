"""``connclust verify`` notices every change that makes the stored result untrue."""

import json

import pytest

from connclust_flows._steps import prepare


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("SET a.community = f.community", "Community {f} is not connected"),
        ("SET c.community = f.community", "Community {a} has 2 nodes"),
        ("MATCH (a)-[r]-() DELETE r", "Community {a} is not connected"),
        ("SET a.community = 77", "names no community is on 1 node ('a')"),
        ("SET a.community = 'x'", "Community {a} has 2 nodes"),
        ("REMOVE a.community", "No community holds 1 node ('a')"),
        ("CREATE (:Author {id: 'g', x: [0, 0]})", "No community holds 1 node ('g')"),
        ("MATCH (b:Author {id: 'b'}) DETACH DELETE b", "Community {a} does not hold its centre"),
        ("SET a.community_distance = 0.5", "In community {a}, the distance"),
        ("SET a.x = [-5, 0]", "the graph has changed"),
        ("MATCH (r:ConnclustRun) SET r.cost = 0.5", "claimed to be 0.5"),
        ("MATCH (r:ConnclustRun) SET r.lower_bound = 2.0", "below its claimed lower bound"),
        ("MATCH (n:ConnclustCommunity) SET n.radius = 0.1", "Community {a} has radius 1"),
    ],
)
def test_a_change_is_named(authors, change, words):
    authors.run()
    labels = {node["id"]: node["community"] for node in authors.nodes("Author")}
    assert "Verified 2 communities" in authors.succeed("verify", "job.toml")
    authors.cypher(
        f"MATCH (a:Author {{id: 'a'}}), (c:Author {{id: 'c'}}), (f:Author {{id: 'f'}}) {change}"
    )
    result = authors.cli("verify", "job.toml")
    assert result.exit_code == 1
    assert words.format(**labels) in result.stdout


def test_an_edge_between_communities_is_not_needed(authors):
    authors.run()
    authors.cypher("MATCH (:Author {id: 'c'})-[r]-(:Author {id: 'd'}) DELETE r")
    assert json.loads(authors.succeed("verify", "job.toml", "--json"))["ok"]


def test_the_run_is_checked_under_its_own_settings(authors):
    authors.run(features=["keywords"], seed=3)
    result = authors.cli("verify", authors.job(k=5))
    assert result.exit_code == 0
    assert "job file has changed" in result.stderr


def test_a_version_that_prepares_differently_still_verifies_an_old_run(authors, monkeypatch):
    authors.run(prepare="standardize")
    monkeypatch.setattr(prepare, "_standardized", lambda values: values)
    result = authors.cli("verify", "job.toml")
    assert result.exit_code == 0
    assert "prepares its vectors differently" in result.stderr


def test_a_job_that_has_not_run(authors):
    assert "connclust run" in authors.refuse("verify", authors.job())
