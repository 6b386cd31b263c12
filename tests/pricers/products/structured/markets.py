"""A synthetic market with flat curves, and prices worked out by QuantLib on the same inputs."""

import math

import QuantLib as ql  # noqa: N813

from apreco.schemas.events import VolGrid
from apreco.schemas.rows import Alert, Payment
from apreco.schemas.terms.structured import Barrier
from tests.pricers.models.test_barriers import quantlib
from tests.support import curve, day, fixing, moment, quote

TODAY, EXPIRY = "2026-02-09", day("2026-07-01")
BUSINESS_DAYS, CALENDAR_DAYS = 96, 142
YEARS, RATE = BUSINESS_DAYS / 252, math.log(1.14)
DISCOUNT = math.exp(-RATE * YEARS)
DOLLAR, EURO = 5.0, 6.0
DOLLAR_DISCOUNT, EURO_DISCOUNT = (1 / (1 + r * CALENDAR_DAYS / 360) for r in (0.05, 0.02))
DOLLAR_FORWARD = DOLLAR * DOLLAR_DISCOUNT / DISCOUNT


def market(date=TODAY, **prices):
    prices = {"USDBRL": DOLLAR, "EURBRL": EURO, "PETR4": 30, "INDQ26": 150_000} | prices
    coupon = {"basis": "linear_360", "closing": True}
    return [
        curve(date, "PRE", {1: 14.0, 2000: 14.0}, closing=True),
        curve(date, "DOC", {CALENDAR_DAYS: 5.0}, **coupon),
        curve(date, "EUC", {CALENDAR_DAYS: 2.0}, **coupon),
        fixing("IDI2009", date, 400_000),
        *(quote(date, symbol, "price", price) for symbol, price in prices.items() if price),
    ]


def grid(underlying, points, date=TODAY, expiry=EXPIRY, axis="strike"):
    return VolGrid(moment(date), underlying, expiry, tuple(points.items()), "", True, axis)


def barrier(kind, level, initial=30.0, start=f"{TODAY} 09:00", **more):
    return Barrier(kind, level, moment(start), initial, **more)


def black(right, forward, strike, vol_pct, discount=DISCOUNT, years=YEARS):
    kind = ql.Option.Call if right == "call" else ql.Option.Put
    return ql.blackFormula(kind, strike, forward, vol_pct / 100 * math.sqrt(years), discount)


def scholes(sign, spot, strike, vol_pct, carry=RATE, level=None, side=1, is_in=False, rebate=0.0):
    """QuantLib's option, on a clock stretched so that its term is one year."""
    rates, vol = (RATE * YEARS, carry * YEARS), vol_pct / 100 * math.sqrt(YEARS)
    return quantlib(sign, spot, strike, 1, *rates, level, side, is_in, rebate, True, vol)


def alerts(closed, rule):
    return [row for row in closed.rows if isinstance(row, Alert) and row.rule == rule]


def payments(closed):
    return [(r.kind, str(r.due), r.amount) for r in closed.rows if isinstance(r, Payment)]
