"""The cash-flow model, against B3's worked examples, sums done by hand and its laws."""

import random

import pytest

from apreco.schemas.codec import decode_record
from apreco.schemas.events import Clock
from apreco.schemas.rows import Payment
from tests.pricers.products.credit.papers import (
    HISTORY,
    TODAY,
    ahead,
    du,
    events,
    flat,
    monthly,
    overnight,
    paper,
    policy,
    priced,
    random_paper,
)
from tests.support import close_of, curve, day, fixing, ledger_of, marks_of, moment, position, quote

NOW = Clock(moment(TODAY))
STEEP = {21: 14.9, 252: 13.0, 1000: 11.5}


def par(instrument, *market):
    return marks_of([instrument, NOW, *market])["P"]


def test_the_documented_event_prices_from_a_percent_or_a_rate():
    [cdb], _ = decode_record(
        b'{"type":"instrument","id":"CDB1","terms":{"kind":"credit","indexer":"CDI","percent":110,'
        b'"rate":0,"face":1000,"start":"2025-06-02","maturity":"2027-06-02"}}'
    )
    market = [*overnight("2025-06-02"), flat()]
    days, daily = du(TODAY, "2027-06-02"), 1.13741 ** (1 / 252) - 1
    pu_par = 1000 * (1 + 0.00055131 * 1.1) ** du("2025-06-02", TODAY)
    at_maturity = pu_par * (1 + 1.1 * daily) ** days

    mark = priced(cdb, "percent", 112, *market)
    assert (mark.source, mark.level, mark.percent) == ("own_rate", 1, 112)
    assert mark.pu_par == pytest.approx(pu_par, abs=1e-5)
    assert mark.pu == pytest.approx(at_maturity / (1 + 1.12 * daily) ** days, abs=1e-5)
    assert mark.percent_of_par == pytest.approx(100 * mark.pu / pu_par, abs=1e-5)
    assert mark.rate == pytest.approx(
        100 * (((1 + 1.12 * daily) / (1 + daily)) ** 252 - 1), abs=1e-6
    )
    assert mark.duration == pytest.approx(days / 252, abs=1e-6)

    mark = priced(cdb, "rate", 1.5, *market)
    assert mark.pu == pytest.approx(at_maturity / (1.13741 * 1.015) ** (days / 252), abs=1e-5)
    assert mark.dv01 == pytest.approx(mark.pu - priced(cdb, "rate", 1.51, *market).pu, abs=1e-6)


@pytest.mark.parametrize("series", ["CDI", "SELIC"])
@pytest.mark.parametrize(
    ("fields", "three_days", "one_year"),
    [({"percent": 110}, 1001.8109, 1165.06492), ({"rate": 1.25}, 1001.794321, None)],
)
def test_pu_par_of_floating_paper_has_b3s_roundings(series, fields, three_days, one_year):
    rates = [fixing(series, ahead(n - 3), rate) for n, rate in enumerate([14.9, 14.9, 14.65])]
    assert par(paper(indexer=series, start=ahead(-3), **fields), *rates).pu_par == three_days
    if one_year:
        old = paper(indexer=series, start=ahead(-252), **fields)
        assert par(old, *overnight(ahead(-252), series=series)).pu == one_year


def test_a_spread_multiplies_cdi():
    assert par(paper(rate=2, start=ahead(-252)), *overnight(ahead(-252))).pu == 1171.979806


def test_fixed_interest_equals_a_trustees_coupon():
    note = paper(indexer="PRE", rate=6.75, face=983.333, start=ahead(-19))
    assert par(note).pu_par == 988.18774255


def test_bullets_equal_the_worked_market_prices():
    assert priced(paper(), "percent", 112, flat()).pu == pytest.approx(997.520744, abs=1e-6)
    # No curve is needed for CDI + spread in its last period.
    assert priced(paper(rate=1.25), "rate", 1.5).pu == pytest.approx(997.624807, abs=1e-6)


def test_an_amortising_percent_paper_equals_its_flows_summed_by_hand():
    first, last = ahead(100), ahead(300)
    schedule = events((first, "interest"), (first, "amortisation", 40), (last, "amortisation", 60))
    debenture = paper(start=ahead(-2), maturity=last, schedule=schedule)
    market = [*overnight(ahead(-2)), curve(TODAY, "PRE", {100: 14.0, 300: 12.0})]

    def growth(rate, share, days):
        return (1 + share * ((1 + rate) ** (1 / 252) - 1)) ** days

    flows = (
        1000 * (1.00121325 * growth(0.14, 1.1, 100) - 1) + 400,
        600 * growth(0.12, 1.1, 300) / growth(0.14, 1.1, 100),
    )
    present = flows[0] / growth(0.14, 1.2, 100), flows[1] / growth(0.12, 1.2, 300)
    mark = priced(debenture, "percent", 120, *market)
    assert mark.pu == pytest.approx(sum(present), abs=1e-7)
    assert mark.duration == pytest.approx(
        (100 * present[0] + 300 * present[1]) / mark.pu / 252, abs=1e-3
    )


def test_capitalised_interest_joins_the_principal():
    dates = [ahead(n) for n in (-252, 252, 504, 756)]
    schedule = events(*[(d, "capitalisation") for d in dates[:2]], (dates[2], "interest"))
    note = paper(indexer="PRE", rate=10, start=ahead(-504), maturity=dates[3], schedule=schedule)
    mark = priced(note, "rate", 12)
    assert mark.pu_par == 1210
    assert mark.pu == pytest.approx(133.1 / 1.12**2 + 1464.1 / 1.12**3, abs=1e-7)


def test_interest_may_be_part_paid_and_part_capitalised():
    schedule = events((ahead(252), "capitalisation", 40))
    note = paper(indexer="PRE", rate=10, maturity=ahead(504), schedule=schedule)
    assert priced(note, "rate", 12).pu == pytest.approx(60 / 1.12 + 1144 / 1.12**2, abs=1e-7)


def test_a_move_is_split_into_carry_payment_and_rate():
    note = paper(indexer="PRE", rate=10, start=ahead(-252), schedule=events((TODAY, "interest")))
    ledger = ledger_of([note, quote(ahead(-1), "P", "rate", 10), quote(TODAY, "P", "rate", 12)])
    today = ledger.cycle().day
    [(resolved, batch)] = today.batches(today.slots_of(["P"]))
    parts = resolved.block.attribute(batch, today.market.last_close("P"), today.market)
    carry, rate = 1100 * (1 - 1.1 ** (-1 / 252)), 1000 * ((1.1 / 1.12) ** (243 / 252) - 1)
    expected = {"carry": carry, "payment": -100, "index": 0, "spot": 0, "rate": rate}
    assert parts == pytest.approx(expected, abs=1e-5)


def test_a_reset_changes_the_rate_of_later_periods():
    schedule = events((ahead(252), "interest"), (ahead(252), "reset", 15))
    note = paper(indexer="PRE", rate=10, maturity=ahead(504), schedule=schedule)
    assert priced(note, "rate", 10).pu == pytest.approx(100 / 1.1 + 1150 / 1.21, abs=1e-7)


@pytest.mark.parametrize(
    ("day_count", "gone", "whole"),
    [("actual/360", 36 / 360, 365 / 360), ("actual/365", 36 / 365, 1), ("30/360", 35 / 360, 1)],
)
def test_calendar_day_counts(day_count, gone, whole):
    dates = {"start": "2026-01-01", "maturity": "2027-01-01"}
    mark = priced(paper(indexer="PRE", rate=10, day_count=day_count, **dates), "rate", 12)
    assert mark.pu_par == pytest.approx(1000 * 1.1**gone, abs=1e-6)
    assert mark.pu == pytest.approx(1000 * 1.1**whole / 1.12 ** (whole - gone), abs=1e-7)


@pytest.mark.parametrize("indexer", ["IPCA", "IGPM", "IGPDI"])
def test_inflation_paper_discounts_real_flows_on_its_vna(indexer):
    numbers = monthly(indexer, "2025-11-01", [100, 101])
    projection = fixing(f"{indexer}_PROJECTION", "2026-01-01", 0.5)
    note = paper(indexer=indexer, rate=6.5, start="2025-12-15", anniversary=15)
    mark = priced(note, "rate", 8, *numbers, projection)
    vna = 1010 * 1.005 ** (16 / 22)
    assert mark.vna == pytest.approx(vna, abs=3e-5)
    assert mark.pu_par == pytest.approx(vna * 1.009289179, abs=3e-5)
    assert mark.pu == pytest.approx(vna * 1.065 ** (280 / 252) / 1.08 ** (243 / 252), abs=3e-5)


def test_tr_paper_takes_the_rate_of_each_anniversary():
    rates = [fixing("TR", "2025-12-06", 0.17), fixing("TR", "2026-01-06", 0.2)]
    assert par(paper(indexer="TR", rate=9, start="2025-12-06"), *rates).vna == 1003.7034


def test_a_missing_fixing_is_named_or_repeated_as_the_policy_says():
    market = [flat(), *overnight(ahead(-5), "2026-02-05")]
    assert "no CDI fixing for 2026-02-05" in par(paper(start=ahead(-5)), *market).reason
    mark = par(paper(start=ahead(-5)), *market, policy(prices={"missing_fixing": "repeat_last"}))
    assert mark.estimated == "CDI of 2026-02-05 repeats that of 2026-02-04"
    assert mark.pu == par(paper(start=ahead(-5)), *overnight(ahead(-5))).pu


def test_a_quote_that_cannot_be_priced_does_not_fall_to_the_purchase_rate():
    assert "no PRE curve" in priced(paper(), "percent", 120).reason
    assert "has no percent" in priced(paper(indexer="PRE", rate=10), "percent", 120).reason


def test_a_percentage_sent_as_a_rate_is_read_so_and_flagged():
    mark = priced(paper(), "rate", 112, flat())
    assert mark.pu == priced(paper(), "percent", 112, flat()).pu
    assert mark.estimated == "a rate of 112 is read as a % of CDI"


def test_paper_is_unpriced_before_it_starts():
    assert f"accrues only from {ahead(1)}" in par(paper(start=ahead(1))).reason


def test_any_paper_is_worth_par_at_its_contract_terms_and_a_price_gives_its_terms_back():
    rng = random.Random(1)
    papers = [random_paper(rng, f"P{n}") for n in range(60)]
    market = [*papers, *HISTORY, curve(TODAY, "PRE", STEEP)]
    fields = {each.id: "percent" if each.terms.is_percent else "rate" for each in papers}

    def marks_at(shift):
        values = {x.id: getattr(x.terms, fields[x.id]) + shift for x in papers}
        return marks_of([*market, *(quote(TODAY, x, fields[x], values[x]) for x in values)])

    # A hair off the contract, so that the flows are summed and PU par is not just copied.
    for mark in marks_at(1e-11).values():
        assert mark.pu == pytest.approx(mark.pu_par, abs=2e-6)
    wider = marks_at(3)
    back = marks_of([*market, *(quote(TODAY, x, "price", wider[x].pu) for x in wider)])
    for name, field in fields.items():
        assert wider[name].pu < wider[name].pu_par
        assert getattr(back[name], field) == pytest.approx(getattr(wider[name], field), abs=2e-6)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_jumps_across_a_payment_but_the_payment(seed):
    """On a flat curve that the fixings follow, a day's return is the same on every day."""
    rng = random.Random(seed)
    held = random_paper(rng, indexer="CDI", percent=110, rate=0)
    due = next(x.date for x in held.terms.schedule if x.date > day(TODAY)).isoformat()
    eve = ahead(-1, due)
    market = [held, position(ahead(-1), "F", "P", 1), *overnight(ahead(-300), due)]
    for date in (eve, due):
        market += [flat(14.9, date=date), quote(date, "P", "percent", 125)]
    before, closed = close_of(market, eve).prices["P"], close_of(market, due)
    paid = sum(row.per_unit for row in closed.rows if isinstance(row, Payment))
    assert closed.prices["P"].pu + paid == pytest.approx(
        before.pu * (1 + 1.25 * 0.00055131), abs=3e-5
    )


def test_payments_name_each_part_and_what_is_missing():
    dates = {"start": ahead(-3), "maturity": TODAY}
    book = [paper(**dates), position(ahead(-3), "F", "P", 2), Clock(moment(ahead(-1))), NOW]
    rates = [fixing("CDI", ahead(n - 3), rate) for n, rate in enumerate([14.9, 14.9, 14.65])]

    def paid(fixings):
        rows = close_of([*book, *fixings]).rows
        return [(x.kind, x.per_unit, x.reason) for x in rows if isinstance(x, Payment)]

    assert paid(rates) == [("coupon", 1.8109, None), ("redemption", 1000, None)]
    assert paid(rates[:2]) == [("redemption", None, "no CDI fixing for 2026-02-05")]


def test_regular_periods_give_the_same_paper_as_their_dates_written_out():
    base = {"indexer": "PRE", "rate": 10, "start": "2025-08-31", "maturity": "2027-08-31"}
    short = paper(interest_months=6, amortisation_months=6, first_amortisation="2027-02-28", **base)
    rows = [(date, "interest") for date in ("2026-02-28", "2026-08-31", "2027-02-28")]
    rows += [("2027-02-28", "amortisation", 50), ("2027-08-31", "amortisation", 50)]
    written = paper(schedule=events(*rows), **base)
    assert priced(short, "rate", 13).pu == priced(written, "rate", 13).pu
