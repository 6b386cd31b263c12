"""Each leg against its manual's formula, worked out here in plain arithmetic."""

import math
from itertools import pairwise

import pytest

from apreco.schemas.events import CorporateAction
from tests.pricers.products.swaps.markets import (
    CDI,
    DISCOUNT,
    MARKET,
    MATURITY,
    NOTIONAL,
    START,
    TODAY,
    accrued,
    business_days,
    daily,
    du,
    flat,
    grid,
    grown,
    linear,
    mark,
    policy,
    quotes,
    row,
    swap,
)
from tests.support import closing, curve, day, fixing, marks_of

LEFT = du(TODAY, MATURITY)
IPCA_AT_START = 7000 * (7035 / 7000) ** (13 / 23)  # Business days from 15 October.
IPCA_TODAY = 7070 * 1.0033 ** (16 / 22)
SHARE = {"indexer": "EQUITY", "symbol": "ABCD3", "initial": 30}


def projected(rate, percent):
    return ((1 + daily(rate) * percent / 100) / (1 + daily(rate))) ** LEFT


LEGS = {
    "fixed": ({"indexer": "PRE", "rate": 14}, grown(14) * DISCOUNT),
    "CDI": (CDI, accrued(14.9)),
    "% of CDI": (CDI | {"percent": 110}, accrued(14.9, 110) * projected(13.5, 110)),
    "CDI +": (CDI | {"rate": 2}, accrued(14.9) * grown(2)),
    "Selic": ({"indexer": "SELIC", "percent": 90}, accrued(15, 90) * projected(13.6, 90)),
    "dollar": ({"indexer": "USD", "rate": 6}, 5.25 / 5.4 * linear(6) / linear(5, TODAY)),
    "dollar from 5.5": ({"indexer": "USD", "initial": 5.5}, 5.25 / 5.5 / linear(5, TODAY)),
    "euro": ({"indexer": "EUR", "rate": 3}, 6.34 / 6.2 * linear(3) / linear(2.5, TODAY)),
    "IPCA": (
        {"indexer": "IPCA", "rate": 7},
        IPCA_TODAY / IPCA_AT_START * grown(7) / grown(8, TODAY),
    ),
    "IPCA from 7000": ({"indexer": "IPCA", "initial": 7000}, IPCA_TODAY / 7000 / grown(8, TODAY)),
    "IGP-M": (
        {"indexer": "IGPM", "rate": 6},
        1212 / 1200 * 0.998 ** (4 / 18) * grown(6) / grown(7, TODAY),
    ),
    "TR": (
        {"indexer": "TR", "rate": 10},
        1.0017**3 * 1.0012 ** (3 / 18) * grown(10) / grown(11, TODAY),
    ),
    "share": (SHARE, 33 / 30),
    "index +": ({"indexer": "INDEX", "symbol": "IBOV", "initial": 150, "rate": 1}, 1.2 * grown(1)),
    "future": ({"indexer": "FUTURE", "symbol": "INDV26", "initial": 160}, 200 / 160),
    "bond in euros": (
        {"indexer": "BOND", "symbol": "XS01", "initial": 98, "currency": "EUR", "initial_fx": 6},
        101 * 6.34 / (98 * 6),
    ),
    "commodity in dollars": (
        {"indexer": "COMMODITY", "symbol": "OIL", "initial": 60, "currency": "USD"}
        | {"initial_fx": 5.4},
        63 * 5.28 / (60 * 5.4),
    ),
}
PRICES = {"IBOV": 180, "INDV26": 200, "XS01": 101, "OIL": 63}


@pytest.mark.parametrize(("leg", "per_real"), LEGS.values(), ids=LEGS)
def test_a_leg_is_worth_what_its_formula_gives(leg, per_real):
    found = mark(swap(leg), *(closing(TODAY, name, "price", x) for name, x in PRICES.items()))
    # B3 cuts each month's factor at eight decimals, and this arithmetic does not.
    tolerance = 0.05 if leg["indexer"] in ("IPCA", "IGPM", "TR") else 1e-5
    assert found.receive_leg == pytest.approx(NOTIONAL * per_real, abs=tolerance)
    assert found.pu == pytest.approx(found.receive_leg - found.pay_leg, abs=2e-6)
    assert (found.source, found.level, found.stale) == ("legs", 2, False)


def test_the_two_sides_of_any_pair_of_legs_sum_to_zero():
    legs = {name: leg for name, (leg, _) in LEGS.items()}
    book = [swap(a, b, f"{x} / {y}") for x, a in legs.items() for y, b in legs.items()]
    marks = marks_of([*MARKET, *book, *(closing(TODAY, n, "price", x) for n, x in PRICES.items())])
    for x in legs:
        for y in legs:
            assert marks[f"{x} / {y}"].pu == -marks[f"{y} / {x}"].pu
            assert (marks[f"{x} / {y}"].pu == 0) == (x == y)


@pytest.mark.parametrize(("receives_fixed", "value"), [(True, 2195.69), (False, -2195.69)])
def test_receiving_a_fixed_rate_above_the_curve_is_a_gain(receives_fixed, value):
    legs = [{"indexer": "PRE", "rate": 14}, CDI][:: 1 if receives_fixed else -1]
    terms = swap(*legs, start="2026-01-12", maturity="2027-01-04")
    found = mark(terms, market=[closing("2026-01-12", "DI1F27", "rate", 13.741)])
    assert round(found.pu, 2) == value
    fixed = [1e6 * (1.14 / (1 + rate / 100)) ** (243 / 252) for rate in (13.741, 13.751)]
    assert found.dv01 == pytest.approx(math.copysign(fixed[0] - fixed[1], value), abs=1e-5)


@pytest.mark.parametrize("start", [TODAY, "2026-05-04"], ids=["today", "later"])
@pytest.mark.parametrize("indexer", ["PRE", "IPCA", "IGPM", "TR", "USD"])
def test_a_swap_at_the_rate_of_its_curve_is_worth_zero(indexer, start):
    forward_coupon = (linear(5, TODAY) / linear(5, TODAY, start) - 1) / (linear(1, start) - 1)
    rate = {"PRE": 13.5, "IPCA": 8, "IGPM": 7, "TR": 11, "USD": forward_coupon}[indexer]
    found = mark(swap({"indexer": indexer, "rate": rate}, start=start))
    assert found.pu == 0
    assert found.pay_leg == pytest.approx(NOTIONAL / grown(13.5, TODAY, start), abs=1e-5)


def test_a_percentage_of_cdi_that_starts_later_earns_the_forward_rate():
    steep = curve(f"{TODAY} 18:30", "PRE", {du(TODAY, "2026-05-04"): 12, LEFT: 14}, closing=True)
    found = mark(swap(CDI | {"percent": 120}, start="2026-05-04"), market=[steep])
    days, to_start = du("2026-05-04", MATURITY), grown(12, TODAY, "2026-05-04")
    forward = (grown(14, TODAY) / to_start) ** (1 / days) - 1
    expected = NOTIONAL * (1 + 1.2 * forward) ** days / grown(14, TODAY)
    assert found.receive_leg == pytest.approx(expected, abs=1e-5)


def test_the_policy_may_take_the_spot_and_the_clean_coupon():
    found = mark(swap({"indexer": "USD", "rate": 6}), policy(currency_leg="clean_coupon_with_spot"))
    expected = NOTIONAL * 5.28 / 5.4 * linear(6) / linear(4.6, TODAY)
    assert found.receive_leg == pytest.approx(expected, abs=1e-5)


def test_the_published_index_goes_with_the_dirty_coupon_and_needs_no_projection():
    market = [each for each in MARKET if getattr(each, "series", "") != "IPCA_PROJECTION"]
    events = [swap({"indexer": "IPCA", "initial": 7000}), flat(TODAY, "IPCA", 7.6, dirty=True)]
    assert "no IPCA_PROJECTION fixing for 2026-01-01" in row(*events, market=market).reason
    found = mark(*events, policy(inflation_leg="published_index"), market=market)
    assert found.receive_leg == pytest.approx(NOTIONAL * 1.01 / grown(7.6, TODAY), abs=1e-5)
    assert found.estimated is None


def test_the_published_index_is_never_put_on_a_clean_coupon():
    terms = swap({"indexer": "IPCA"})
    found = mark(terms, policy(inflation_leg="published_index"))
    assert found.pu == mark(terms).pu
    assert "no dirty IPCA curve" in found.estimated


@pytest.mark.parametrize(("total_return", "worth"), [(False, 66), (True, 66 + 1 + 2 * 0.5)])
def test_a_share_leg_follows_splits_and_only_a_total_return_keeps_dividends(total_return, worth):
    actions = [
        CorporateAction("0", "ABCD3", day(START), dividend=9.0),
        CorporateAction("1", "ABCD3", day("2025-12-01"), dividend=1.0, bonus=100.0),
        CorporateAction("2", "ABCD3", day("2026-01-05"), dividend=0.5),
    ]
    found = mark(swap(SHARE | {"total_return": total_return}), *actions)
    assert found.receive_leg == pytest.approx(NOTIONAL * worth / 30, abs=1e-5)


VOL_SWAP = swap({"indexer": "VOLATILITY", "symbol": "ABCD3", "strike": 25}, {"indexer": "PRE"})


def test_a_volatility_swap_pays_a_hundredth_of_its_notional_for_each_point():
    found = mark(VOL_SWAP, closing(TODAY, "S", "vol", 28))
    assert found.pu == pytest.approx(3 * NOTIONAL / 100 * DISCOUNT, abs=1e-5)
    assert (found.vol, found.source) == (28, "quoted_vol")


def test_with_no_quote_a_volatility_leg_joins_realised_and_implied_variance():
    sessions = [d for d in business_days(START, MATURITY) if d[5:] not in ("12-24", "12-31")]
    closes = {each: 30 + n % 3 for n, each in enumerate(sessions) if each < TODAY}
    history = [fixing("ABCD3", each, price) for each, price in closes.items()]
    realised = 252 * sum(math.log(b / a) ** 2 for a, b in pairwise(closes.values()))
    vol = math.sqrt((realised + 0.3**2 * (len(sessions) - len(closes))) / (len(sessions) - 1))
    found = mark(VOL_SWAP, grid("ABCD3", {33: 30}), *history)
    assert found.pu == pytest.approx(NOTIONAL * (vol - 0.25) * DISCOUNT, abs=1e-5)
    gap = row(VOL_SWAP, grid("ABCD3", {33: 30}), *history[:5], *history[6:])
    assert "no ABCD3 fixing for 2025-11-10" in gap.reason


@pytest.mark.parametrize(
    ("leg", "series", "reason"),
    [
        (CDI, "CDI", "no CDI fixing for 2025-11-03"),
        ({"indexer": "USD"}, "PTAX_USD", "no PTAX_USD fixing for 2025-10-31"),
        ({"indexer": "IGPM"}, "IGPM", "no IGPM fixing for 2025-10-01"),
        ({"indexer": "TR"}, "TR", "no TR fixing for 2026-02-03"),
        (SHARE | {"symbol": "WXYZ3"}, "", "no price for WXYZ3"),
    ],
)
def test_a_missing_input_is_named(leg, series, reason):
    market = [each for each in MARKET if getattr(each, "series", None) != series]
    assert reason in row(swap(leg), market=market).reason


def test_only_a_leg_that_needs_a_curve_misses_it():
    market = [each for each in MARKET if each not in quotes()] + quotes()[-1:]
    assert mark(swap(SHARE), market=market).pu == pytest.approx(NOTIONAL * (1.1 - accrued(14.9)))
    assert "no PRE curve" in row(swap(SHARE, CDI | {"percent": 99}), market=market).reason
