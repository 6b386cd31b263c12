"""What every row of the performance table is. Each module's `measure()` returns some."""

from typing import NamedTuple


class Measure(NamedTuple):
    name: str
    against: str
    ours: float
    theirs: float | None
    unit: str
    """Of `ours` and `theirs`."""
    result: float
    """The figure that the target is about: a ratio, unless there is no peer."""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def is_met(self):
        return (self.at_least or 0) <= self.result <= (self.at_most or self.result)
