"""Why a tick cannot be true, given its usual value. `Family.absurd` chooses the rule."""

from apreco.schemas.policy import Limits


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
