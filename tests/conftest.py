"""The same surroundings for every test, wherever and however pytest was started."""

import os
import signal

import pytest

from connclust_flows._prefect_defaults import apply_prefect_defaults


@pytest.fixture(scope="session", autouse=True)
def _private_settings(tmp_path_factory):
    """No test touches the user's own Prefect or Neo4j, or reports usage."""
    theirs = ("PREFECT_", "NEO4J_", "CONNCLUST_DASHBOARD_")
    for name in [name for name in os.environ if name.startswith(theirs)]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    apply_prefect_defaults()


@pytest.fixture(scope="session", autouse=True)
def _interruptible():
    """A shell starts background jobs with Ctrl-C ignored, and some tests send it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
