"""A throw-away Neo4j, and the real data sets in the form in which it holds them."""

import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from connclust_adapters.database.connection import connect
from connclust_adapters.database.credentials import load_credentials
from connclust_adapters.files.graph import GraphData
from connclust_adapters.local.server import LocalServer


@contextmanager
def temporary_neo4j(version=None, java=None, plugins=(), settings=""):
    """The server and its open database."""
    with tempfile.TemporaryDirectory(prefix="connclust-bench-") as folder:
        server = LocalServer(Path(folder), java)
        for name in ("conf", "plugins"):
            (server.home / name).mkdir()
        (server.home / "conf/neo4j.conf").write_text(f"server.memory.pagecache.size=1g\n{settings}")
        for jar in plugins:
            shutil.copy(jar, server.home / "plugins")
        try:
            server.start(version, port=0)
            with connect(load_credentials(server.env_file)) as database:
                yield server, database
        finally:
            server.stop(kill=True)


def as_graph(data, *, as_words, others=()):
    """Each node has `x`, as a list of words or of numbers, and the arrays named in `others`."""
    if as_words:
        words = data.get("feature_names", np.arange(data["x"].shape[1]).astype(str))
        x = [np.repeat(words[row > 0], row[row > 0]).tolist() for row in data["x"]]
    else:
        x = data["x"].tolist()
    sources, targets = data["ids"][data["edges"].T].tolist()
    properties = {"x": x} | {name: data[name].tolist() for name in others}
    return GraphData(data["ids"].tolist(), properties, sources, targets)
