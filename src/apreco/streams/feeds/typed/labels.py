"""Readers word a fault with a column's own name. The user sees the label that they typed."""

import re
from collections.abc import Mapping

from apreco.streams.feeds.errors import printable

_COLUMN = re.compile(
    r'"[^"]*"'  # A user's text stays as it is.
    r"|\b[a-z0-9]+(?:_[a-z0-9]+)+\b"
    r"|(?<=has no )[a-z]+$"
    r'|\b[a-z]+(?= (?:"|-?\d|is empty|is wrong|must be|does not apply|has no \w+$))'
)


def as_typed(cause: str, labels: Mapping[str, str]) -> str:
    """A plain word is a column only where it is spoken of as one.

    >>> labels = {"face": "VNE", "maturity": "Vcto", "start": "Emissão"}
    >>> as_typed('face "start 1" is not a number', labels)
    'VNE "start 1" is not a number'
    >>> as_typed("maturity 2020-01-03 is not after start 2021-01-04, nor a % of the face", labels)
    'Vcto 2020-01-03 is not after Emissão 2021-01-04, nor a % of the face'
    """
    return _COLUMN.sub(lambda found: printable(labels.get(found[0], found[0])), cause)
