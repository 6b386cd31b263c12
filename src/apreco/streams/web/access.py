"""Where the server listens, and whom it answers."""

import hmac
import ipaddress
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from apreco.streams.web.writers import SHORTEST_TOKEN, TOKEN, Writer, digest_of

_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    port: int = 0
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()
    """DNS names by which clients reach the server, beside `localhost` and `host`."""
    writers: tuple[Writer, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        address = _address(self.host)
        is_loopback = address.is_loopback if address else self.host == "localhost"
        if self.token is None and not is_loopback:
            raise ValueError(f"listening on {self.host!r} needs --token or APRECO_TOKEN")
        if self.token is not None and not TOKEN.fullmatch(self.token):
            raise ValueError(
                f"a token needs {SHORTEST_TOKEN} or more ASCII characters and no space; "
                "make one with `openssl rand -hex 24`"
            )
        if self.token and (name := self.writer(f"Bearer {self.token}")):
            raise ValueError(f"{name} has the reading token; give each writer one of their own")
        for name in self.names:
            if not re.fullmatch(r"[A-Za-z0-9._-]+", name):
                raise ValueError(f"--allow-host takes a name with no scheme or port, not {name!r}")

    def knows_host(self, header: str) -> bool:
        """Another site can point its own name at this server, but not a bare address.

        >>> [Access().knows_host(each) for each in ("localhost:80", "[::1]:80", "other.example")]
        [True, True, False]
        """
        found = _HOST_HEADER.fullmatch(header.lower())
        if not found:
            return False
        name = found[1] or found[2]
        known = ("localhost", self.host, *self.names)
        return _address(name) is not None or name in map(str.lower, known)

    def accepts(self, authorization: str) -> bool:
        """Whether it may read, as every writer may."""
        if self.token is None or hmac.compare_digest(_bearer(authorization), self.token):
            return True
        return self.writer(authorization) is not None

    def writer(self, authorization: str) -> str | None:
        """The name that goes with its token."""
        if not (self.writers and TOKEN.fullmatch(token := _bearer(authorization))):
            return None
        given = digest_of(token)
        return next((x.name for x in self.writers if hmac.compare_digest(x.digest, given)), None)


def is_same_origin(origin: str | None, host: str) -> bool:
    """Browsers name the page that writes. Other clients send no origin, and no site can use them.

    >>> is_same_origin("http://localhost:81", "localhost:80"), is_same_origin("null", "localhost")
    (False, False)
    """
    try:
        return origin is None or urlsplit(origin).netloc.lower() == host.lower()
    except ValueError:
        return False


def _bearer(authorization: str) -> str:
    scheme, _, given = authorization.partition(" ")
    return given.strip() if scheme.lower() == "bearer" and given.isascii() else ""


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
