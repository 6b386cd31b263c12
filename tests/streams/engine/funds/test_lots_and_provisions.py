"""Amortised cost and provisions, against the formulas written out here."""

from itertools import permutations

import pytest

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import Lot, Provision
from apreco.schemas.rows import Alert, Holding, Payment, Valuation
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    fixing,
    ledger_of,
    moment,
    position,
    rows_in,
)

LTN, NTN_F = "LTN-2032-01-01", "NTN-F-2027-01-01"
DAYS = ["2026-02-04", "2026-02-05", "2026-02-06"]
MARKET = [closing(date, LTN, "rate", 13.4954) for date in DAYS]
LOT = Lot("A", day("2026-01-05"), rate=12.0)
COUPON = 48.80885


def alerts(closed, rule):
    return {row.subject: row.observed for row in rows_in(closed, Alert) if row.rule == rule}


def days(start, end):
    return calendar_on(day(start)).business_days(day(start), day(end))


def provision(when, percent, name, **more):
    return Provision(moment(when), percent, "committee", "missed a payment", name, **more)


def test_a_lot_is_at_amortised_cost_beside_the_one_market_price():
    closed = close_of(
        [*MARKET, position(None, "F", LTN, 1000, lot=LOT), position(None, "F", LTN, 500)]
    )
    trading, lot = rows_in(closed, Holding)
    assert lot.unit_value == pytest.approx(1000 / 1.12 ** (1476 / 252), abs=1e-6)
    assert (closed.prices[LTN].pu, trading.value, lot.market_value) == (
        476.413959,
        238206.97,
        476413.95,
    )
    (fund,) = rows_in(closed, Valuation)
    assert fund.by_level == {"1": trading.value, "cost": lot.value}
    assert (fund.market_value, fund.dv01) == (714620.92, trading.dv01)
    assert lot.pnl == pytest.approx(lot.value * (1 - 1.12 ** (-1 / 252)), abs=0.02)


def test_a_lot_given_by_its_price_grows_from_it_evenly_to_the_face():
    lot = Lot("A", day("2026-01-05"), price=470.0)
    (holding,) = rows_in(close_of([*MARKET, position(None, "F", LTN, 1, lot=lot)]), Holding)
    share = days("2026-01-05", DAYS[-1]) / days("2026-01-05", "2032-01-01")
    assert holding.unit_value == pytest.approx(470 * (1000 / 470) ** share, abs=2e-5)


def test_an_indexed_lot_needs_the_fixings_of_its_purchase_and_is_valued_when_they_come():
    lft = "LFT-2030-03-01"
    ledger = ledger_of(
        [
            closing(DAYS[-1], lft, "rate", 0.089),
            fixing("VNA_LFT", DAYS[-1], 18000),
            position(None, "F", lft, 1, lot=Lot("A", day("2026-01-05"), price=17500.0)),
        ]
    )
    assert "fixings of 2026-01-05" in ledger.cycle().day.funds.rows()[0].reason
    feed(ledger, [fixing("VNA_LFT", "2026-01-05", 17500)])  # So it was bought at par.
    assert ledger.cycle().day.funds.rows()[0].unit_value == 18000


def test_a_lot_does_not_jump_across_a_coupon_but_by_the_coupon():
    events = [closing(date, NTN_F, "rate", 14) for date in ("2026-06-30", "2026-07-01")]
    events.append(position(None, "F", NTN_F, 1000, lot=LOT))
    (before,), (coupon, after) = (
        rows_in(close_of(events, d), Holding) for d in ("2026-06-30", "2026-07-01")
    )
    assert coupon.value == 48808.85
    assert after.unit_value + COUPON == pytest.approx(before.unit_value * 1.12 ** (1 / 252))
    assert after.pnl == pytest.approx(before.value * (1.12 ** (1 / 252) - 1), abs=0.02)


def test_a_share_cannot_be_held_to_maturity():
    closed = close_of(
        [closing(DAYS[0], "VALE3", "price", 9), position(None, "F", "VALE3", 1, lot=LOT)]
    )
    assert "not fixed income" in rows_in(closed, Holding)[0].reason
    assert set(alerts(closed, "unvalued_holding")) == {"F/VALE3/A"}


RECLASSIFIED = [
    position(DAYS[0], "F", LTN, 1000),
    position(DAYS[1], "F", LTN, 400),
    position(DAYS[1], "F", LTN, 600, lot=LOT),
]


@pytest.mark.parametrize("date", DAYS[1:])
def test_what_was_held_for_trading_stays_at_market_in_any_order_and_on_later_days(date):
    for events in permutations(RECLASSIFIED):
        closed = close_of([*MARKET, *events], date)
        (holding,) = rows_in(closed, Holding)
        assert (holding.lot, holding.quantity, holding.level) == (None, 1000, "1")
        assert alerts(closed, "reclassification") == {f"F/{LTN}": 600}


def test_a_later_purchase_for_trading_does_not_lift_the_refusal_but_undoing_the_move_does():
    closed = close_of([*MARKET, *RECLASSIFIED, position(DAYS[2], "F", LTN, 5000)])
    assert [(row.lot, row.quantity) for row in rows_in(closed, Holding)] == [(None, 5600)]
    undone = [position(DAYS[2], "F", LTN, 1000), position(DAYS[2], "F", LTN, 0, lot=LOT)]
    assert alerts(close_of([*MARKET, *RECLASSIFIED, *undone]), "reclassification") == {}


def test_a_new_purchase_may_be_held_to_maturity_on_a_day_with_a_sale():
    bought = position(DAYS[1], "F", LTN, 600, lot=Lot("B", day(DAYS[1]), rate=13.4954))
    closed = close_of([*MARKET, *RECLASSIFIED[:2], bought])
    assert [(row.lot, row.quantity) for row in rows_in(closed, Holding)] == [
        (None, 400),
        ("B", 600),
    ]


def test_a_lot_moved_to_trading_shows_its_unrealised_result_at_once():
    events = [
        *MARKET,
        position(DAYS[0], "F", LTN, 1000, lot=LOT),
        position(DAYS[2], "F", LTN, 0, lot=LOT),
        position(DAYS[2], "F", LTN, 1000),
    ]
    closed = close_of(events)
    cost = 1000 * 1000 / 1.12 ** (1477 / 252)
    assert rows_in(closed, Valuation)[0].pnl == pytest.approx(476413.95 - cost, abs=0.02)
    assert alerts(closed, "lot_released") == {f"F/{LTN}/A": 1000}


@pytest.mark.parametrize(("cash", "share"), [(19_000, None), (18_999, 5.00025)])
def test_a_provision_lowers_the_funds_and_alerts_above_five_percent(cash, share):
    closed = close_of(
        [
            *(closing(date, "DEB", "price", 100) for date in DAYS),
            position(None, "F", "DEB", 10),
            position(None, "F", "BRL", cash),
            position(None, "SHORT", "DEB", -10),
            provision(DAYS[2], 37.5, "DEB"),
        ]
    )
    fund, short = rows_in(closed, Valuation)
    assert (fund.value, fund.provision, fund.pnl) == (cash + 625, 375, -375)
    assert (fund.by_level["3"], short.value, closed.prices["DEB"].pu) == (625, -1000, 100)
    assert alerts(closed, "material_default") == ({"F/DEB": pytest.approx(share)} if share else {})


def test_only_a_full_provision_values_what_has_no_price():
    for percent, unpriced in ((99, 1), (100, 0)):
        closed = close_of([*MARKET, position(None, "F", "X", 1), provision(DAYS[0], percent, "X")])
        assert rows_in(closed, Valuation)[0].unpriced == unpriced
        assert alerts(closed, "material_default") == {"F/X": None}


def test_a_missed_redemption_stays_as_a_claim_until_it_is_paid():
    events = [
        closing("2026-12-31", NTN_F, "price", 1048),
        *(closing(date, "PETR4", "price", 30) for date in ("2027-01-04", "2027-01-05")),
        position("2026-12-31", "F", NTN_F, 100),
        provision("2026-12-31", 40, NTN_F, unpaid_since=day("2027-01-01")),
        provision("2027-01-05", 0, NTN_F),
    ]
    closed = close_of(events, "2027-01-04")
    (claim,) = rows_in(closed, Holding)
    assert (claim.arrears, claim.value, claim.pnl) == (104880.88, 62928.52, 48.52)
    assert {(row.amount, row.reason[:10]) for row in rows_in(closed, Payment)} == {
        (None, "in default")
    }
    (cured,) = rows_in(close_of(events), Valuation)
    assert (cured.value, cured.pnl) == (104880.88, 41952.36)
