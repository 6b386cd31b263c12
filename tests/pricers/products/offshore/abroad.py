"""A synthetic offshore market, and the same market in QuantLib."""

import datetime as dt
import math

import QuantLib as ql  # noqa: N813

from apreco.schemas.codec import decode_record, encode
from apreco.schemas.events import VolGrid
from tests.support import close_of, curve, day, fixing, moment

TODAY = "2026-02-06"
DOLLAR = 5.25
USD_RATES = {30: 3.7, 90: 3.65, 180: 3.6, 360: 3.5, 720: 3.45, 1800: 3.8, 3700: 4.7}
EUR_RATES = {30: 1.9, 180: 2.0, 720: 2.2, 3700: 2.9}
SPREADS = {367: 0.5, 731: 0.75, 1096: 0.95, 1826: 1.4, 3652: 2.3}


def define(name, kind, **terms):
    """An instrument event, read from JSON as a user's is."""
    event = {"type": "instrument", "id": name, "terms": {"kind": kind, "currency": "USD"} | terms}
    events, problems = decode_record(encode(event))
    if problems:
        raise ValueError(problems[0])
    return events[0]


def dollar(date=TODAY, rate=DOLLAR):
    return fixing("USD_D2", date, rate)


def linear(name, points, date=TODAY):
    return curve(f"{date} 18:00", name, points, basis="linear_360", closing=True)


def forwards(pair, points, date=TODAY):
    return curve(f"{date} 18:00", pair, points, basis="forward_price", closing=True)


def grid(underlying, expiry, points, date=TODAY, axis="strike"):
    when, points = moment(f"{date} 18:00"), tuple(points.items())
    return VolGrid(when, underlying, day(expiry), points, closing=True, axis=axis)


def usd_market(date=TODAY):
    return [dollar(date), linear("RATES_USD", USD_RATES, date)]


def closed(events, date=None):
    """The closing `mark` and `unpriced` rows, by instrument."""
    return close_of(events, date).prices


def ql_date(date):
    date = day(date) if isinstance(date, str) else date
    return ql.Date(date.day, date.month, date.year)


def growth(rates, days):
    """Annex IV of the manual: a constant linear forward rate between pillars."""
    pillars = [(0, 1.0), *((d, 1 + r * d / 36_000) for d, r in rates.items())]
    after = next(n for n, (d, _) in enumerate(pillars) if n and d >= days)
    (d0, g0), (d1, g1) = pillars[after - 1], pillars[after]
    return g0 + (g1 - g0) * (days - d0) / (d1 - d0)


def ql_curve(rates, date=TODAY, bump=0.0):
    """A node on every day, so that QuantLib's own interpolation plays no part."""
    ql.Settings.instance().evaluationDate = today = ql_date(date)
    days = range(max(rates) + 1)
    factors = [math.exp(-bump * n / 360) / growth(rates, n) for n in days]
    made = ql.DiscountCurve([today + n for n in days], factors, ql.Actual360())
    return ql.YieldTermStructureHandle(made)


def plus(date, days):
    return day(date) + dt.timedelta(days)
