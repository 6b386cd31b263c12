"""Futures through the engine. Figures with a date before 2026-02 are B3's; the rest are made up."""

import random

import pytest

from apreco.pricers.conventions.futures_contracts import future_of
from apreco.pricers.market.futures.points import PointValue
from apreco.pricers.market.futures.prices import FuturePrice
from apreco.schemas.events import Clock, CorporateAction, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Mark, Payment, Unpriced, Valuation
from apreco.schemas.terms import Future
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    in_batches,
    instrument,
    ledger_of,
    live_marks,
    marks_of,
    moment,
    position,
    quote,
    redelivered,
    republished,
    rows_in,
    timeless,
)

EVE, TODAY = "2026-03-09", "2026-03-10"
FIXINGS = [
    fixing("PTAX_USD", "2026-03-06", 5.0),
    fixing("PTAX_USD", EVE, 5.1),
    fixing("CDI", EVE, 14.9),
]
FLAT_DI = curve(TODAY, "PRE", {252: 14.0})
EVE_RATES = {"DI1J26": 14.7, "DI1F27": 13.7, "DI1F28": 13.2, "DI1F29": 13.1, "DDIJ26": 6.0}
EVE_RATES |= {"FRCN26": 4.9, "FRCF27": 4.8, "FRCF28": 4.7, "FRCF29": 4.9, "DAPK27": 8.0}
EVE_PRICES = {"DOLJ26": 5027.0, "INDJ26": 180_000, "INDM26": 184_000, "BGIK26": 340.0}
EVE_CLOSE = [
    *FIXINGS,
    *(closing(EVE, ticker, "rate", rate) for ticker, rate in EVE_RATES.items()),
    *(closing(EVE, ticker, "price", price) for ticker, price in EVE_PRICES.items()),
    *(closing(EVE, t, "trades", 0) for t in ("DDIN26", "DDIF29", "DOLN26", "DOLF29", "WDOJ26")),
]


def test_a_fund_counts_the_adjustment_and_is_paid_it_in_the_next_session():
    events = [
        position("2017-12-28", "F", "DOLG18", -3),
        closing("2017-12-28", "DOLG18", "price", 3315.727),
        Clock(moment("2017-12-29")),
        closing("2018-01-02", "DOLG18", "price", 3270.387),
    ]
    closed = close_of(events)
    assert closed.prices["DOLG18"].adjustment == -2267.00
    assert [row.value for row in rows_in(closed, Valuation)] == [6801.00]
    [paid] = rows_in(close_of([*events, Clock(moment("2018-01-03"))]), Payment)
    assert (paid.kind, paid.due, paid.amount) == ("adjustment", day("2018-01-03"), 6801.00)


def test_with_no_close_of_the_last_session_b3s_previous_settlement_serves():
    today = [closing("2018-01-02", "WING18", "price", 78313)]
    assert marks_of(today)["WING18"].adjustment is None
    today.append(closing("2018-01-02", "WING18", "previous", 76843))
    assert marks_of(today)["WING18"].adjustment == 294.00
    older = closing("2017-12-26", "WING18", "price", 70000)
    assert marks_of([older, *today])["WING18"].adjustment == 294.00
    own = closing("2017-12-28", "WING18", "price", 76848)
    assert marks_of([own, *today])["WING18"].adjustment == 293.00


def test_a_dap_earns_di_less_the_rise_of_the_pro_rata_index():
    events = [
        *FIXINGS,
        fixing("PRTIPCA", EVE, 7500),
        fixing("PRTIPCA", TODAY, 7501.5),
        closing(EVE, "DAPK27", "price", 90_000),
        closing(TODAY, "DAPK27", "price", 90_100),
    ]
    # 1.0005513 / 1.0002 is 1.0003512, which carries 90,000 to 90,031.61.
    assert marks_of(events)["DAPK27"].adjustment == pytest.approx(68.39 * 0.00025 * 7501.5)


@pytest.mark.parametrize(
    ("ticker", "carried", "point"),
    [
        ("DDMF27", 90_031.61, 0.005 * 1200.24),  # 1.0005513 / 1.0002 is 1.0003512.
        ("DCOF27", 88_284.23, 0.5 * 5.1),  # Selic's 1.0005547 / 1.02 is 0.9809359.
        ("IGMF27", 90_000, 200),
    ],
)
def test_the_igpm_and_selic_contracts_are_adjusted_in_their_own_units(ticker, carried, point):
    events = [*FIXINGS, fixing("SELIC", EVE, 15.0)]
    events += [fixing("PRTIGPM", EVE, 1200), fixing("PRTIGPM", TODAY, 1200.24)]
    events += [closing(EVE, ticker, "price", 90_000), closing(TODAY, ticker, "price", 90_100)]
    assert marks_of(events)[ticker].adjustment == pytest.approx((90_100 - carried) * point)


def test_a_dollar_future_settles_at_ptax_and_leaves_the_book():
    events = [
        position("2014-12-30", "F", "DOLF15", 1),
        closing("2014-12-30", "DOLF15", "price", 2650),
        fixing("PTAX_USD", "2014-12-31", 2.6562),
        Clock(moment("2015-01-02")),
    ]
    mark = marks_of(events)["DOLF15"]
    assert (mark.pu, mark.source, mark.adjustment) == (2656.2, "expiry", 310.0)
    after = close_of([*events, Clock(moment("2015-01-05"))])
    assert after.prices == {}
    assert [row.amount for row in rows_in(after, Payment)] == [310.0]
    assert [(row.value, row.unpriced) for row in rows_in(after, Valuation)] == [(310, 0)]


def test_an_expiry_that_the_input_skips_is_a_payment_of_unknown_amount():
    events = [position(EVE, "F", "CCMH26", 1), closing(EVE, "CCMH26", "price", 70)]
    paid = rows_in(close_of([*events, Clock(moment("2026-03-20"))]), Payment)[-1]
    assert (paid.kind, paid.due, paid.amount) == ("final_adjustment", day("2026-03-16"), None)


def test_an_unquoted_maturity_follows_its_twin_or_its_neighbour():
    ticks = {"WINJ26": 181_800, "DOLJ26": 5100.0}
    marks = marks_of([*EVE_CLOSE, *(quote(TODAY, t, "price", p) for t, p in ticks.items())])
    assert (marks["INDJ26"].pu, marks["INDJ26"].source) == (181_800, "twin_contract")
    assert (marks["INDM26"].pu, marks["INDM26"].source) == (185_840, "nearest_maturity")
    assert (marks["WDOJ26"].pu, marks["WDOJ26"].adjustment) == (5100, 730)
    assert (marks["BGIK26"].source, marks["BGIK26"].stale) == ("last_close", True)


def test_after_a_circuit_breaker_the_policy_builds_the_future_on_the_spot():
    events = [
        FLAT_DI,
        closing(TODAY, "IBOV", "price", 150_000),
        closing(TODAY, "INDJ26", "price", 140_000),
        closing(TODAY, "USDBRL", "price", 5.0),
        closing(TODAY, "DOLJ26", "price", 5500),
        curve(TODAY, "DOC", {22: 4.5}, basis="linear_360"),
    ]
    assert marks_of(events)["INDJ26"].pu == 140_000
    policy = Policy(PricePolicy(theoretical_futures=("IND", "DOLJ26")))
    marks = marks_of([PolicyChange(policy), *events])
    assert (marks["INDJ26"].pu, marks["INDJ26"].level) == (round(150_000 * 1.14 ** (25 / 252)), 2)
    assert marks["DOLJ26"].pu == round(5000 * 1.14 ** (16 / 252) / (1 + 0.045 * 22 / 360), 3)
    no_spot = marks_of([PolicyChange(policy), *events[2:]])["INDJ26"]
    assert "the policy sets the quotes of INDJ26 aside" in no_spot.reason


def test_a_shares_future_follows_the_share_and_a_dividend_is_no_loss():
    events = [
        closing(EVE, "PETRPJ26", "price", 31.0),
        CorporateAction("1", "PETR4", day(TODAY), dividend=1.0),
        FLAT_DI,
        quote(TODAY, "PETR4", "price", 29.6),
    ]
    mark = marks_of(events)["PETRPJ26"]
    assert (mark.pu, mark.source) == (round(29.6 * 1.14 ** (27 / 252), 2), "cost_of_carry")
    assert mark.adjustment == pytest.approx(mark.pu - 30)


def test_a_point_in_dollars_converts_at_the_spot_until_b3s_rate_is_out():
    events = [
        closing("2015-01-02", "ISPH15", field, value)
        for field, value in (("price", 2047.75), ("previous", 2075.75))
    ]
    assert marks_of(events)["ISPH15"].adjustment is None
    events.append(quote("2015-01-02", "USDBRL", "price", 2.7))
    early = marks_of(events)["ISPH15"]
    assert (early.adjustment, "USDBRL" in early.estimated) == (-3780, True)
    final = marks_of([*events, fixing("USD_D1", "2015-01-02", 2.6949)])["ISPH15"]
    assert (final.adjustment, final.estimated) == (-3772.86, None)


def test_an_instrument_event_describes_a_future_on_an_external_debt_bond():
    terms = Future("B40", 2026, 4, day("2026-04-01"), point_value=500, point_in="PTAX")
    events = [instrument("B40J26", terms), fixing("PTAX_USD", TODAY, 5.2)]
    events += [closing(EVE, "B40J26", "price", 101.5), closing(TODAY, "B40J26", "price", 102)]
    assert marks_of(events)["B40J26"].adjustment == 0.5 * 500 * 5.2
    with pytest.raises(ValueError, match="DI1 makes a curve"):
        Future("DI1", 2026, 4, day("2026-04-02"))


def test_a_short_ddi_may_swing_but_a_long_ones_slipped_decimal_is_set_aside():
    ticks = [quote(TODAY, "DDIJ26", "rate", -45), quote(TODAY, "DDIF29", "rate", 49.0)]
    marks = marks_of([*EVE_CLOSE, *ticks])
    assert (marks["DDIJ26"].rate, marks["DDIF29"].source) == (-45, "curve")


def test_an_frc_ends_when_its_month_becomes_the_short_leg_and_the_next_one_rolls():
    rates = {"DDIZ15": 3.0, "DDIF16": 3.0, "FRCF16": 2.0, "FRCF17": 3.0}
    events = [closing("2015-11-26", ticker, "rate", rate) for ticker, rate in rates.items()]
    events += [fixing("PTAX_USD", date, 3.7) for date in ("2015-11-25", "2015-11-26")]
    events += [fixing("CDI", "2015-11-26", 14.14), Clock(moment("2015-11-27"))]
    marks = marks_of(events)
    assert "FRCF16" not in marks
    rolled = ((1 + 0.03 * 398 / 360) / (1 + 0.02 * 34 / 360) - 1) * 36_000 / 364
    assert marks["FRCF17"].rate == round(rolled, 2)


def test_an_frc_tick_reprices_only_the_contracts_around_it():
    before = quote(TODAY, "FRCF28", "rate", 4.7)
    ledger = ledger_of([*EVE_CLOSE, quote(TODAY, "DOLJ26", "price", 5100), before])
    ledger.cycle()
    sent = republished(ledger, [quote(TODAY, "FRCF29", "rate", 5.0)])
    assert set(sent) == {"FRCF29", "DDIF29", "DOLF29"}


@pytest.mark.parametrize("seed", range(8))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    levels = [(t, "rate", x) for t, x in EVE_RATES.items()] + [("USDBRL", "price", 5.1)]
    levels += [(t, "price", x) for t, x in (EVE_PRICES | {"IBOV": 178_000}).items()]
    events = [*EVE_CLOSE, fixing("PTAX_USD", TODAY, 5.12), fixing("PRTIPCA", TODAY, 7500)]
    for _ in range(40):
        ticker, field, level = rng.choice(levels)
        when = f"{TODAY} {rng.randrange(9, 18):02}:{rng.randrange(60):02}"
        value = round(level * rng.uniform(0.99, 1.01), 2)
        events.append(quote(when, ticker, field, value, closing=rng.random() < 0.1))
    expected = marks_of(events)
    assert not any(isinstance(row, Unpriced) for row in expected.values())
    assert sum(isinstance(row, Mark) and row.level == 2 for row in expected.values()) >= 5
    stream = redelivered(rng, events, 15)
    if seed % 2:  # So that the day is live, and ticks are priced one change at a time.
        stream.sort(key=lambda event: event not in EVE_CLOSE)
    assert live_marks(in_batches(rng, stream, 4)) == timeless(expected)


def test_other_products_get_the_price_and_the_point_that_the_mark_has():
    ticks = [quote(TODAY, "DOLJ26", "price", 5100), quote(TODAY, "INDJ26", "price", 181_000)]
    today = ledger_of([*EVE_CLOSE, *ticks]).day(day(TODAY))
    marks = {row.instrument: row for row in today.prices().rows()}
    for ticker in ("DOLJ26", "DOLF29", "WDOJ26", "INDM26", "BGIK26"):
        assert today.market.get(FuturePrice(ticker)).price == marks[ticker].pu
    assert today.market.get(PointValue(future_of("DDIF29"))).reais == 0.5 * 5.1
    assert (marks["DOLJ26"].delta, marks["DOLJ26"].spot) == (50, 5100)


def test_the_euro_future_with_no_quote_follows_from_the_euro_coupon():
    events = [FLAT_DI, quote(TODAY, "EURBRL", "price", 6.0), position(TODAY, "F", "EURM26", 1)]
    assert "no EUC curve" in marks_of(events)["EURM26"].reason
    events.append(curve(TODAY, "EUC", {360: 2.0}, basis="linear_360"))
    # It expires on 16 June.
    assert marks_of(events)["EURM26"].pu == round(
        6000 * 1.14 ** (66 / 252) / (1 + 0.02 * 98 / 360), 3
    )
