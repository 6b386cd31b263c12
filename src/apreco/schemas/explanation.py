"""What `apreco explain` prints."""

import datetime as dt
from typing import Any

from msgspec import Struct

from apreco.schemas.rows import Mark, Unpriced


class SkippedRung(Struct, frozen=True):
    source: str
    reason: str


class Input(Struct, frozen=True):
    """An event that the waterfall read, with its own source and time."""

    event: dict[str, Any]
    origin: str
    """A file, or `topic/partition`."""
    offset: int
    """The line in a file."""


class Move(Struct, frozen=True):
    """The change since the last close. Its `parts` add up to it."""

    since: dt.date
    last_pu: float
    change: float
    parts: dict[str, float]


class Explanation(Struct, frozen=True, tag="explanation", tag_field="type"):
    instrument: str
    date: dt.date
    row: Mark | Unpriced
    basis: dict[str, float | None]
    """The number that the rung found, by what it is. None for a curve, a surface or the legs."""
    skipped: list[SkippedRung]
    derived: list[str]
    """The curves, VNAs and smiles that were built from the inputs."""
    inputs: list[Input]
    working: list[dict[str, str | float]]
    move: Move | None
    identity: str = ""
    """What the symbol was taken for, and on what ground."""
    published: Mark | Unpriced | None = None
    """The close's own row, only if `row` is no longer that price."""


def basis_in_words(given: str, number: float | None) -> str:
    """
    >>> basis_in_words("rate", 13.5), basis_in_words("last_close", None)
    ('a rate of 13.5', 'the last close')
    """
    name = given.replace("_", " ")
    return f"the {name}" if number is None else f"a {name} of {number:.10g}"
