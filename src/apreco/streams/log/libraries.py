"""The installed versions of the libraries that can change a price."""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from msgspec import structs

from apreco.schemas.rows import Close


def with_libraries(close: Close) -> Close:
    return structs.replace(close, libraries=_libraries())


@cache
def _libraries() -> dict[str, str]:
    found = {name: _version(name) for name in ("numpy", "scipy", "holidays")}
    return {"python": sys.version.split()[0], **found}


def _version(name: str) -> str:
    """From a folder's name where it can: `importlib.metadata` is slow to import."""
    spec = find_spec(name)
    beside = (
        Path(spec.origin).parents[1].glob(f"{name}-*.dist-info") if spec and spec.origin else ()
    )
    if len(folders := list(beside)) == 1:
        return folders[0].stem.removeprefix(f"{name}-")
    from importlib.metadata import version

    return version(name)
