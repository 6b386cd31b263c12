import pytest

from apreco.pricers.corporate_actions import ex_strike
from apreco.schemas.events import Clock, CorporateAction, Override
from tests.support import closing, day, marks_of, moment, position, quote, trade

EVE, TODAY = "2026-02-05", "2026-02-06"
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
