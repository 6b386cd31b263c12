"""Swaps through days, closes, alerts and settlement."""

import gzip
import random

import numpy as np
import pytest

from apreco.pricers.market.fx.coupons import DirtyCoupon, SelicCoupon
from apreco.schemas.codec import decode_record, encode
from apreco.schemas.events import Override, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Alert, Mark, Opening, Payment, Valuation
from apreco.streams.feeds import load
from tests.pricers.products.swaps.markets import (
    CDI,
    MARKET,
    MATURITY,
    NEXT_DAY,
    NOTIONAL,
    START,
    TODAY,
    accrued,
    daily,
    defined,
    fixings,
    grid,
    grown,
    later,
    linear,
    mark,
    policy,
    quotes,
    row,
    swap,
)
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    fixing,
    in_batches,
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

FIXED = {"indexer": "PRE", "rate": 14}
DOLLAR = {"indexer": "USD", "rate": 6}
SHARE = {"indexer": "EQUITY", "symbol": "ABCD3", "initial": 30}
HELD = position(TODAY, "F", "S", 1.0)
SCS = defined("S", {"kind": "scs", "start": TODAY, "maturity": MATURITY, "rate": 4.8})
CALL = {"kind": "flexible_option", "underlying": "ABCD3", "right": "call", "strike": 30}


def note(expiry):
    return {"indexer": "NOTE", "options": [{"quantity": 1000, "option": CALL | {"expiry": expiry}}]}


def closes(*events, **changed):
    """Of today and of the next day, on which some quotes are `changed`."""
    ledger = ledger_of([*fixings(NEXT_DAY), *quotes(), *quotes(NEXT_DAY, **changed), HELD, *events])
    return ledger.close(day(TODAY)), ledger.close(day(NEXT_DAY))


def rules(closed):
    return {alert.rule: alert for alert in rows_in(closed, Alert) if alert.subject == "S"}


@pytest.mark.parametrize("rate", [13.5, 12.0], ids=["zero", "negative"])
def test_a_value_of_zero_or_less_is_no_alert_and_counts_in_the_fund(rate):
    first, second = closes(swap({"indexer": "PRE", "rate": rate}, start=TODAY))
    value = NOTIONAL * (grown(rate, TODAY) / grown(13.5, TODAY) - 1)
    assert rows_in(first, Valuation)[0].value == pytest.approx(value, abs=0.01)
    assert rules(first) == rules(second) == {}
    assert second.carry.closes["S"].returns == (0,)


def test_a_swap_opens_at_its_closing_rates_one_day_on():
    first, second = closes(swap(FIXED), PolicyChange(Policy(PricePolicy(opening_funds=("F",)))))
    (opening,) = rows_in(first, Opening)
    assert opening.pu == second.prices["S"].pu != first.prices["S"].pu


def test_the_band_of_a_swap_is_measured_against_its_larger_leg():
    terms = swap(SHARE | {"initial": 33}, start=TODAY)
    assert rules(closes(terms, ABCD3=32.0)[1]) == {}
    _, second = closes(terms, ABCD3=29.7)
    assert rules(second)["price_band"].observed == pytest.approx(-10)
    assert second.carry.closes["S"].returns == (pytest.approx(-0.1),)


@pytest.mark.parametrize(("gap", "alerts"), [(100, set()), (1000, {"official_difference"})])
def test_a_negative_statement_passes_the_screen_and_is_compared_on_the_legs(gap, alerts):
    terms = swap(CDI, SHARE)
    ours = mark(terms).pu
    closed = close_of([*MARKET, terms, HELD, closing(TODAY, "S", "price", ours - gap)])
    assert closed.prices["S"].pu == ours < 0
    assert set(rules(closed)) == alerts


def test_only_a_net_value_may_be_overridden_below_zero():
    def override(instrument):
        return Override(moment(TODAY), instrument, "net_value", -5.0, "desk", "agreed", day(TODAY))

    marks = marks_of([*MARKET, swap(FIXED), override("S"), override("ABCD3")])
    assert (marks["S"].pu, marks["S"].level) == (-5, 3)
    assert "net_value" in marks["ABCD3"].reason


@pytest.mark.parametrize(
    ("leg", "changed", "moved"),
    [
        (FIXED, {"PRE": 13.7}, {"rate"}),
        ({"indexer": "IPCA"}, {}, {"index"}),
        (SHARE, {"ABCD3": 34.0}, {"spot"}),
        (DOLLAR | {"cap": 6}, {}, {"volatility"}),
    ],
)
def test_a_move_is_put_down_to_what_moved(leg, changed, moved):
    smiles = [grid("USDBRL", {6: 15}), grid("USDBRL", {6: 16}, NEXT_DAY)]
    events = [*fixings(NEXT_DAY), *quotes(), *quotes(NEXT_DAY, **changed), swap(leg), *smiles]
    today = ledger_of(events).day(day(NEXT_DAY))
    found = {each.instrument: each for each in today.prices().rows()}["S"]
    ((resolved, batch),), last = today.batches(today.slots_of(["S"])), today.market.last_close("S")
    parts = resolved.block.attribute(batch, last, today.market)
    assert {name for name, value in parts.items() if abs(value) > 1e-4} == {"carry", *moved}
    assert sum(parts.values()) == pytest.approx(found.pu - last.pu)
    working = resolved.block.working(batch, today.market)
    assert (working[-1]["part"], working[-1]["level"]) == ("pay", accrued(14.9, last=NEXT_DAY))


@pytest.mark.parametrize(
    ("leg", "more", "pays"),
    [
        (FIXED, {}, grown(14, last=NEXT_DAY)),
        (DOLLAR, {}, 5.25 / 5.4 * linear(6, last=NEXT_DAY)),
        (DOLLAR | {"cap": 5.2}, {}, 5.2 / 5.4 * linear(6, last=NEXT_DAY)),
        (DOLLAR | {"floor": 5.3}, {}, 5.3 / 5.4 * linear(6, last=NEXT_DAY)),
        (DOLLAR, {"withdrawal": "holder"}, accrued(14.9, last=NEXT_DAY)),
        (SHARE, {"counterparty": {"spread": 5}}, 33 / 30),
        ({"indexer": "IPCA", "initial": 7000}, {}, 1.01 * 1.0033 ** (17 / 22)),
        (note(NEXT_DAY), {}, 1 + 1000 * (36 - 30) / NOTIONAL),
    ],
)
def test_at_maturity_the_difference_is_paid_whatever_the_policy(leg, more, pays):
    other = policy(currency_leg="clean_coupon_with_spot", inflation_leg="published_index")
    _, closed = closes(swap(leg, maturity=NEXT_DAY, **more), other, ABCD3=36.0)
    (payment,) = rows_in(closed, Payment)
    expected = NOTIONAL * (pays - accrued(14.9, last=NEXT_DAY))
    assert (payment.kind, payment.amount) == ("settlement", pytest.approx(expected, abs=0.02))
    assert "S" not in closed.prices


def test_a_settlement_with_no_final_price_says_why():
    _, closed = closes(swap(SHARE | {"symbol": "WXYZ3"}, maturity=NEXT_DAY))
    (payment,) = rows_in(closed, Payment)
    assert (payment.amount, payment.reason) == (None, f"no close or fixing of WXYZ3 for {TODAY}")


def test_an_scs_adjusts_yesterdays_dollar_leg_on_selic_against_todays():
    dco = [closing(TODAY, "DCOV26", "rate", 5.08), closing(NEXT_DAY, "DCOV26", "rate", 5.1)]
    first, second = closes(SCS, fixing("PTAX_USD", TODAY, 5.3, time=moment(TODAY)), *dco)
    initial, dollar = (50_000 * 5.25 / linear(rate, TODAY) for rate in (4.8, 5.08))
    assert first.prices["S"].adjustment == pytest.approx(initial - dollar, abs=1e-5)
    adjustment = dollar * (1 + round(daily(15), 8)) - 50_000 * 5.3 / linear(5.1, NEXT_DAY)
    assert second.prices["S"].adjustment == pytest.approx(adjustment, abs=1e-5)
    assert rows_in(second, Valuation)[0].pnl == pytest.approx(adjustment, abs=0.01)
    assert [paid.per_unit for paid in rows_in(second, Payment)] == [first.prices["S"].adjustment]


def test_a_share_leg_counts_in_the_funds_delta_and_its_settlement_in_the_result():
    first, second = closes(swap(SHARE, maturity=NEXT_DAY))
    assert (first.prices["S"].spot, first.prices["S"].delta) == (33, round(NOTIONAL / 30, 4))
    assert rows_in(first, Valuation)[0].delta == pytest.approx(1.1 * NOTIONAL, abs=0.02)
    one_more_day = accrued(14.9) - accrued(14.9, last=NEXT_DAY)
    assert rows_in(second, Valuation)[0].pnl == pytest.approx(NOTIONAL * one_more_day, abs=0.02)


def test_an_scs_dollar_leg_is_half_of_b3s_dco(data):
    """B3's own figure for this leg on 2015-01-02 is US$ 49,360.93, at a PTAX of 2.6562."""
    files = load([data / "b3/bd/BD_Final_20150102.txt", data / "b3/indic/Indic_20150102.txt"])
    terms = {"kind": "scs", "start": "2015-01-02", "maturity": "2016-01-04", "rate": 0}
    found = marks_of([*(event for event, _ in files), defined("S", terms)])["S"]
    assert 50_000 - found.pu / 2.6562 == pytest.approx(49_360.93, abs=0.006)


def test_with_no_dco_an_scs_has_the_forward_dollar_of_the_di_coupon():
    """Selic over its coupon is DI over its own. The test's market has Selic 0.1 above the DI."""
    on_selic = linear(5, TODAY) * grown(13.6, TODAY) / grown(13.5, TODAY)
    expected = 50_000 * 5.25 * (1 / linear(4.8, TODAY) - 1 / on_selic)
    assert mark(SCS).pu == pytest.approx(expected, rel=0.05)
    alone = mark(SCS, market=[x for x in MARKET if getattr(x, "name", "") not in ("SELIC", "PRE")])
    assert alone.pu == pytest.approx(
        50_000 * 5.25 * (1 / linear(4.8, TODAY) - 1 / linear(5, TODAY))
    )
    assert alone.estimated


def test_the_selic_coupon_from_the_other_curves_is_b3s_own(data):
    """TaxaSwap's DCO curve, which no reader takes, from three months to five years."""
    path = data / "b3/taxaswap/TaxaSwap_20141212.txt.gz"
    records = [x for x in gzip.decompress(path.read_bytes()).splitlines() if x[19:24] == b"T1DCO"]
    days, rates = np.array(
        [(int(x[41:46]), int(x[51:66])) for x in records if 90 < int(x[41:46]) < 1826]
    ).T
    market = ledger_of([event for event, _ in load([path])]).day(day("2014-12-12")).market
    ours, on_di = (market.get(x).rate_pct(days) for x in (SelicCoupon(), DirtyCoupon()))
    assert np.abs(ours - rates / 1e7).max() < 0.015 < 0.039 < np.abs(on_di - rates / 1e7).min()


def test_an_scs_at_its_own_settlement_rate_is_worth_zero_and_needs_no_curve():
    found = mark(SCS, closing(TODAY, "S", "rate", 4.8), market=fixings())
    assert (found.pu, found.source, found.level) == (0, "own_rate", 1)
    assert "no dollar coupon" in row(SCS, closing(TODAY, "X", "price", 1), market=fixings()).reason


def test_an_old_scs_with_no_last_close_has_legs_but_no_adjustment():
    found = mark(defined("S", {"kind": "scs", "start": START, "maturity": MATURITY, "rate": 5}))
    assert found.receive_leg == pytest.approx(50_000 / linear(5) * 5.4 * accrued(15), abs=1e-5)
    assert found.adjustment is None


def test_a_di_tick_reprices_only_the_swaps_with_a_flow_in_its_segments():
    pillars = [quote(TODAY, f"DI1{month}", "rate", 14) for month in ("J26", "N26", "F27", "F28")]
    book = [
        swap(FIXED, name=end, maturity=end) for end in ("2026-03-02", "2026-10-01", "2027-06-01")
    ]
    book += [swap(SHARE, name="share")]
    ledger = ledger_of([*fixings(), *pillars, *book, quote(TODAY, "ABCD3", "price", 33)])
    ledger.cycle()
    feed(ledger, [quote(f"{TODAY} 10:01", "DI1F28", "rate", 14.1)])
    assert ledger.cycle().repriced == 2
    moved = republished(ledger, [quote(f"{TODAY} 10:02", "DI1F28", "rate", 14.2)])
    assert set(moved) == {"DI1F28", "2027-06-01"}
    moved = republished(ledger, [quote(f"{TODAY} 10:03", "ABCD3", "price", 34)])
    assert set(moved) == {"ABCD3", "share"}


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_fresh_engine(seed):
    rng = random.Random(seed)
    legs = [FIXED, CDI, CDI | {"percent": 105}, DOLLAR, SHARE, {"indexer": "SELIC", "percent": 95}]
    legs += [{"indexer": indexer, "rate": 5} for indexer in ("IPCA", "IGPM", "TR", "EUR")]
    book = [
        swap(*rng.sample(legs, 2), f"S{n}", start=start, maturity=later(MATURITY, 40 * n))
        for n, start in enumerate(rng.choices([START, "2026-03-02"], k=25))
    ]
    book += [
        swap(DOLLAR | {"cap": 6, "floor": 5}, name="collar"),
        swap(FIXED, SHARE, "right", withdrawal="holder", counterparty={"spread": 2}),
        swap(note(MATURITY), name="note"),
        SCS,
    ]
    usual = [("DI1N26", "rate", 14), ("DI1F27", "rate", 13.5), ("DI1F29", "rate", 13)]
    usual += [("DAPK27", "rate", 8), ("ABCD3", "price", 33), ("EURBRL", "price", 6.3)]
    usual += [("USDBRL", "price", 5.3)]
    ticks = [
        quote(f"{TODAY} 1{n // 60}:{n % 60:02}", symbol, field, value * rng.uniform(0.99, 1.01))
        for n, (symbol, field, value) in enumerate(usual * 10)
    ]
    curves = [e for e in quotes() if getattr(e, "name", "") in ("IGPM", "TR", "DOL", "EUC")]
    smiles = [grid("USDBRL", {5: 12, 6: 17}), grid("ABCD3", {30: 35, 40: 30})]
    last_fixings = [each for each in fixings() if str(each.date) >= "2026-02-01"]
    settled = [each for each in fixings() if each not in last_fixings]
    events = [*book, *ticks, *curves, *smiles, *last_fixings]
    fresh = marks_of([*settled, *events])
    assert all(isinstance(fresh[each.id], Mark) for each in book)

    batches = in_batches(rng, redelivered(rng, events, 20), 6)
    assert live_marks(batches, first=settled) == timeless(fresh)


TOUCHED = {"kind": "up_and_out", "level": 40, "start": f"{TODAY}T10:00:00Z", "initial": 33}


def barred(**changes):
    option = CALL | {"expiry": MATURITY, "barrier": TOUCHED | changes}
    return {"indexer": "NOTE", "options": [{"quantity": 1, "option": option}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pay": None}, "missing required field `pay`"),
        ({"receive": None}, "missing required field `receive`"),
        ({"pay": {"indexer": "LIBOR"}}, "'LIBOR' - at `$.terms.pay.indexer`"),
        ({"pay": {"rate": 3}}, "missing required field `indexer`"),
        ({"pay": FIXED | {"percent": 110}}, "unknown field `percent`"),
        ({"notional": 0}, "$.terms.notional"),
        ({"maturity": START}, "is not after the start"),
        ({"pay": DOLLAR | {"cap": 5, "floor": 6}}, "cap of 5 is not above the floor of 6"),
        ({"pay": DOLLAR | {"rate": -90}}, "takes half or more of the notional"),
        ({"pay": SHARE | {"currency": "USD"}}, "needs its initial_fx"),
        ({"pay": SHARE | {"initial_fx": 5}}, "but no currency"),
        ({"withdrawal": "holder"}, "not PRE against CDI"),
        ({"pay": DOLLAR | {"cap": 6}, "counterparty": {"spread": 1}}, "`counterparty` needs legs"),
        ({"pay": note(TODAY)}, f"expire on {TODAY}, not on {MATURITY}"),
        ({"pay": note(MATURITY), "receive": DOLLAR | {"cap": 6}}, "book two swaps"),
        ({"pay": barred(level=30)}, "barrier of 30 is on the wrong side"),
        ({"pay": barred(rebate=1)}, "needs rebate_at_expiry"),
    ],
)
def test_bad_terms_are_refused_by_name(changes, message):
    terms = {"kind": "swap", "notional": 1, "start": START, "maturity": MATURITY}
    terms |= {"receive": FIXED, "pay": CDI} | changes
    terms = {name: value for name, value in terms.items() if value is not None}
    events, (problem,) = decode_record(encode({"type": "instrument", "id": "S", "terms": terms}))
    assert events == []
    assert message in problem


def test_wild_terms_cost_no_other_swap_its_price():
    tiny = SHARE | {"initial": 1e-300, "currency": "USD", "initial_fx": 1e-300}
    long = swap({"indexer": "PRE", "rate": 1000}, name="long", maturity="2150-12-31")
    marks = marks_of([*MARKET, swap(FIXED), swap(tiny, name="tiny"), long])
    assert marks["S"].pu == mark(swap(FIXED)).pu
    assert "no price follows" in marks["tiny"].reason
