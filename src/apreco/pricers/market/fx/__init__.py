"""Exchange rates, currency coupons and forward prices, as `Need`s. Rates are reais per unit.

    market.get(ConversionRate("EUR")).value       # converts a holding, as the policy says
    market.get(FxSpot("USD")).value               # the market's rate now
    market.get(Ptax("USD", day))                  # one day's fixing
    previous_ptax("USD", market)                  # the fixing that a dirty coupon goes with
    market.get(DirtyCoupon("USD")).discount(calendar_days)
    market.get(CleanCoupon("EUR")).rate_pct(calendar_days)
    market.get(FxForward("USD")).price(business_days, calendar_days)

A rung watches a curve and the block's `touched_by` says whom its change moves: a coupon through
a `DayIndex` of calendar days, a forward curve through a `ForwardIndex`. Every value says until
when it is fresh.
"""

from apreco.pricers.market.fx.contracts import short_leg_expiry
from apreco.pricers.market.fx.coupons import CleanCoupon, DirtyCoupon
from apreco.pricers.market.fx.forward import ForwardCurve, ForwardIndex, FxForward, SpotForward
from apreco.pricers.market.fx.rates import ConversionRate, FxRate, FxSpot, Ptax, previous_ptax
from apreco.pricers.models.linear_curve import LinearCurve, linear_growth

__all__ = [
    "CleanCoupon",
    "ConversionRate",
    "DirtyCoupon",
    "ForwardCurve",
    "ForwardIndex",
    "FxForward",
    "FxRate",
    "FxSpot",
    "LinearCurve",
    "Ptax",
    "SpotForward",
    "linear_growth",
    "previous_ptax",
    "short_leg_expiry",
]
