"""Where the rate of a future that is quoted in rate comes from, best source first."""

from collections.abc import Sequence

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import PERCENT_DAYS
from apreco.pricers.conventions.futures_contracts import contract_of, expiry_of
from apreco.pricers.family import Basis, Rung
from apreco.pricers.market import EARLIER_DAY, Listed, Market, Missing, fx
from apreco.pricers.market.curves.rate_curves import RateCurve
from apreco.pricers.market.futures.settlement import days_to_run
from apreco.pricers.models import b3_futures
from apreco.schemas.terms import Future


def _at_expiry(listed: Listed[Future], market: Market) -> Basis:
    if expiry_of(listed.terms, market.calendar) != market.date:
        raise Missing("")
    rate = market.quote(listed.id, "rate")  # With no days left, any rate gives the face.
    return Basis("rate", rate.value) if rate else Basis("price", b3_futures.FACE)


def _curve(listed: Listed[Future], market: Market) -> Basis:
    """A contract that closed yesterday is itself a pillar, at its last rate, until it ticks."""
    code = listed.terms.contract
    if code == "DDI":
        market.watch(fx.DirtyCoupon())
        return Basis("coupon")
    if code == "FRC":
        return _forward_coupon(listed, market)
    name = contract_of(listed.terms).curve
    if name is None:
        raise Missing("")
    market.watch(RateCurve(name))
    return Basis(f"curve {name}" if code != "DI1" else "curve")


def _forward_coupon(listed: Listed[Future], market: Market) -> Basis:
    start = (fx.short_leg_expiry(market.date, market.calendar) - market.date).days
    term, coupon = days_to_run(listed.terms, market), market.get(fx.DirtyCoupon())
    days = np.array([start, start + term])
    near, far = coupon.growth(days).tolist()
    rate = b3_futures.rounded((far / near - 1) * PERCENT_DAYS / term, 2)
    return Basis("rate", rate, float(coupon.fresh_until(days).min()))


def _last_rate(listed: Listed[Future], market: Market) -> Basis:
    if previous := market.quote(listed.id, "previous_rate"):
        return Basis("rate", previous.value, EARLIER_DAY)
    return Basis("rate", sources.closed_figure(listed.id, "rate", market), EARLIER_DAY)


WATERFALL: Sequence[Rung[Future]] = (
    Rung("expiry", 1, _at_expiry),
    sources.OWN_RATE,
    sources.PUBLISHED_PU,
    Rung("curve", 2, _curve),
    Rung("last_rate", 2, _last_rate),
)
