"""Default and provisions (BNY 3, XP 2.4): a loss that is booked beside the price, not in it."""

import math
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from apreco.pricers import registry
from apreco.pricers.arrays import Floats
from apreco.pricers.conventions.rounding import EXACT, decimal_of
from apreco.pricers.family import Due
from apreco.pricers.market import Listed
from apreco.schemas.events import Provision
from apreco.schemas.policy import Rounding
from apreco.schemas.terms import Terms
from apreco.streams.engine.funds.money import Amounts, rounded
from apreco.streams.engine.pricing.day_market import DayMarket


def provision_on(
    instrument: str, listed: Listed[Terms] | None, market: DayMarket
) -> Provision | None:
    """The instrument's own, or else its issuer's if it is debt. None once it has been lifted."""
    if market.is_over and not market.reference.subjects(Provision):
        return None
    found = [each for each in market.in_force(Provision, instrument) if each.instrument]
    if listed and not found:
        family = registry.family_of(listed.terms)
        if family.asset_class == "fixed_income" and (issuer := family.issuer(listed)):
            found = [each for each in market.in_force(Provision, issuer) if each.issuer]
    return next((each for each in found if each.percent or each.unpaid_since), None)


def arrears(listed: Listed[Terms], provision: Provision, market: DayMarket) -> float:
    """What one unit is owed for missed payments, with no late interest. NaN if unknown."""
    if provision.unpaid_since is None or provision.unpaid_since > market.date:
        return 0.0
    # A payment is made on a business day, but may be nominally due on the days off before it.
    since = market.calendar.before(provision.unpaid_since)
    dues = registry.family_of(listed.terms).payments(listed, since, market)
    return total_of(due for due in dues if due.day >= provision.unpaid_since)


def total_of(dues: Iterable[Due]) -> float:
    total = Decimal()
    for due in dues:
        if due.amount is None:
            return math.nan
        total += decimal_of(due.amount)
    return float(total)


def net_of(percents: Floats, gross: Amounts, quantities: Floats, rounding: Rounding) -> Amounts:
    """What is left after the provisions. What a fund owes is never written down.

    A full provision needs no price.
    """
    if not np.count_nonzero(has_provision := percents >= 0):
        return gross
    net = Amounts(gross.cents.copy(), gross.is_known.copy())
    for place in np.flatnonzero(has_provision & ~(quantities <= 0)).tolist():
        if percents[place] == 100:
            net.cents[place], net.is_known[place] = 0, True
        elif (amount := int(net.cents[place])) > 0:
            left = EXACT.multiply(amount, 100 - decimal_of(percents[place])).scaleb(-2, EXACT)
            net.cents[place] = int(rounded(left, 0, rounding))
    return net
