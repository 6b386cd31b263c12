"""Which of a day's ticks makes the price."""

from itertools import permutations

import pytest

from apreco.schemas.events import Trade
from tests.support import closing, day, ledger_of, marks_of, moment, position, quote, trade

EVE, TODAY = "2026-02-05", "2026-02-06"


def rate(clock, value):
    return quote(f"{TODAY} {clock}", "DI1F27", "rate", value)


def in_any_order(events, symbol, figure):
    (found,) = {getattr(marks_of(order)[symbol], figure) for order in permutations(events)}
    return found


def test_a_redelivered_tick_does_not_bring_an_old_rate_back():
    first = rate("10:00", 13.70)
    assert in_any_order([first, rate("10:01", 13.75), first], "DI1F27", "rate") == 13.75


def test_a_closing_value_outranks_a_later_tick():
    events = [closing(TODAY, "DI1F27", "rate", 13.7), rate("19:00", 13.8)]
    assert in_any_order(events, "DI1F27", "rate") == 13.7


def test_trades_of_equal_time_go_by_their_number():
    assert in_any_order([trade(TODAY, "X", 9, 31), trade(TODAY, "X", 10, 30)], "X", "pu") == 30


def test_a_trade_can_be_corrected_and_a_cancellation_holds_for_good():
    first, second = trade(f"{TODAY} 10:00", "X", 1, 30), trade(f"{TODAY} 10:01", "X", 2, 35)
    corrected = trade(f"{TODAY} 10:02", "X", 2, 31)
    cancelled = Trade(moment(f"{TODAY} 09:00"), "X", "2", cancelled=True)
    assert in_any_order([first, second, corrected], "X", "pu") == 31
    assert in_any_order([first, second, corrected, cancelled], "X", "pu") == 30


@pytest.mark.parametrize("absurd", [137.5, 0.1375, 0, -13.75, 1e15])
@pytest.mark.parametrize("reference", [closing(EVE, "DI1F27", "rate", 13.6), rate("09:00", 13.6)])
def test_an_absurd_tick_is_quarantined_and_the_last_good_one_stays(absurd, reference):
    events = [reference, rate("10:00", 13.75), rate("10:01", absurd)]
    assert in_any_order(events, "DI1F27", "rate") == 13.75
    market = ledger_of(events).cycle().day.market
    assert (market.date, [each.tick.value for each in market.quarantined("DI1F27")]) == (
        day(TODAY),
        [absurd],
    )


def test_with_no_last_close_an_absurd_first_tick_is_outvoted():
    deals = [trade(f"{TODAY} 10:0{n}", "X", n, price) for n, price in enumerate((3000, 30, 31))]
    assert in_any_order(deals, "X", "pu") == 31
    assert (
        in_any_order(
            [rate("09:00", 137), rate("10:00", 13.7), rate("11:00", 13.8)], "DI1F27", "rate"
        )
        == 13.8
    )


def test_an_unpriced_row_names_the_quarantined_tick():
    row = marks_of([quote(TODAY, "X", "price", -30), position(None, "F1", "X", 1)])["X"]
    assert row.reason.startswith("its price of -30 is quarantined (a price must be above zero)")
