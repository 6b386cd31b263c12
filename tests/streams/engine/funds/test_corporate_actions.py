"""A corporate action makes no P&L, however it becomes known. The prices are synthetic."""

import pytest
from msgspec import structs

from apreco.schemas.events import CorporateAction, Fund, Override, SpinOff
from apreco.schemas.rows import Alert, Holding, Valuation
from apreco.schemas.terms import EquityOption, SubscriptionRight
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    instrument,
    ledger_of,
    moment,
    position,
    quote,
    rows_in,
)

DAYS = MON, TUE, WED, THU = "2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05"
HELD = position(MON, "F", "ABCD3", 1000)


def prices(*values, symbol="ABCD3"):
    """From Monday on. None is a day with no trade."""
    days = [closing(date, "XXXX3", "price", 1) for date in DAYS[: len(values)]]
    return days + [closing(x, symbol, "price", y) for x, y in zip(DAYS, values, strict=False) if y]


def action(told=None, name="a", **terms):
    return CorporateAction(name, "ABCD3", day(TUE), time=told and moment(told), **terms)


def closes(*events):
    """The value and the P&L of each day after the first. An unknown P&L is None."""
    ledger = ledger_of(events)
    funds = [rows_in(ledger.close(each), Valuation)[0] for each in ledger.open_days()]
    assert not any(each.unpriced for each in funds)
    return [(each.value, None if each.pnl_unknown else each.pnl) for each in funds[1:]]


def rules(*events):
    return {each.rule for each in rows_in(close_of(events), Alert)}


@pytest.mark.parametrize("price", [412, 79, 20.6, 13.1, 4.2])
def test_a_move_like_a_split_is_unknown_and_raises_an_alert(price):
    assert closes(HELD, *prices(40, price)) == [(1000 * price, None)]
    assert "possible_action" in rules(HELD, *prices(40, price))


def test_such_a_move_is_no_gain_in_the_funds_above_either():
    above = Fund("F", 100), position(MON, "FEEDER", "F", 10)
    ledger = ledger_of([HELD, *above, *prices(4, 40, 40, 41), action(WED, bonus=-90)])
    feeders = [rows_in(ledger.close(day(each)), Valuation)[1] for each in DAYS[1:]]
    assert [(x.pnl, x.pnl_unknown) for x in feeders] == [(0, ("F",)), (0, ("F",)), (10, ())]


def test_a_crash_is_a_loss():
    assert closes(HELD, *prices(12, 2.72)) == [(2720, -9280)]


def test_a_quantity_that_offsets_the_move_shows_a_smaller_bonus():
    assert closes(HELD, position(TUE, "F", "ABCD3", 1500), *prices(30, 20.2)) == [(30_300, None)]


@pytest.mark.parametrize(("told", "results"), [(TUE, [-20_000, 0]), (WED, [None, -20_000])])
def test_an_action_that_gives_nothing_confirms_the_move(told, results):
    assert [pnl for _, pnl in closes(HELD, *prices(40, 20, 20), action(told))] == results


def test_an_option_on_such_a_share_is_unknown_until_the_price_comes_back():
    put = instrument("P", EquityOption("ABCD3", "put", 40, day("2026-06-19")))
    events = [put, position(MON, "F", "P", 100), *prices(40), closing(MON, "P", "price", 2)]
    ledger = ledger_of([*events, quote(TUE, "P", "price", 2)])

    def unknown(when, price):
        feed(ledger, [quote(when, "ABCD3", "price", price)])
        return ledger.cycle().day.funds.rows()[-1].pnl_unknown

    assert [unknown(f"{TUE} 1{n}:00", x) for n, x in enumerate((41, 20, 39))] == [(), ("P",), ()]


@pytest.mark.parametrize("restated", [[], [position(TUE, "F", "ABCD3", 2000)]])
def test_a_split_that_is_known_late_gives_the_true_result_of_both_days(restated):
    events = HELD, *restated, *prices(40, 20.5, 21), action(WED, bonus=100)
    assert closes(*events)[1] == (42_000, 2000)


@pytest.mark.parametrize("told", [WED, THU])
@pytest.mark.parametrize(
    ("terms", "ex_price"),
    [
        ({"bonus": 25}, 32),
        ({"dividend": 3}, 37),
        ({"subscription": 25, "subscription_price": 20, "cum_price": 40}, 36),
        ({"spin_off": SpinOff("NEWW3", 0.5, 10)}, 35),
    ],
)
@pytest.mark.parametrize("is_traded", [True, False])
def test_the_false_loss_of_any_late_action_is_reversed(told, terms, ex_price, is_traded):
    days = closes(HELD, *prices(40, *[ex_price * is_traded] * 3), action(told, **terms))
    assert (days[-1][0], sum(pnl for _, pnl in days)) == (40_000, 0)


def test_a_dividend_that_is_corrected_pays_the_difference():
    events = HELD, *prices(40, 37, 37), action(dividend=30), action(WED, dividend=3)
    assert closes(*events)[1][0] == 40_000


def test_a_late_dividend_is_not_for_who_bought_on_the_ex_date():
    events = position(MON, "F", "BRL", 0), position(TUE, "F", "ABCD3", 1000), *prices(40, 37, 37)
    assert closes(*events, action(WED, dividend=3))[1] == (37_000, 0)


OFFER = action(subscription=25, subscription_price=10, cum_price=20)


def test_rights_are_held_at_their_theoretical_value_and_then_at_their_price():
    events = HELD, OFFER, *prices(20, 18, 18), closing(WED, "ABCD1", "price", 7)
    assert closes(*events) == [(20_000, 0), (19_750, -250)]
    rights = rows_in(close_of(events, TUE), Holding)[0]
    assert (rights.instrument, rights.due, rights.source) == ("ABCD1", 250, "theoretical")


@pytest.mark.parametrize("name", ["ABCD1", "RIGHTS"])
def test_rights_that_a_feed_states_count_once_under_any_name(name):
    terms = SubscriptionRight("ABCD3", "call", 10, day("2026-04-01"), to="other")
    stated = instrument(name, terms, TUE), position(TUE, "F", name, 250)
    events = HELD, OFFER, *prices(20, 18), *stated, closing(TUE, name, "price", 8)
    assert closes(*events) == [(20_000, 0)]


def test_a_sale_of_part_of_what_is_due_leaves_the_rest():
    sale = position(WED, "F", "NEWW3", change=-100, id="1", price=11.0)
    events = HELD, action(spin_off=SpinOff("NEWW3", 0.5, 10)), *prices(40, 35, 35), sale
    assert closes(*events, *prices(None, 9, 11, symbol="NEWW3")) == [(39_500, -500), (39_400, 1000)]


def test_a_buyout_turns_the_shares_into_cash_that_is_due():
    events = HELD, *prices(40, None, None), action(buyout=42)
    assert closes(*events) == [(42_000, 2000), (42_000, 0)]
    assert closes(*events, position(WED, "F", "BRL", 42_000))[1] == (42_000, 0)


@pytest.mark.parametrize("terms", [{"bonus": 100}, {"dividend": 3}])
def test_an_override_goes_ex_with_its_share(terms):
    decided = Override(moment(MON), "ABCD3", "price", 40, "committee", "suspended", day(THU))
    assert closes(HELD, decided, *prices(None, None), action(**terms)) == [(40_000, 0)]


def test_an_override_of_an_option_follows_a_split_that_arrives_during_the_day():
    call = instrument("C", EquityOption("ABCD3", "call", 40, day("2026-06-19")))
    decided = Override(moment(MON), "C", "price", 3, "committee", "no quote", day(THU))
    ledger = ledger_of([call, decided, *prices(40, 20)])
    ledger.cycle()
    feed(ledger, [action(TUE, bonus=100)])
    assert [row.pu for row in ledger.cycle().rows if row.instrument == "C"] == [1.5]


@pytest.mark.parametrize("sources", [("B3", "vendor"), ("", "")])
@pytest.mark.parametrize(("terms", "ex_price"), [({"bonus": 100}, 20), ({"dividend": 3}, 37)])
def test_one_action_from_two_sources_counts_once_and_raises_an_alert(sources, terms, ex_price):
    both = [action(name=str(n), source=x, **terms) for n, x in enumerate(sources)]
    assert closes(HELD, *prices(40, ex_price), *both) == [(40_000, 0)]
    assert "repeated_action" in rules(HELD, *prices(40, ex_price), *both)


def test_two_dividends_of_one_source_both_count_and_their_total_from_another_does_not():
    parts = [action(name=name, dividend=1.5, source="vendor") for name in "ab"]
    assert closes(HELD, *prices(40, 37), *parts) == [(40_000, 0)]
    assert "repeated_action" not in rules(HELD, *prices(40, 37), *parts)
    total = action(name="B3-cash", dividend=3, source="B3")
    assert closes(HELD, *prices(40, 37), *parts, total) == [(40_000, 0)]


def test_a_split_that_two_sources_date_a_day_apart_counts_once():
    first = action(bonus=100, source="B3")
    second = structs.replace(first, id="b", ex_date=day(WED), source="vendor")
    assert closes(HELD, *prices(40, 20, 20), first, second) == [(40_000, 0)] * 2
