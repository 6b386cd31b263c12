"""Default and provisions (BNY 3, XP 2.4): a loss that is booked beside the price, not in it."""

from collections.abc import Iterable
from decimal import Decimal

from apreco.pricers import registry
from apreco.pricers.conventions.rounding import EXACT, decimal_of
from apreco.pricers.family import Due
from apreco.pricers.market import Listed
from apreco.schemas.events import Provision
from apreco.schemas.terms import Terms
from apreco.streams.engine.pricing.day_market import DayMarket


def provision_on(
    instrument: str, listed: Listed[Terms] | None, market: DayMarket
) -> Provision | None:
    """The instrument's own, or else its issuer's if it is debt. None once it has been lifted."""
    found = [each for each in market.in_force(Provision, instrument) if each.instrument]
    if listed and not found:
        family = registry.family_of(listed.terms)
        if family.asset_class == "fixed_income" and (issuer := family.issuer(listed)):
            found = [each for each in market.in_force(Provision, issuer) if each.issuer]
    return next((each for each in found if each.percent or each.unpaid_since), None)


def arrears(listed: Listed[Terms], provision: Provision | None, market: DayMarket) -> float | None:
    """What one unit is owed for missed payments, with no late interest. None if unknown."""
    if provision is None or provision.unpaid_since is None or provision.unpaid_since > market.date:
        return 0.0
    # A payment is made on a business day, but may be nominally due on the days off before it.
    since = market.calendar.before(provision.unpaid_since)
    dues = registry.family_of(listed.terms).payments(listed, since, market)
    return total_of(due for due in dues if due.day >= provision.unpaid_since)


def total_of(dues: Iterable[Due]) -> float | None:
    total = Decimal()
    for due in dues:
        if due.amount is None:
            return None
        total += decimal_of(due.amount)
    return float(total)


def net_of(provision: Provision | None, gross_cents: int | None, quantity: float) -> int | None:
    """What is left after the provision, cut at the cent. What a fund owes is never written down.

    A full provision needs no price.
    """
    if provision is None or quantity <= 0:
        return gross_cents
    if provision.percent == 100:
        return 0
    if gross_cents is None or gross_cents < 0:
        return gross_cents
    return int(EXACT.multiply(gross_cents, 100 - decimal_of(provision.percent))) // 100
