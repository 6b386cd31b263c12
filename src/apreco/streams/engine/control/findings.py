"""What a rule found, before it is grouped into an alert.

`observed` is in % for a move, a gap between prices or a share of a fund; in points for a rate or a
volatility; and in minutes or days for an age. It is the figure itself for a tick or a premium, and
absent where the rule has no scale.
"""

from collections.abc import Iterable
from typing import NamedTuple

from apreco.schemas.rows import Severity

SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
MOST_LISTED = 50


class Finding(NamedTuple):
    rule: str
    subject: str
    cause: str | None
    """The subject of the alert that it shares with others, if they are many."""
    severity: Severity
    observed: float | None
    limit: float | None
    template: str
    """Formatted only for an alert: a shock makes thousands of findings and one message."""
    values: tuple[object, ...] = ()
    breach: bool = True
    """False just inside the limit, where it keeps an alert open but opens none."""
    error: float | None = None
    """By how much the PU would be wrong, where the rule has a measure of that."""
    rate_error: float | None = None
    """The same, in points of its rate."""
    members: tuple[str, ...] = ()
    """The instruments that it is about, if its subject is none."""

    @property
    def message(self) -> str:
        return self.template.format(
            *self.values, subject=self.subject, observed=self.observed, limit=self.limit
        )

    @property
    def rank(self) -> tuple[int, float, str]:
        """Sorts the worst first."""
        excess = abs(self.observed or 0.0) / (abs(self.limit or 0.0) or 1.0)
        return -SEVERITIES.index(self.severity), -excess, self.subject


def worst(findings: Iterable[Finding]) -> list[Finding]:
    """One, if there is any."""
    return sorted(findings, key=lambda each: each.rank)[:1]


def far_outside(cause: str) -> str:
    """A group apart, so that a wrong quote cannot hide among those that the market moved."""
    return f"{cause}, far outside"


def percent_from(value: float, base: float) -> float:
    """Rounded, so that a move of exactly the limit is not pushed over it by the float."""
    return round(100 * (value / base - 1), 8)
