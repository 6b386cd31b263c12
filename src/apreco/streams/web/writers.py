"""The people who may override, approve and close, each known by a token of their own."""

import hashlib
import re
from pathlib import Path
from typing import NamedTuple

SHORTEST_TOKEN = 16
TOKEN = re.compile(f"[!-~]{{{SHORTEST_TOKEN},}}")
_LONGEST_NAME = 200
_HASHED = "sha256:"


class Writer(NamedTuple):
    name: str
    """It goes into the log as the author of what they write."""
    digest: str
    """Of the token, which is not kept."""


def digest_of(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def read_writers(path: Path) -> tuple[Writer, ...]:
    """A line for each: a name, and then the token or its `sha256:`. No error shows a token."""
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{path}: it is not UTF-8 text; save it as such") from None
    found: dict[str, Writer] = {}
    for number, line in enumerate(lines, 1):
        if (words := line.split()) and not words[0].startswith("#"):
            try:
                writer = _writer(" ".join(words[:-1]).rstrip(" :="), words[-1])
                if found.setdefault(writer.digest, writer) is not writer:
                    raise ValueError("this token is on an earlier line; give each their own")
            except ValueError as error:
                raise ValueError(f"{path}:{number}: {error}") from None
    if not found:
        raise ValueError(f"{path}: it names nobody; write a name and a token on each line")
    return tuple(found.values())


def _writer(name: str, token: str) -> Writer:
    if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
        raise ValueError(f"write a name of up to {_LONGEST_NAME} characters, a space and a token")
    if token.lower().startswith(_HASHED):
        if not re.fullmatch("[0-9a-f]{64}", digest := token.lower().removeprefix(_HASHED)):
            raise ValueError(f"{_HASHED} must be followed by 64 hexadecimal digits")
        return Writer(name, digest)
    if not TOKEN.fullmatch(token):
        raise ValueError(
            f"the line must end in a token of {SHORTEST_TOKEN} or more ASCII characters; "
            "make one with `openssl rand -hex 24`"
        )
    return Writer(name, digest_of(token))
