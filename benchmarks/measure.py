"""What each benchmark is given, and the rows of the performance table that it returns."""

from pathlib import Path
from typing import NamedTuple


class Setup(NamedTuple):
    inputs: Path
    """The folder to write the commands' input files in."""
    data: Path
    """The folder of official files."""
    before: Path | None = None
    """Another checkout, for the rows that have no other peer."""
    scale: float = 1
    repeats: int = 3

    def sized(self, full, step=1):
        """A size at this scale, in whole steps."""
        return max(round(full * self.scale / step), 1) * step

    def official(self, name):
        if not (path := self.data / name).is_file():
            raise Skipped(f"there is no {name} in {self.data}; give --data")
        return path


class Skipped(Exception):
    """A benchmark lacks something that it needs. The message says what."""


class Measure(NamedTuple):
    name: str
    against: str
    ours: float
    theirs: float | None
    unit: str
    """Of `ours` and `theirs`."""
    result: float | None
    """What the target is about: a ratio, as a rule. None if the peer was not measured."""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def verdict(self):
        if self.result is None or (self.at_least is None and self.at_most is None):
            return None
        is_met = (self.at_least or 0) <= self.result <= (self.at_most or self.result)
        return "met" if is_met else "missed"


def ratio(name, against, ours, theirs, unit, **target):
    """A row whose result is our figure over the peer's."""
    result = None if theirs is None else ours / theirs
    return Measure(name, against, ours, theirs, unit, result, **target)
