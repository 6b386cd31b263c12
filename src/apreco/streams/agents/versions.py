"""The versions of rows that sum up many marks, such as a fund's value."""

from apreco.streams.engine.pricing.day import Day
from apreco.streams.log.follower import Follower


class Versions:
    """The slices of a backlog share one cut, and a key must never have two rows of one version.

    So a book that is only partly priced goes out under the version before, if that is unused.
    """

    def __init__(self, follower: Follower) -> None:
        """Make one on taking over: the last leader may have used any version up to now."""
        self._follower, self._used = follower, follower.version

    def take(self, day: Day | None) -> int | None:
        """None if the rows must wait for more of the backlog, or for more input."""
        version = self._follower.version
        if day is not None and day.has_backlog:
            version -= 1
            if version <= self._used:
                return None
        self._used = version
        return version
