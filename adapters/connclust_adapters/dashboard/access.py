"""Who may ask the server: which Host names it answers to, and whether it demands a token."""

import hashlib
import hmac
import ipaddress
import os
import re
from dataclasses import dataclass, field

from connclust_core import ConnclustError

TOKEN_VARIABLE = "CONNCLUST_DASHBOARD_TOKEN"
HOSTS_VARIABLE = "CONNCLUST_DASHBOARD_HOSTS"

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{1,5})?")


@dataclass(frozen=True)
class Access:
    names: frozenset[str] = frozenset()
    """The host names that are answered besides those of loopback."""
    token: str | None = field(default=None, repr=False)

    @classmethod
    def for_host(cls, host: str) -> "Access":
        """The rules for a server that listens on ``host``, from the environment."""
        token = os.environ.get(TOKEN_VARIABLE, "").strip() or None
        if token is None and not is_loopback(host):
            raise ConnclustError(
                f"On {host!r} the dashboard could be reached from other machines, so it needs a "
                f"token. Set {TOKEN_VARIABLE} to a long random string, or leave out --host."
            )
        listed = (host, *os.environ.get(HOSTS_VARIABLE, "").split(","))
        names = (_name_in(one.strip()) or one.strip().lower() for one in listed)
        return cls(frozenset(filter(None, names)), token)

    def answers_to(self, header: str, own_address: str | None) -> bool:
        """A foreign name may be another site's, pointed at this machine to read the data."""
        name = _name_in(header)
        return name is not None and (is_loopback(name) or name in {*self.names, own_address})

    def is_token(self, offered: str) -> bool:
        return self.token is not None and _same(offered.strip(), self.token)

    @property
    def ticket(self) -> str:
        """What a browser keeps in its cookie, in place of the token."""
        return hmac.new(_bytes(self.token or ""), b"connclust", hashlib.sha256).hexdigest()

    @property
    def cookie(self) -> str:
        """Cookies ignore ports, so dashboards with different tokens use different names."""
        return f"connclust_{hashlib.sha256(self.ticket.encode()).hexdigest()[:4]}"

    def admits(self, authorization: str, cookies: dict[str, str]) -> bool:
        if self.token is None or _same(cookies.get(self.cookie, ""), self.ticket):
            return True
        scheme, _, offered = authorization.partition(" ")
        return scheme.lower() == "bearer" and self.is_token(offered)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _name_in(header: str) -> str | None:
    match = _HOST.fullmatch(header.lower())
    return match and (match[1] or match[2])


def _same(one: str, other: str) -> bool:
    return hmac.compare_digest(_bytes(one), _bytes(other))


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")
