"""The envelope of checkpoints and archives: named, versioned, checksummed and compressed.

apreco KIND VERSION SHA256 LENGTH\\n
LENGTH bytes of gzip, whose SHA-256 that is
"""

import gzip
import hashlib
import re
import zlib
from collections.abc import Iterable

from apreco.streams.log.base import LogError

_HEADER = re.compile(rb"apreco ([a-z]+) ([0-9]{1,6}) ([0-9a-f]{64}) ([0-9]{1,15})\n")


class Damaged(LogError):
    """A checkpoint or an archive is not what was written."""


def seal(kind: str, version: int, pieces: Iterable[bytes]) -> bytes:
    packer = zlib.compressobj(level=3, wbits=31)  # As gzip.
    body = b"".join([*map(packer.compress, pieces), packer.flush()])
    return (
        f"apreco {kind} {version} {hashlib.sha256(body).hexdigest()} {len(body)}\n".encode() + body
    )


def unseal(kind: str, version: int, sealed: bytes, name: str) -> bytes:
    """`name` says in errors which one this is. Earlier formats are read too."""
    header = _HEADER.match(sealed)
    if header is None or header[1] != kind.encode():
        raise Damaged(f"{name}: this is not an apreco {kind}, or its first line is cut or altered")
    if not 1 <= int(header[2]) <= version:
        raise Damaged(
            f"{name}: it is in format {int(header[2])}, and this release reads format {version}; "
            "upgrade apreco"
        )
    body, length = sealed[header.end() :], int(header[4])
    if len(body) < length:
        raise Damaged(f"{name}: it is cut short, at {len(body):,} of {length:,} bytes")
    if len(body) > length or hashlib.sha256(body).hexdigest().encode() != header[3]:
        raise Damaged(f"{name}: it has been altered, for its checksum does not match")
    try:
        return gzip.decompress(body)
    except (OSError, EOFError, zlib.error) as error:
        raise Damaged(f"{name}: it cannot be unpacked: {error}") from error
