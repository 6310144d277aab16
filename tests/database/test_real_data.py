"""The whole job on published data sets, from the folder that CONNCLUST_DATA names."""

import os
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import normalized_mutual_info_score

from connclust_adapters.database.load import load_graph
from connclust_adapters.files.graph import GraphData

DATA = Path(os.environ.get("CONNCLUST_DATA", Path(__file__).parents[3] / "shared/data")).resolve()


def load(bench, name, *, as_words):
    path = DATA / f"{name}.npz"
    if not path.exists():
        pytest.skip(f"{path.name} is not in the folder that CONNCLUST_DATA names")
    with np.load(path) as archive:
        data = dict(archive)
    if as_words:
        words = data.get("feature_names", np.arange(data["x"].shape[1]).astype(str))
        x = [np.repeat(words[row > 0], row[row > 0]).tolist() for row in data["x"]]
    else:
        x = data["x"].tolist()
    sources, targets = data["ids"][data["edges"].T].tolist()
    graph = GraphData(data["ids"].tolist(), {"x": x}, sources, targets)
    load_graph(bench.database, graph, "Author", "id", "COAUTHOR")
    return data


def test_coauthors_fall_into_their_fields(bench):
    data = load(bench, "coauthor_cs", as_words=True)
    summary = bench.run(k=15)
    assert (summary["nodes"], summary["edges"], summary["communities"]) == (18_333, 81_894, 15)
    stored = dict(bench.database.column("MATCH (n:Author) RETURN [n.id, n.community]"))
    labels = [stored[key] for key in data["ids"]]
    assert np.bincount(labels).max() <= len(labels) / 2
    assert normalized_mutual_info_score(data["y"], labels) >= 0.60
    bench.succeed("verify", "job.toml")


def test_a_network_in_many_pieces_runs_with_the_defaults(bench):
    load(bench, "citeseer", as_words=True)
    summary = bench.run(k=6)
    assert (summary["islands"], summary["communities"], summary["written"]) == (437, 443, 3_312)
    bench.succeed("verify", "job.toml")


def test_counties_get_a_small_radius(bench):
    load(bench, "ncovr_counties", as_words=False)
    summary = bench.run(k=50)
    assert summary["lower_bound"] <= summary["cost"] <= 9.0
    bench.succeed("verify", "job.toml")
