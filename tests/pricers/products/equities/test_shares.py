import pytest

from apreco.pricers.market.corporate_actions import ex_strike
from apreco.schemas.events import Clock, CorporateAction, Override
from apreco.schemas.rows import Holding, Valuation
from apreco.schemas.terms import Equity, EquityOption
from tests.pricers.products.equities.stakes import EVE, TODAY, alerts, ex, on, outcome, policy, rows
from tests.support import (
    closing,
    curve,
    day,
    fixing,
    instrument,
    marks_of,
    moment,
    position,
    quote,
    trade,
)

CLOSED = closing(EVE, "PETR4", "price", 30)


def marked(*events):
    mark = marks_of(events)["PETR4"]
    return mark.pu, mark.source, mark.level, mark.stale


def action(**terms):
    return CorporateAction("1", "PETR4", day(TODAY), **terms)


def test_the_waterfall_is_closing_price_then_last_trade_then_last_close():
    deal = trade(f"{TODAY} 18:30", "PETR4", 1, 31)
    assert marked(CLOSED, Clock(moment(TODAY))) == (30, "last_close", 2, True)
    assert marked(CLOSED, deal) == (31, "last_trade", 1, False)
    assert marked(deal, closing(TODAY, "PETR4", "price", 32)) == (32, "closing_price", 1, False)


@pytest.mark.parametrize(
    ("terms", "price"),
    [
        ({"dividend": 1.5}, 28.5),
        ({"bonus": 100.0}, 15),
        ({"bonus": -90.0}, 300),
        # Four shares at 30 and one new at 20 make five at 28.
        ({"subscription": 25.0, "subscription_price": 20.0, "cum_price": 30.0}, 28),
    ],
)
def test_the_last_close_and_a_strike_at_the_money_go_ex_alike(terms, price):
    assert marked(CLOSED, action(**terms))[0] == 30
    assert marked(CLOSED, action(**terms), Clock(moment(TODAY))) == (price, "last_close", 2, True)
    assert ex_strike(30, [action(**terms)]) == pytest.approx(price)


def test_a_tick_after_a_large_split_is_judged_against_the_split_price():
    tick = quote(TODAY, "PETR4", "price", 0.31)
    assert marked(CLOSED, tick)[1] == "last_close"
    assert marked(CLOSED, tick, action(bonus=9900.0))[:2] == (0.31, "last_trade")


def test_a_dividend_above_the_last_close_leaves_no_price():
    row = marks_of([CLOSED, action(dividend=31.0), Clock(moment(TODAY))])["PETR4"]
    assert "leaves no price after its corporate actions" in row.reason


def test_a_write_off_does_not_outlive_its_override():
    zero = Override(moment(EVE), "PETR4", "price", 0.0, "Committee", "Bankrupt", day(EVE))
    events = [zero, position(EVE, "F1", "PETR4", 1), Clock(moment(EVE))]
    assert marked(*events) == (0, "override", 3, False)
    assert "at 0 leaves no price" in marks_of([*events, Clock(moment(TODAY))])["PETR4"].reason


def test_a_day_with_no_session_repeats_the_last_sessions_close_as_fresh():
    closure = Clock(moment("2025-12-24"))
    last_session, earlier = (closing(f"2025-12-{n}", "PETR4", "price", 30) for n in (23, 22))
    assert marked(last_session, closure) == (30, "holiday_repeat", 2, False)
    assert marked(earlier, closure) == (30, "last_close", 2, True)
    assert marked(last_session, closure, Clock(moment("2025-12-26")))[1:] == ("last_close", 2, True)


def test_the_average_marks_the_share_by_policy_and_raises_no_difference():
    events = CLOSED, closing(EVE, "PETR4", "average", 29.5)
    assert marked(*events)[:2] == (30, "closing_price")
    assert marked(*events, policy(price="average")) == (29.5, "average_price", 1, False)
    assert marked(CLOSED, policy(price="average"))[:2] == (30, "closing_price")
    assert alerts(*events, policy(price="average")) == {}


@pytest.mark.parametrize("days", [[], [TODAY], [TODAY, "2026-02-09"]])
def test_an_option_follows_the_last_price_while_its_share_is_at_the_average(days):
    events = [CLOSED, closing(EVE, "PETR4", "average", 29.5), policy(price="average")]
    events += [instrument("CALL", EquityOption("PETR4", "call", 30.0, day("2026-03-20")))]
    for date in (EVE, *days):
        events += [quote(date, "CALL", "vol", 30), curve(date, "PRE", {21: 14.9, 252: 13.7})]
    marks = marks_of(events)
    assert (marks["PETR4"].pu, marks["CALL"].spot) == (29.5, 30)


LONG_AGO = closing("2025-11-07", "PETR4", "price", 30), position("2025-11-07", "F", "PETR4", 1)


def test_the_last_close_serves_for_ninety_days_and_then_the_lowest_value():
    book = fixing("BOOK_VALUE:PETR4", "2025-09-30", 12)
    assert marked(*LONG_AGO, book, on(EVE)) == (30, "last_close", 2, True)
    assert marked(*LONG_AGO, book, on(EVE), on(TODAY)) == (12, "lowest_value", 3, False)
    later = on(TODAY), on("2026-02-09"), on("2026-08-03")
    assert marked(*LONG_AGO, book, *later) == (12, "lowest_value", 3, False)
    assert marked(*LONG_AGO, book, *later, trade("2026-08-03", "PETR4", 1, 20))[0] == 20


@pytest.mark.parametrize(
    ("values", "lowest"),
    [
        ({"BOOK_VALUE": 40}, 30),
        ({"BOOK_VALUE": 40, "COST": 25}, 25),
        ({"BOOK_VALUE": 20, "COST": 25, "APPRAISAL": 18}, 18),
        ({"BOOK_VALUE": -3}, 0),
    ],
)
def test_the_lowest_of_quote_cost_book_value_and_appraisal(values, lowest):
    known = [fixing(f"{name}:PETR4", "2025-09-30", value) for name, value in values.items()]
    assert marked(*LONG_AGO, *known, on(TODAY))[:2] == (lowest, "lowest_value")
    split = ex("PETR4", "2026-01-05", bonus=100.0)
    assert marked(*LONG_AGO, *known, split, on(TODAY))[0] == lowest / 2


def test_a_book_value_prices_nothing_until_the_share_is_known_to_be_long_unquoted():
    assert "has no BOOK_VALUE:PETR4 or APPRAISAL:PETR4" in outcome("PETR4", *LONG_AGO, on(TODAY))
    new = instrument("PETR4", Equity()), fixing("BOOK_VALUE:PETR4", "2025-09-30", 12), on(TODAY)
    assert "no price quote for PETR4" in outcome("PETR4", *new)
    assert marked(*new, fixing("LAST_TRADE:PETR4", "2025-03-10", 9))[:2] == (9, "lowest_value")


@pytest.mark.parametrize(
    ("held", "bonus", "quantity", "value"),
    [(300, -66.66666667, 100, 9000), (105, -90.0, 10.5, 3150), (700, -85.71428571, 100, 21000)],
)
def test_a_reverse_split_keeps_whole_shares_whole_and_fractions_valued(
    held, bonus, quantity, value
):
    price = closing(TODAY, "PETR4", "price", value / quantity)
    [row] = rows(Holding, CLOSED, position(EVE, "F", "PETR4", held), action(bonus=bonus), price)
    assert (row.quantity, row.value, row.pnl) == (quantity, value, 0)


def test_a_holding_under_an_old_ticker_follows_the_new_one_through_its_split():
    # A merger gives one NEWW3 for two PETR4, and NEWW3 later splits in two.
    events = [CLOSED, position(EVE, "F", "PETR4", 100), action(bonus=-50.0, becomes="NEWW3")]
    assert marked(*events, on(TODAY))[:2] == (60, "last_close")
    events += [closing(TODAY, "NEWW3", "price", 61)]
    [fund] = rows(Valuation, *events)
    assert (fund.value, fund.pnl) == (3050, 50)
    assert list(alerts(*events)) == [("ticker_changed", "PETR4")]
    events += [ex("NEWW3", "2026-02-09", bonus=100.0), closing("2026-02-09", "NEWW3", "price", 31)]
    assert marked(*events) == (62, "successor", 2, False)


def test_tickers_that_become_each_other_end():
    changes = action(becomes="NEWW3"), ex("NEWW3", "2026-02-09", becomes="PETR4")
    assert marked(CLOSED, *changes, on("2026-02-10"))[:2] == (30, "last_close")


def test_a_subscription_asks_for_the_rights_on_its_ex_date_only():
    offer = action(subscription=25.0, subscription_price=20.0, cum_price=30.0)
    events = [CLOSED, position(EVE, "F", "PETR4", 4), offer, closing(TODAY, "PETR4", "price", 28)]
    assert alerts(*events)["subscription_rights", "PETR4"].observed == 30 - 28
    assert alerts(*events, closing("2026-02-09", "PETR4", "price", 28)) == {}
