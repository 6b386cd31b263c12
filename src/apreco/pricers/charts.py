"""The curves that a desk looks at, from the same needs that price."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.fx.coupons import CleanCoupon
from apreco.pricers.models.flat_forward import FlatForward
from apreco.pricers.models.linear_curve import LinearCurve
from apreco.schemas.views import CurveChart

_MONTHS = np.array([*range(1, 60), *range(60, 601, 3)])


class _Charted(NamedTuple):
    need: Need[Any]
    basis: Literal["compound_252", "linear_360"] = "compound_252"


_CURVES = {
    "PRE": _Charted(DI_CURVE),
    "IPCA": _Charted(RateCurve("IPCA")),
    "DOC": _Charted(CleanCoupon(), "linear_360"),
}


def rates(market: Market) -> dict[str, list[float]]:
    """Of each curve that can be built, for `curves` to draw on a later day."""
    return {chart.name: chart.rates for chart in curves(market, {}) if chart.rates}


def curves(market: Market, last_close: Mapping[str, list[float]]) -> list[CurveChart]:
    with np.errstate(all="ignore"):
        return [_curve(name, market, last_close.get(name, [])) for name in _CURVES]


def _curve(name: str, market: Market, last_close: list[float]) -> CurveChart:
    need, basis = _CURVES[name]
    days_a_month = 21 if basis == "compound_252" else 30
    found, pillars, reason = [], [], None
    try:
        curve: FlatForward | LinearCurve = market.get(need)
    except Missing as missing:
        reason = str(missing)
    else:
        days, drawn = np.array(list(curve.pillars)), _MONTHS * days_a_month
        sampled = curve.rate_pct(drawn[drawn <= max(days[-1], drawn[0])])
        found = sampled[np.logical_and.accumulate(np.isfinite(sampled))].round(6).tolist()
        at = zip(
            (days / days_a_month).tolist(), curve.rate_pct(days).round(6).tolist(), strict=True
        )
        pillars = [pillar for pillar in at if np.isfinite(pillar[1])]
    months = _MONTHS[: max(len(found), len(last_close))].tolist()
    return CurveChart(name, basis, months, found, last_close, pillars, reason)
