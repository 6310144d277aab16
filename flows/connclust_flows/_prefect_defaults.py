"""Prefect settings that must be in place before Prefect is imported."""

import os

_DEFAULTS = {
    # Prefect reports usage from the moment it is imported.
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    # A small machine needs more than the default 20 seconds to create Prefect's database.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}


def apply_prefect_defaults() -> None:
    """Set what the user has not."""
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
