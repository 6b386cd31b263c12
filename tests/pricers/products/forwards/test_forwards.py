"""Forwards through the engine, against formulas worked here. The data are synthetic."""

import random

import pytest

from apreco.schemas.events import Clock, CorporateAction, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Alert, Mark, Payment, Valuation
from apreco.schemas.terms import (
    Box,
    CommodityForward,
    CurrencyForward,
    EquityForward,
    EquityForwardSale,
)
from apreco.streams.engine.pricing.explain import explain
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

EVE, TODAY, NEXT_DAY = "2026-03-09", "2026-03-10", "2026-03-11"
MATURITY = day("2026-06-01")  # 56 business days and 83 calendar days from today.
DISCOUNT, DOLLAR_TODAY = 1.14 ** (-56 / 252), 5.2 / (1 + 0.05 * 83 / 360)


def flat_di(date, rate=14.0):
    return curve(date, "PRE", {252: rate}, closing=True)


MARKET = [
    flat_di(TODAY),
    curve(TODAY, "DOL", {360: 5.0}, basis="linear_360"),
    curve(TODAY, "EUC", {360: 2.0}, basis="linear_360"),
    fixing("PTAX_USD", "2026-03-02", 5.0),
    fixing("PTAX_USD", EVE, 5.2),
    quote(TODAY, "EURBRL", "price", 6.0),
    quote(TODAY, "PETR4", "price", 30.0),
    quote(TODAY, "BGIK26", "price", 340.0),
    quote(TODAY, "CRUDE", "price", 70.0),
]
TERMO = EquityForward("PETR4", 32.0, day("2026-03-03"), MATURITY)
SALE = EquityForwardSale("PETR4", 30.0, 31.0, day(TODAY), MATURITY)
NDF = CurrencyForward("USD", 5.4, MATURITY)
LEGS = {
    "termo": (TERMO, 30, 32 * DISCOUNT),
    "termo in dollars": (
        EquityForward("PETR4", 32.0, day("2026-03-03"), MATURITY, "USD"),
        30,
        32 / 5.0 * DOLLAR_TODAY,
    ),
    "dollar": (NDF, DOLLAR_TODAY, 5.4 * DISCOUNT),
    "euro in dollars": (
        CurrencyForward("EUR", 1.2, MATURITY, "USD"),
        6 / (1 + 0.02 * 83 / 360),
        1.2 * DOLLAR_TODAY,
    ),
    "cattle": (CommodityForward("BGIK26", 335, MATURITY), 340 * DISCOUNT, 335 * DISCOUNT),
    "oil": (CommodityForward("CRUDE", 72, MATURITY, "USD"), 70 * DOLLAR_TODAY, 72 * DOLLAR_TODAY),
    "box": (Box(10, 110, MATURITY), 100 * DISCOUNT, 0),
    "box with credit risk": (
        Box(10, 110, MATURITY, percent=110),
        100 / (1 + 1.1 * (1.14 ** (1 / 252) - 1)) ** 56,
        0,
    ),
    "sale at inception": (SALE, 30 * 1.14 ** (-2 / 252), 30 * 1.14 ** (-2 / 252)),
}


def mark_of(terms, events=MARKET):
    return marks_of([instrument("X", terms), *events])["X"]


@pytest.mark.parametrize("name", LEGS)
def test_each_leg_is_its_formula(name):
    terms, receive, pay = LEGS[name]
    mark = mark_of(terms)
    assert (mark.receive_leg, mark.pay_leg) == pytest.approx((receive, pay), abs=1e-7)
    assert mark.pu == pytest.approx(receive - pay, abs=1e-7)


def test_an_ndf_at_b3s_future_is_worth_nothing_and_its_two_sides_cancel():
    date = "2026-01-12"
    events = [
        instrument("X", CurrencyForward("USD", 5.80388, day("2027-01-04"))),
        fixing("PTAX_USD", "2026-01-09", 5.3707),
        closing(date, "DI1F27", "rate", 13.741),
        closing(date, "DDIF27", "rate", 4.809),
    ]
    assert marks_of(events)["X"].pu == pytest.approx(0, abs=5e-7)
    events[0] = instrument("X", CurrencyForward("USD", 6.0, day("2027-01-04")))
    events += [position(date, "LONG", "X", 1e6), position(date, "SHORT", "X", -1e6)]
    long, short = (row.value for row in rows_in(close_of(events), Valuation))
    assert long == -short == pytest.approx(1e6 * (5.80388 - 6) * 0.8832426, abs=0.5)


def test_a_vendors_forward_rate_comes_before_the_curves():
    terms = CurrencyForward("USD", 5.4, MATURITY, forward="USDBRL JUN")
    assert mark_of(terms).source == "interest_parity"
    mark = mark_of(terms, [*MARKET, quote(TODAY, "USDBRL JUN", "price", 5.5)])
    assert (mark.source, mark.pu) == ("quoted_forward", pytest.approx(0.1 * DISCOUNT))


def test_an_ndf_is_fixed_at_ptax_then_paid_and_gone():
    events = [instrument("X", NDF), position(TODAY, "F", "X", 1000), flat_di("2026-05-29")]
    ptax, maturity = fixing("PTAX_USD", "2026-05-29", 5.5), Clock(moment("2026-06-01"))
    mark = marks_of([*events, ptax])["X"]
    assert (mark.source, mark.pu) == ("fixing", pytest.approx(0.1 / 1.14 ** (1 / 252)))
    closed = close_of([*events, ptax, maturity])
    assert (closed.prices, [row.amount for row in rows_in(closed, Payment)]) == ({}, [100])
    [unknown] = rows_in(close_of([*events, maturity]), Payment)
    assert (unknown.amount, unknown.reason) == (None, "no PTAX_USD fixing for 2026-05-29")


def test_past_its_fixing_a_commodity_ndf_keeps_that_days_price_or_has_none():
    terms = CommodityForward("CRUDE", 72, MATURITY, fixing=day(TODAY))
    later = [flat_di(NEXT_DAY), quote(NEXT_DAY, "CRUDE", "price", 90)]
    assert mark_of(terms, [*MARKET, *later]).spot == 70
    assert "no fixing of CRUDE for 2026-03-10" in mark_of(terms, later).reason
    assert mark_of(terms, [*later, fixing("CRUDE", TODAY, 71)]).spot == 71


def test_a_split_leaves_a_termo_worth_the_same_and_its_buyer_is_passed_the_dividend():
    events = [instrument("X", TERMO), position(TODAY, "F", "X", 100), *MARKET, flat_di(NEXT_DAY)]
    before = close_of([*events, quote(NEXT_DAY, "PETR4", "price", 29)])
    action = CorporateAction("1", "PETR4", day(NEXT_DAY), dividend=1.0, bonus=100)
    after = close_of([*events, action, quote(NEXT_DAY, "PETR4", "price", 14.5)])
    [cum], [ex] = (rows_in(each, Valuation) for each in (before, after))
    assert ex.by_class == {"swap": cum.value, "receivable": 100}
    assert [(row.kind, row.amount) for row in rows_in(after, Payment)] == [("dividend", 100)]


def test_a_sold_termo_keeps_the_spread_of_its_first_close_and_pays_for_its_shares():
    agreed = (31 / 30) ** (252 / 54) - 1
    events = [instrument("X", SALE), position(TODAY, "F", "X", 10), *MARKET]
    events.append(flat_di("2026-03-12", 15.0))
    closed = close_of(events)
    mark = closed.prices["X"]
    assert (mark.source, mark.pu) == (
        "agreed_spread",
        pytest.approx(31 / (1 + agreed + 0.01) ** (54 / 252)),
    )
    assert [(row.kind, row.amount) for row in rows_in(closed, Payment)] == [("purchase", -300)]
    on_the_curve = ("di_curve", pytest.approx(31 / 1.15 ** (54 / 252)))
    no_spread = PolicyChange(Policy(PricePolicy(termo_spread="none")))
    for mark in (marks_of([*events, no_spread])["X"], mark_of(SALE, events[-1:])):
        assert (mark.source, mark.pu) == on_the_curve


def test_a_spread_outside_the_band_is_marked_at_its_limit_and_raises_an_alert():
    def sale(start, spread, shares=1):
        return EquityForwardSale("A", 30, 31, day(start), MATURITY, spread=spread, shares=shares)

    events = [
        PolicyChange(Policy(PricePolicy(termo_band_min_days=2))),
        fixing("TERMO_SPREAD_90", "2025-08-01", 50.0),  # Over six months old.
        fixing("TERMO_SPREAD_90", "2026-03-04", 1.0),
        instrument("SMALL", sale("2026-03-05", 2.3)),
        instrument("LARGE", sale("2026-03-05", 1.9, shares=3)),
        instrument("X", sale(TODAY, 9.0)),
        position(TODAY, "F", "X", 1),
        flat_di(TODAY),
    ]
    mean = (0.94 * 1 + 2) / 1.94
    limit = mean + 2 * ((0.94 * (1 - mean) ** 2 + (2 - mean) ** 2) / 1.94) ** 0.5
    closed = close_of(events)
    assert (closed.prices["X"].source, closed.prices["X"].rate) == (
        "band_limit",
        pytest.approx(14 + limit),
    )
    assert closed.prices["SMALL"].rate == pytest.approx(16.3)
    [alert] = [row for row in rows_in(closed, Alert) if row.rule == "termo_spread"]
    assert (alert.subject, alert.observed, alert.limit) == ("X", 9.0, pytest.approx(limit))
    assert marks_of(events[1:])["X"].rate == pytest.approx(23)


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: Box(100, 100, MATURITY), "low_strike"),
        (lambda: CurrencyForward("BRL", 5, MATURITY), "two currencies"),
        (lambda: CurrencyForward("USD", 5, MATURITY, fixing=MATURITY), "fixing.*before the mat"),
        (lambda: EquityForward("A", 1, MATURITY, day(TODAY)), "start.*before the maturity"),
        (lambda: EquityForwardSale("A", 1, 2, day(TODAY), MATURITY, day(EVE)), "after the settle"),
    ],
)
def test_impossible_terms_are_refused_by_name(make, problem):
    with pytest.raises(ValueError, match=problem):
        make()


def test_a_missing_input_is_named():
    assert "no dollar coupon" in mark_of(NDF, [flat_di(TODAY)]).reason
    assert "no price for PETR4" in mark_of(TERMO, [flat_di(TODAY)]).reason


BOOK = [instrument(name, terms) for name, (terms, _, _) in LEGS.items()]


def test_with_the_market_unmoved_a_move_is_explained_by_carry():
    fixings = [fixing("CDI", TODAY, 14.0), fixing("PTAX_USD", TODAY, 5.25)]
    ledger = ledger_of([*BOOK, *MARKET, *fixings, flat_di(NEXT_DAY)])
    today = ledger.day(day(NEXT_DAY))
    for row in today.prices().rows():
        if row.instrument in LEGS and row.instrument != "euro in dollars":
            explanation = explain(today, row)
            assert explanation.working[-1]["business_days"] == 55
            move = explanation.move
            assert move.parts["carry"] == pytest.approx(move.change, abs=2e-6 * row.receive_leg)


def test_a_pillar_past_their_maturity_reprices_no_forward():
    rates = [quote(TODAY, t, "rate", 14) for t in ("DI1J26", "DI1N26", "DI1F27", "DI1F28")]
    ledger = ledger_of([*BOOK, *MARKET[1:], *rates])
    ledger.cycle()
    assert set(republished(ledger, [quote(f"{TODAY} 10:01", "DI1F28", "rate", 15)])) == {"DI1F28"}
    assert "box" in republished(ledger, [quote(f"{TODAY} 10:01", "DI1N26", "rate", 15)])


@pytest.mark.parametrize("seed", range(6))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    prices = {"PETR4": 30, "BGIK26": 340, "CRUDE": 70, "EURBRL": 6, "DOLJ26": 5230, "USDBRL": 5.2}
    rates = {"DI1J26": 14.7, "DI1N26": 14.4, "DI1F27": 13.7, "FRCN26": 4.9, "FRCF27": 4.8}
    levels = [(s, "price", x) for s, x in prices.items()]
    levels += [(s, "rate", x) for s, x in rates.items()]
    events = [*BOOK, *MARKET[2:5]]
    for symbol, field, level in levels * 4:
        when = f"{TODAY} {rng.randrange(9, 18):02}:{rng.randrange(60):02}"
        events.append(quote(when, symbol, field, round(level * rng.uniform(0.99, 1.01), 3)))
    expected = marks_of(events)
    assert all(isinstance(row, Mark) for row in expected.values())
    stream = redelivered(rng, events, 15)
    assert live_marks(in_batches(rng, stream, 4)) == timeless(expected)
