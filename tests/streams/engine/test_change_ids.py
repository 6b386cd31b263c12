"""The id of a position change is unique within its day. Synthetic events."""

from itertools import permutations

from apreco.schemas.rows import Holding
from apreco.streams.engine.inputs import folding
from apreco.streams.engine.ledger import Ledger
from tests.support import closing, day, feed, position, rows_in

DAYS = [f"2026-02-{number:02}" for number in (3, 4, 5, 6, 9, 10)]
OPENING = position("2026-02-02", "F", "ABCD3", 1000)


def bought(when, change):
    return position(when, "F", "ABCD3", change=float(change), id="1")


def held(ledger, date):
    feed(ledger, [closing(date, "ABCD3", "price", 30)])
    [holding] = rows_in(ledger.close(day(date)), Holding)
    return holding.quantity


def test_an_id_used_on_another_day_is_another_trade_and_on_the_same_day_a_correction():
    trades = bought(DAYS[0], 900), bought(f"{DAYS[0]} 11:00", 500), bought(DAYS[2], 200)
    for order in permutations([*trades, trades[2]]):
        told = feed(ledger := Ledger(), [OPENING, *order])
        assert held(ledger, DAYS[2]) == 1700
        assert [each.partition(":")[0] for each in told] == ["same id"]


def test_trades_with_one_id_survive_closes_restarts_and_folding(monkeypatch):
    monkeypatch.setattr(folding, "KEPT_WHOLE", 1)
    feed(ledger := Ledger(), [OPENING])
    for count, date in enumerate(DAYS, 1):
        feed(ledger, [bought(date, 10)])
        assert held(ledger, date) == 1000 + 10 * count
        ledger = Ledger(ledger.closed, ledger.entries())
    assert len(list(ledger.reference.entries())) < len(DAYS)


def test_what_a_close_of_0_1_0_took_for_a_correction_stays_one():
    """That release gave 1,000 + 200 for these events."""
    for restarts in (False, True):
        feed(ledger := Ledger(), [OPENING, bought(DAYS[0], 500)])
        ledger.close(day(DAYS[0]), edition=1)
        feed(ledger, [bought(DAYS[1], 200)])
        unfolded = list(ledger.entries())  # As that release's checkpoint has them.
        [holding] = rows_in(ledger.close(day(DAYS[1]), edition=1), Holding)
        assert holding.quantity == 1200
        ledger = Ledger(ledger.closed, unfolded) if restarts else ledger
        assert held(ledger, DAYS[1]) == 1200
        feed(ledger, [bought(DAYS[2], 30)])
        assert [held(ledger, date) for date in DAYS[2:]] == [1230] * 4
