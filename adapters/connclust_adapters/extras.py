"""Optional extras, and the command that adds a missing one."""

import importlib.util
import json
import shlex
from importlib.metadata import distribution
from urllib.parse import urlsplit
from urllib.request import url2pathname

from connclust_core import ConnclustError


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Refuse ``purpose``, such as "Reading Parquet", unless the extra's modules are installed."""
    if not all(map(importlib.util.find_spec, modules)):
        raise ConnclustError(
            f"{purpose} needs the optional extra {extra!r}. Add it with: {_install_command(extra)}"
        )


def _install_command(extra: str) -> str:
    """From where this copy came, which pip records for a folder, a wheel and a git URL."""
    origin = json.loads(distribution("connclust").read_text("direct_url.json") or "{}")
    wanted = f"connclust[{extra}]"
    if origin.get("dir_info", {}).get("editable"):
        folder = url2pathname(urlsplit(origin["url"]).path)
        return shlex.join(["pip", "install", "-e", f"{folder}[{extra}]"])
    if vcs := origin.get("vcs_info"):
        wanted += f" @ {vcs['vcs']}+{origin['url']}@{vcs['commit_id']}"
    elif origin:
        wanted += f" @ {origin['url']}"
    return shlex.join(["pip", "install", wanted])
