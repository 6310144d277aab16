"""Listening for browsers."""

import errno
import socket

import uvicorn
from starlette.types import ASGIApp

from connclust_core import ConnclustError


def listen(host: str, port: int) -> socket.socket:
    """A socket that takes connections from now on. Port 0 picks a free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) in (errno.EADDRINUSE, errno.EACCES):
            raise ConnclustError(
                f"Port {port} is in use or reserved. Choose another with --port."
            ) from None
        raise ConnclustError(
            f"The dashboard cannot listen on {host!r}. Give --host an address of this machine, "
            "without a port."
        ) from None
    # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    """What to open in a browser on this machine."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def server_for(app: ASGIApp) -> uvicorn.Server:
    """Run it with ``.run([listener])``. It logs errors only, as requests may name nodes."""
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_level="error",
            access_log=False,
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=3,
        )
    )
