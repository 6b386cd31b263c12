"""A synthetic market of flat curves, and plain arithmetic on it that shares no code with ours."""

import datetime as dt

import msgspec
import numpy as np
import QuantLib as ql  # noqa: N813

from apreco.schemas.events import Instrument, PolicyChange, VolGrid
from apreco.schemas.policy import Policy, SwapPolicy
from apreco.schemas.rows import Mark
from tests.support import closing, curve, day, fixing, marks_of, moment

START, TODAY, NEXT_DAY, MATURITY = "2025-11-03", "2026-02-06", "2026-02-09", "2026-10-01"
NOTIONAL = 1_000_000
RATES = {"PRE": 13.5, "SELIC": 13.6, "DAP": 8.0, "IGPM": 7.0, "TR": 11.0}
COUPONS = {"DOL": 5.0, "DOC": 4.6, "EUC": 2.5}
CDI = {"indexer": "CDI"}

_HOLIDAYS = ["2025-11-20", "2025-12-25", "2026-01-01", "2026-02-16", "2026-02-17", "2026-04-03"]
_HOLIDAYS += ["2026-04-21", "2026-05-01", "2026-06-04", "2026-09-07"]


def du(first, last):
    return int(np.busday_count(first, last, holidays=_HOLIDAYS))


def dc(first, last):
    return (day(last) - day(first)).days


def business_days(first, last):
    days = np.arange(first, last, dtype="datetime64[D]")
    return [str(each) for each in days[np.is_busday(days, holidays=_HOLIDAYS)]]


def grown(rate, first=START, last=MATURITY):
    return (1 + rate / 100) ** (du(first, last) / 252)


def linear(rate, first=START, last=MATURITY):
    return 1 + rate * dc(first, last) / 36_000


def daily(rate):
    return (1 + rate / 100) ** (1 / 252) - 1


def accrued(rate, percent=100, first=START, last=TODAY):
    return round((1 + round(daily(rate), 8) * percent / 100) ** du(first, last), 8)


YEARS = du(TODAY, MATURITY) / 252
DISCOUNT = 1 / grown(RATES["PRE"], TODAY)
DOLLAR_FORWARD = 5.25 / linear(COUPONS["DOL"], TODAY) / DISCOUNT


def black(right, strike, forward, vol):
    """QuantLib's, discounted."""
    kind = ql.Option.Call if right == "call" else ql.Option.Put
    return ql.blackFormula(kind, strike, forward, vol / 100 * YEARS**0.5, DISCOUNT)


def defined(name, terms):
    return msgspec.convert({"type": "instrument", "id": name, "terms": terms}, Instrument)


def swap(receive, pay=CDI, name="S", **more):
    terms = {"kind": "swap", "notional": NOTIONAL, "start": START, "maturity": MATURITY}
    return defined(name, terms | {"receive": receive, "pay": pay} | more)


def fixings(until=TODAY):
    days = business_days("2025-10-31", until)
    levels = {"CDI": 14.9, "SELIC": 15.0}
    return [
        *(fixing(series, each, value) for series, value in levels.items() for each in days),
        *(fixing("PTAX_USD", each, 5.4 if each < START else 5.25) for each in days),
        *(fixing("PTAX_EUR", each, 6.2 if each < START else 6.3) for each in days),
        *(fixing("TR", f"{month}-03", 0.17) for month in ("2025-11", "2025-12", "2026-01")),
        fixing("TR", "2026-02-03", 0.12),
        *_months("IPCA", "2025-09", [7000, 7035, 7049, 7070]),
        *_months("IGPM", "2025-10", [1200, 1203, 1206, 1212]),
        fixing("IPCA_PROJECTION", "2026-01-01", 0.33),
        fixing("IGPM_PROJECTION", "2026-02-01", -0.2),
    ]


def _months(series, first, numbers):
    months = np.datetime64(first) + np.arange(len(numbers))
    return [fixing(series, f"{m}-01", n) for m, n in zip(months, numbers, strict=True)]


def flat(date, name, rate, **more):
    return curve(f"{date} 18:00", name, {21: rate, 1000: rate}, closing=True, **more)


def quotes(date=TODAY, **changed):
    values = RATES | COUPONS | {"USDBRL": 5.28, "EURBRL": 6.34, "ABCD3": 33.0} | changed
    return [
        flat(date, name, value, basis="linear_360" if name in COUPONS else "compound_252")
        if name in RATES | COUPONS
        else closing(date, name, "price", value)
        for name, value in values.items()
    ]


MARKET = [*fixings(), *quotes()]


def grid(underlying, points, date=TODAY):
    points = tuple((float(strike), float(vol)) for strike, vol in points.items())
    return VolGrid(moment(f"{date} 18:00"), underlying, day(MATURITY), points, closing=True)


def policy(**settings):
    return PolicyChange(Policy(swaps=SwapPolicy(**settings)))


def row(*events, market=MARKET):
    return marks_of([*market, *events])["S"]


def mark(*events, market=MARKET):
    found = row(*events, market=market)
    assert isinstance(found, Mark), found.reason
    return found


def later(date, days):
    return str(day(date) + dt.timedelta(days))
