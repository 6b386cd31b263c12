import math
import random

import pytest
import QuantLib as ql  # noqa: N813

from apreco.schemas.events import CorporateAction, PolicyChange
from apreco.schemas.policy import OffshorePolicy, Policy
from apreco.schemas.rows import Payment, Valuation
from tests.pricers.products.offshore.abroad import (
    DOLLAR,
    EUR_RATES,
    TODAY,
    USD_RATES,
    closed,
    define,
    dollar,
    forwards,
    grid,
    growth,
    linear,
    plus,
    ql_curve,
    ql_date,
    usd_market,
)
from tests.support import close_of, closing, day, fixing, position

NYSE = ql.UnitedStates(ql.UnitedStates.NYSE)
EXPIRY, DAYS = "2026-09-18", 224
SHARE = define("ACME", "offshore_equity", exchange="XNYS")


def option(name="O", kind="offshore_option", **more):
    terms = {"underlying": "ACME", "right": "call", "strike": 200, "expiry": EXPIRY}
    return define(name, kind, exchange="XNYS", multiplier=100, **terms | more)


def fx_option(name="O", **more):
    terms = {"base": "EUR", "notional": 1e6, "right": "call", "strike": 1.2, "expiry": EXPIRY}
    return define(name, "offshore_fx_option", **terms | more)


def market(date=TODAY, spot=195):
    return [SHARE, *usd_market(date), closing(date, "ACME", "price", spot)]


def sides(name, mid, date=TODAY):
    return [closing(date, name, "bid", mid - 0.05), closing(date, name, "ask", mid + 0.05)]


def black(right, strike, forward, vol, years, days=DAYS):
    kind = ql.Option.Call if right == "call" else ql.Option.Put
    deviation = vol / 100 * math.sqrt(years)
    return ql.blackFormula(kind, strike, forward, deviation, 1 / growth(USD_RATES, days))


def share_years():
    return NYSE.businessDaysBetween(ql_date(TODAY), ql_date(EXPIRY)) / 252


@pytest.mark.parametrize(("days", "day_count"), [(360, ql.Actual360()), (365, ql.Actual365Fixed())])
def test_fx_options_match_quantlib(days, day_count):
    rng = random.Random(5)
    events = [
        *usd_market(),
        linear("RATES_EUR", EUR_RATES),
        closing(TODAY, "EURUSD", "price", 1.18),
    ]
    events.append(PolicyChange(Policy(offshore=OffshorePolicy(fx_vol_days=days))))
    book = {}
    for name in (f"O{n}" for n in range(50)):
        terms = {"right": rng.choice(["call", "put"]), "strike": rng.uniform(1.05, 1.35)}
        terms["expiry"], vol = plus(TODAY, rng.randint(1, 1500)), rng.uniform(4, 25)
        events += [fx_option(name, **terms), closing(TODAY, name, "vol", vol)]
        book[name] = terms, vol
    marks, curves = closed(events), (ql_curve(EUR_RATES), ql_curve(USD_RATES))
    for name, (terms, vol) in book.items():
        flat = ql.BlackConstantVol(ql_date(TODAY), ql.NullCalendar(), vol / 100, day_count)
        spot = ql.QuoteHandle(ql.SimpleQuote(1.18))
        process = ql.GarmanKohlagenProcess(spot, *curves, ql.BlackVolTermStructureHandle(flat))
        kind = ql.Option.Call if terms["right"] == "call" else ql.Option.Put
        payoff = ql.PlainVanillaPayoff(kind, terms["strike"])
        theirs = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(terms["expiry"])))
        theirs.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        ours, scale = marks[name], 1e6 * DOLLAR
        assert ours.pu == pytest.approx(scale * theirs.NPV(), abs=1e-6)
        assert ours.delta == pytest.approx(scale * theirs.delta(), abs=1e-4)
        assert ours.gamma == pytest.approx(scale * theirs.gamma(), abs=1e-3)
        assert ours.vega == pytest.approx(scale * theirs.vega() / 100, abs=1e-6)


def test_an_fx_option_reads_a_grid_by_delta_on_the_published_forward():
    years = DAYS / 360
    strike = 1.19 * math.exp(0.08**2 * years / 2)  # Where a call's delta is a half.
    smile = grid("EURUSD", EXPIRY, {25: 9.0, 50: 8.0, 75: 8.5}, axis="delta")
    events = [*usd_market(), forwards("EURUSD", {DAYS: 1.19}), smile, fx_option(strike=strike)]
    mark = closed(events)["O"]
    assert (mark.source, mark.vol) == ("published_grid", pytest.approx(8.0))
    assert mark.foreign_price == pytest.approx(black("call", strike, 1.19, 8, years), abs=1e-12)


def test_a_share_option_is_its_mid_with_the_volatility_that_this_implies():
    premium = black("call", 200, 195 * growth(USD_RATES, DAYS), 30, share_years())
    mark = closed([*market(), option(), *sides("O", premium)])["O"]
    assert (mark.source, mark.level, mark.vol) == ("mid", 1, pytest.approx(30))
    assert mark.pu == pytest.approx(100 * DOLLAR * premium)
    alone = closed([dollar(), option(), *sides("O", premium)])["O"]
    assert (alone.pu, alone.vol) == (mark.pu, None)


def test_the_model_takes_a_dividend_yield_or_a_future_that_does_not_grow():
    book = [option("D", dividend_yield=2), option("F", "offshore_future_option", right="put")]
    marks = closed([*market(), *book, *(closing(TODAY, name, "vol", 30) for name in "DF")])
    forward = 195 * math.exp(-0.02 * DAYS / 365) * growth(USD_RATES, DAYS)
    assert marks["D"].foreign_price == pytest.approx(black("call", 200, forward, 30, share_years()))
    assert marks["F"].foreign_price == pytest.approx(black("put", 200, 195, 30, share_years()))


def test_an_american_put_matches_quantlib():
    put = option(right="put", style="american")
    mark = closed([*market(), put, closing(TODAY, "O", "vol", 30)])["O"]
    ql.Settings.instance().evaluationDate = today = ql_date(TODAY)
    clock = ql.Actual365Fixed()  # One year, with the rate and the variance of the option's life.
    rate = ql.YieldTermStructureHandle(
        ql.FlatForward(today, math.log(growth(USD_RATES, DAYS)), clock)
    )
    flat = ql.BlackConstantVol(today, NYSE, 0.3 * math.sqrt(share_years()), clock)
    spot = ql.QuoteHandle(ql.SimpleQuote(195))
    process = ql.BlackScholesProcess(spot, rate, ql.BlackVolTermStructureHandle(flat))
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 200)
    theirs = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    theirs.setPricingEngine(
        ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    )
    assert mark.foreign_price == pytest.approx(theirs.NPV(), abs=1e-4)


def test_an_unquoted_option_goes_down_its_sources_of_volatility():
    forward = 195 * growth(USD_RATES, DAYS)
    events = [*market(), option()]
    assert "no volatility for ACME" in closed(events)["O"].reason
    steps = [
        (
            "smile",
            28,
            [option("N", strike=210), *sides("N", black("call", 210, forward, 28, share_years()))],
        ),
        ("published_grid", 27, [grid("ACME", EXPIRY, {200: 27})]),
        ("quoted_vol", 26, [closing(TODAY, "O", "vol", 26)]),
    ]
    for source, vol, more in steps:
        events += more
        mark = closed(events)["O"]
        assert (mark.source, mark.vol) == (source, pytest.approx(vol))
    mark = closed([*events, *market("2026-02-09")])["O"]
    assert (mark.source, mark.vol, mark.stale) == ("last_close_vol", 26, True)


def test_a_statistical_volatility_is_of_the_share_and_not_of_the_dollar():
    rng, steady, moving = random.Random(6), [SHARE, option()], [SHARE, option()]
    for date in (
        each.ISO() for each in NYSE.businessDayList(ql_date("2026-02-23"), ql_date("2026-03-31"))
    ):
        common = [
            linear("RATES_USD", USD_RATES, date),
            closing(date, "ACME", "price", rng.uniform(194, 198)),
        ]
        steady += [*common, dollar(date)]
        moving += [*common, dollar(date, rng.uniform(5, 5.5))]
    first, second = closed(steady)["O"], closed(moving)["O"]
    assert (first.source, first.level) == ("statistical_vol", 3)
    assert second.vol == pytest.approx(first.vol, abs=1e-6)


def test_a_split_changes_the_strike_and_the_holding_but_a_dividend_changes_neither():
    def after(spot, **action):
        events = [*market(spot=spot), option(), closing(TODAY, "O", "vol", 30)]
        events += [position(None, "F", "O", 10), CorporateAction("1", "ACME", day(TODAY), **action)]
        close = close_of(events)
        [fund] = [row for row in close.rows if isinstance(row, Valuation)]
        return close.prices["O"].strike, fund.value

    (paid_strike, paid_value), (split_strike, split_value) = (
        after(195, dividend=1.0),
        after(97.5, bonus=100.0),
    )
    assert (paid_strike, split_strike, split_value) == (
        200,
        100,
        pytest.approx(paid_value, abs=0.011),
    )


def test_an_option_is_its_payoff_at_expiry_even_on_a_brazilian_holiday():
    assert closed([*market(EXPIRY, 207), option()])["O"].pu == 7 * 100 * DOLLAR
    events = [
        option(expiry="2026-11-20"),
        position(None, "F", "O", 1),
        *sides("O", 5, "2026-11-19"),
    ]
    events += [*market("2026-11-19"), *market("2026-11-23")]

    def paid(*more):
        return next(row for row in close_of([*events, *more]).rows if isinstance(row, Payment))

    assert paid().reason == "no ACME fixing for 2026-11-20"
    assert paid(fixing("ACME", "2026-11-20", 204)).amount == 4 * 100 * DOLLAR


def test_an_underlying_in_another_currency_is_refused():
    events = [*market(), option(currency="EUR"), closing(TODAY, "O", "vol", 30)]
    assert "ACME is quoted in USD, not in EUR" in closed(events)["O"].reason
