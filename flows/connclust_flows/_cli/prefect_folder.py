"""Prefect reads ``./.env`` in each of its processes, and fails on one that Windows saved."""

import os
import shutil
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from connclust_adapters.database.credentials import read_env_file


@contextmanager
def folder_for_prefect() -> Iterator[None]:
    """Step out of a folder with such a file, taking its settings along. Relative paths break."""
    here = Path.cwd()
    if _is_readable(here / ".env"):
        yield
        return
    for name, value in read_env_file(here / ".env").items():
        if name.startswith(("NEO4J_", "PREFECT_")):
            os.environ.setdefault(name, value)
    for name in ("NEO4J_CA_FILE", "PREFECT_HOME"):
        if os.environ.get(name):
            os.environ[name] = str(Path(os.environ[name]).expanduser().resolve())
    with TemporaryDirectory(prefix="connclust-") as folder, chdir(folder):
        for name in ("prefect.toml", "pyproject.toml"):
            with suppress(FileNotFoundError):
                shutil.copy(here / name, folder)
        yield


def _is_readable(path: Path) -> bool:
    try:
        with suppress(OSError):
            path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return False
    return True
