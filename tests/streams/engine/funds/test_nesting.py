"""Long chains of funds that hold one another. Synthetic events."""

from apreco.schemas.events import Fund
from apreco.schemas.rows import Holding, Valuation
from apreco.streams.engine.funds.nesting import MOST_LEVELS
from tests.support import close_of, ledger_of, position, quote, republished, rows_in


def chain(levels, last="PETR4"):
    """F0 holds all of F1, which holds all of F2, and so on."""
    names = [f"F{level}" for level in range(levels + 1)]
    return [
        quote("2026-02-06", "PETR4", "price", 30),
        *(Fund(name, quotas=1.0) for name in names),
        *(position(None, a, b, 1) for a, b in zip(names, [*names[1:], last], strict=True)),
    ]


def values(rows):
    return {row.fund: None if row.unpriced else row.value for row in rows}


def test_a_chain_at_the_limit_is_valued():
    assert set(values(rows_in(close_of(chain(MOST_LEVELS)), Valuation)).values()) == {30}


def test_a_longer_one_is_named_and_its_lowest_fund_keeps_its_value():
    closed = close_of(chain(3000))
    assert {k: v for k, v in values(rows_in(closed, Valuation)).items() if v} == {"F3000": 30}
    [reason] = [row.reason for row in rows_in(closed, Holding) if row.fund == "F20"]
    assert reason == "F21 lies more than 20 levels of funds below F0"


def test_a_ring_longer_than_the_limit_has_no_value():
    assert set(values(rows_in(close_of(chain(50, "F0")), Valuation)).values()) == {None}


def test_live_values_return_when_the_chain_is_cut():
    def live():
        day = ledger.cycle().day
        return values(each.row(day.date) for each in day.funds.changed(object()))

    ledger = ledger_of(chain(MOST_LEVELS + 1))
    assert live()["F1"] is None
    republished(ledger, [position("2026-02-06 11:00", "F0", "F1", 0)])
    assert live()["F1"] == 30
