"""No test touches the user's own Prefect, or reports usage."""

import os

import pytest

from connclust_flows._prefect_defaults import apply_prefect_defaults


@pytest.fixture(scope="session", autouse=True)
def _private_prefect(tmp_path_factory):
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    apply_prefect_defaults()
