"""Why a tick cannot be true, given its usual value. A `QuoteConvention` chooses the rule."""

import math

from apreco.schemas.policy import Limits

HIGHEST_VOL = 2000.0
"""In %. A quote or a grid beyond it is absurd."""


def plain_range(field: str) -> tuple[float, float]:
    """No product refuses a tick between these that is also from half to twice its usual value."""
    if field in ("price", "average", "reference", "applied", "low", "high", "trades"):
        return 0.0, math.inf
    return 10.0 if field == "percent" else 0.0, 1000.0


def absurd_level(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    """For a price, a volatility, or whatever else is above zero."""
    if value <= 0:
        return f"a {field} must be above zero"
    factor = limits.absurd_factor
    if reference and not reference / factor < value < reference * factor:
        return f"it is {value / reference:.4g} times {reference:.10g}"
    return None


def absurd_rate(rate_pct: float, reference: float | None, limits: Limits) -> str | None:
    if not -100 < rate_pct < 1000:
        return "a rate must be between -100% and 1000%"
    # Rates near zero, such as an LFT's, do change by large factors; and ten times a rate is
    # a slipped decimal long before `absurd_factor` is reached.
    if reference is None or abs(rate_pct - reference) < 3:
        return None
    smaller, larger = sorted((abs(rate_pct), abs(reference)))
    if larger >= smaller * min(limits.absurd_factor, 8) or rate_pct * reference < 0:
        return f"it is too far from {reference:.10g}%"
    return None


def absurd_quote(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    """The usual rule."""
    if field in ("trades", "adjustment"):
        return None
    if field == "rate":
        return absurd_rate(value, reference, limits)
    return absurd_level(field, value, reference, limits)


def absurd_premium(field: str, value: float, reference: float | None, limits: Limits) -> str | None:
    """A premium can move by any factor, so its size is judged later, against the model."""
    if field == "vol" and value > HIGHEST_VOL:
        return f"a volatility must be at most {HIGHEST_VOL:.0f}%"
    if field in ("vol", "trades"):
        return absurd_quote(field, value, reference, limits)
    # Nothing trades at zero, but a worthless option has no bid and may be valued at nothing.
    if field in ("reference", "applied", "bid"):
        return f"a {field} cannot be negative" if value < 0 else None
    return absurd_quote(field, value, None, limits)
