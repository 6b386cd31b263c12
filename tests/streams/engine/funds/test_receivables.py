"""What is due is neither lost nor counted twice, however a feed books it. Prices are synthetic."""

import pytest

from apreco.schemas.events import CorporateAction, Fund, Override, SpinOff
from apreco.schemas.rows import Valuation
from apreco.schemas.terms import CreditWithoutTerms, EquityOption
from tests.support import (
    closing,
    curve,
    day,
    feed,
    fixing,
    instrument,
    ledger_of,
    moment,
    position,
    rows_in,
)

DAYS = MON, TUE, WED, THU = "2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05"
HELD = position(MON, "F", "ABCD3", 1000), position(MON, "F", "BRL", 10_000)


def quoted(symbol, *values, field="price"):
    return [closing(x, symbol, field, y) for x, y in zip(DAYS, values, strict=False) if y]


def changed(when, name, change, **terms):
    return position(when, "F", name, change=change, id=str(change), **terms)


def funds(*events, name="F"):
    ledger = ledger_of(events)
    rows = (x for each in ledger.open_days() for x in rows_in(ledger.close(each), Valuation))
    return [each for each in rows if each.fund == name]


def values(*events):
    return [each.value for each in funds(*events)]


def dividend(paid=THU, name="a", **terms):
    return CorporateAction(name, "ABCD3", day(TUE), 1, payment_date=paid and day(paid), **terms)


def totals_of(ledger):
    return ledger.cycle().day.funds.rows()


EX_DIVIDEND = quoted("ABCD3", 30, 29, 29, 29)


def book(when, **balances):
    held = {"ABCD3": 1000, "BRL": 10_000} | {f"BRL:{x}": y for x, y in balances.items()}
    return [Fund("F", None, True, moment(when)), *(position(when, "F", *x) for x in held.items())]


@pytest.mark.parametrize(
    "booked",
    [
        [],
        [changed(WED, "BRL", -600), changed(WED, "BRL:margin", 600), changed(THU, "BRL", 1000)],
        [position(TUE, "F", "BRL", 10_000), position(THU, "F", "BRL", 11_000)],
        [changed(TUE, "BRL", 1000)],
        [changed(WED, "BRL:dividends", 1400), changed(WED, "BRL:fees", -400)],
        [*book(TUE), *book(WED)],
        book(WED, proventos=1500, fees=-500),
    ],
)
def test_a_dividend_with_a_payment_date_counts_once_on_every_day(booked):
    assert values(*HELD, *EX_DIVIDEND, dividend(), *booked) == [40_000] * 4


def test_a_payment_date_may_come_from_a_second_source_or_with_a_late_action():
    booked = *HELD, *EX_DIVIDEND, position(WED, "F", "BRL", 10_000)
    assert values(*booked, dividend(None, source="B3"), dividend(name="b")) == [40_000] * 4
    assert values(*booked, dividend(time=moment(WED))) == [40_000, 39_000, 40_000, 40_000]


def test_a_dividend_waits_for_months():
    later = ["2026-04-15", "2026-04-16", "2026-05-20", "2026-06-30", "2026-07-01"]
    booked = [closing(x, "ABCD3", "price", 29) for x in later]
    booked += [position(x, "F", "BRL", 10_000) for x in later[:2]]
    booked += [position(later[-1], "F", "BRL", 11_000)]
    assert set(values(*HELD, *EX_DIVIDEND, dividend(later[2]), *booked)) == {40_000}


def test_a_payment_date_needs_cash_to_pay_on_or_after_the_ex_date():
    with pytest.raises(ValueError, match="before the ex_date"):
        dividend(MON)
    with pytest.raises(ValueError, match="goes with a dividend"):
        CorporateAction("a", "ABCD3", day(TUE), bonus=10, payment_date=day(THU))


def test_rights_that_are_sold_without_being_booked_leave_no_short():
    offer = CorporateAction("a", "ABCD3", day(TUE), 0, 0, 25, 20, 30)
    sale = changed(WED, "ABCD1", -250, price=8.0), changed(WED, "BRL", 2000)
    market = *quoted("ABCD3", 30, 28, 28, 28), *quoted("ABCD1", None, 8, 8, 8)
    assert values(*HELD, offer, *market, *sale) == [40_000] * 4


@pytest.mark.parametrize("price", [{}, {"price": 30.0}])
@pytest.mark.parametrize(("right", "spot", "held"), [("call", 32, 100), ("put", 28, -100)])
def test_an_exercise_that_is_booked_on_the_day_of_expiry_counts_once(right, spot, held, price):
    events = [
        instrument("O", EquityOption("ABCD3", right, 30, day(TUE))),
        *quoted("O", 30, field="vol"),
    ]
    events += [curve(f"{x} 18:00", "PRE", {1: 14, 252: 14}, closing=True) for x in DAYS]
    events += [*quoted("ABCD3", *[spot] * 4), position(MON, "F", "O", held)]
    payoff = 2 * held
    booked = changed(TUE, "ABCD3", 100, **price), changed(TUE, "BRL", -3000)
    first, *later = funds(*events, *booked)
    assert [each.value for each in later] == [payoff] * 3
    assert [each.pnl for each in later] == pytest.approx([payoff - first.value, 0, 0])
    at_market = changed(TUE, "ABCD3", 100, price=float(spot)), changed(TUE, "BRL", -100 * spot)
    assert values(*events, *at_market)[1:] == [payoff] * 3


DEBT = instrument("D", CreditWithoutTerms(indexer="IPCA")), position(MON, "F", "D", 100)
IN_A_FEEDER = Fund("F", 100), position(MON, "G", "F", 10)
FOUR_YEARS = quoted("D", 1008, 1007, field="duration_days")


@pytest.mark.parametrize(
    ("field", "rates", "pu"),
    [("rate", (7, 7), 1000), ("rate", (7, 6), 1035), ("percent", (110, 111), 995)],
)
def test_a_coupon_of_debt_with_no_terms_is_due_in_an_unknown_amount(field, rates, pu):
    events = *DEBT, *IN_A_FEEDER, *quoted("D", 1030, pu), *FOUR_YEARS, fixing("CDI", MON, 14.9)
    events += (*quoted("D", *rates, field=field),)
    _, fund = funds(*events)
    assert (fund.pnl, fund.pnl_unknown[-1], fund.quota) == (0, "D", None)
    assert fund.unpriced_instruments == ("BRL:due:D",)
    assert funds(*events, changed(TUE, "BRL", 3000))[1].quota == pu + 30


def test_a_fall_that_its_rate_explains_is_a_loss():
    pu = round(1030 * (1.07 / 1.08) ** 4, 2)
    events = *DEBT, *quoted("D", 1030, pu), *FOUR_YEARS, *quoted("D", 7, 8, field="rate")
    assert funds(*events)[1].pnl == pytest.approx(100 * (pu - 1030))


def test_a_fall_with_no_rate_is_an_unknown_result_unless_a_committee_decided_it():
    events = *DEBT, *IN_A_FEEDER, *quoted("D", 1030, 1000, 999)
    assert [(x.pnl, x.pnl_unknown) for x in funds(*events)[1:]] == [(0, ("D",)), (-100, ())]
    assert funds(*events, name="G")[1].pnl_unknown == ("F",)
    decided = Override(moment(TUE), "D", "price", 1000, "committee", "downgrade", day(TUE))
    assert funds(*events, decided)[1].pnl == -3000


def test_a_buyouts_premium_and_a_new_shares_first_move_are_no_carry():
    buyout = CorporateAction("a", "ABCD3", day(TUE), buyout=32)
    assert funds(*HELD, buyout, *quoted("ABCD3", 30), *quoted("X", 1, 1))[1].pnl_by == {
        "spot": 2000
    }
    spin_off = CorporateAction("a", "ABCD3", day(TUE), spin_off=SpinOff("NEWW3", 0.5, 10))
    market = *quoted("ABCD3", 30, 25, 25), *quoted("NEWW3", None, None, 11)
    assert funds(*HELD, spin_off, *market)[2].pnl_by == {"spot": 500}


def test_live_totals_follow_each_event_as_a_fresh_engine_would():
    events = [*DEBT, *HELD, *quoted("D", 1030), FOUR_YEARS[0], *quoted("D", 7, field="rate")]
    events += [instrument("O", EquityOption("ABCD3", "call", 30, day(TUE)))]
    events += [position(MON, "F", "O", 100), position(MON, "F", "DOLF27", 10)]
    events += [curve(f"{MON} 18:00", "PRE", {1: 14, 252: 14}), *quoted("ABCD3", 32, 32)]
    events += [*quoted("DOLF27", 5600, 5610), fixing("PTAX_USD", MON, 5.2)]
    live = ledger_of(events)
    for event in (
        *(curve(f"{TUE} 1{x}:00", "DOL", {300: x}, basis="linear_360") for x in (3, 6)),
        closing(TUE, "D", "price", 1000),
        closing(TUE, "D", "rate", 7),
        changed(TUE, "ABCD3", 100),
        changed(TUE, "BRL", -3000),
    ):
        before = totals_of(live)
        feed(live, [event])
        events.append(event)
        assert before != totals_of(live) == totals_of(ledger_of(events))
