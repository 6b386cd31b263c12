"""The curves and smiles that a desk looks at, from the same needs that price."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from apreco.pricers.market import Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE, RateCurve
from apreco.pricers.market.fx.coupons import CleanCoupon
from apreco.pricers.market.options.inputs import option_named, strike_of
from apreco.pricers.market.options.listed_smiles import SectionAt, options_on
from apreco.pricers.market.options.traded import MatchedDeals, TradedVol
from apreco.pricers.models.flat_forward import FlatForward
from apreco.pricers.models.linear_curve import LinearCurve
from apreco.schemas.terms import EquityOption, IndexOption, Terms
from apreco.schemas.views import CurveChart, SmileChart, SmileTrade

_MONTHS = np.array([*range(1, 60), *range(60, 601, 3)])
_STRIKES_DRAWN = 80
_NO_VALUE = (Missing, ArithmeticError, ValueError)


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


def smile_of(terms: Terms) -> tuple[str, date] | None:
    if isinstance(terms, EquityOption | IndexOption):
        return terms.underlying, terms.expiry
    return None


def smile(underlying: str, expiry: date, market: Market) -> SmileChart | None:
    """None if the book has no such options."""
    strikes, trades = [], []
    with np.errstate(all="ignore"):
        for each in market.members(options_on(underlying, expiry)):
            with suppress(*_NO_VALUE):
                strikes.append(strike_of(option_named(each.id, market), market))
                trades += _trades(each.id, strikes[-1], market)
        if not strikes:
            return None
        drawn = np.linspace(0.97 * min(strikes), 1.03 * max(strikes), _STRIKES_DRAWN).tolist()
        fitted, grid = (
            _vols(SectionAt(underlying, expiry, p), drawn, market) for p in (False, True)
        )
    return SmileChart(underlying, expiry, drawn, fitted, grid, trades)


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


def _trades(option: str, strike: float, market: Market) -> list[SmileTrade]:
    trades, is_liquid = market.get(MatchedDeals(option)).trades, market.is_liquid(option)
    return [
        SmileTrade(option, strike, round(100 * vol, 4), trade.quantity, is_liquid)
        for trade, vol in zip(trades, market.get(TradedVol(option)).outcomes, strict=True)
        if isinstance(vol, float)
    ]


def _vols(need: SectionAt, strikes: list[float], market: Market) -> list[float]:
    try:
        section = market.get(need)
        return [round(100 * section.vol(strike), 4) for strike in strikes]
    except _NO_VALUE:
        return []
