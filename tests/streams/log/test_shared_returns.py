"""A checkpoint holds each daily return once, and gives both histories back. Synthetic prices."""

import datetime as dt
from random import Random

import pytest

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.products.equities.shares import Equities
from apreco.schemas.base import at
from apreco.schemas.codec import encode
from apreco.schemas.events import Entry, Quote
from apreco.streams.engine.ledger import Ledger
from apreco.streams.log import checkpoints
from apreco.streams.log.sealed import Damaged, seal, unseal

FIRST = dt.date(2025, 1, 2)
DAYS = calendar_on(FIRST).days_between(FIRST, FIRST + dt.timedelta(30))


@pytest.fixture
def closing(monkeypatch):
    """The ledger after each close. Histories fill up, and some days have no quote."""
    monkeypatch.setattr(Equities, "history_days", 5)

    def each_day():
        chance, ledger = Random(1), Ledger()
        for day in DAYS:
            for share in ("PETR4", *chance.sample(("VALE3", "ITUB4", "WEGE3"), 2)):
                price = round(chance.gauss(30, 0.2), 4)
                ledger.apply(Entry(Quote(at(day, dt.time(17)), share, "price", price), ("x", 0)))
            ledger.close(day)
            yield ledger

    return each_day()


def stored(ledger):
    return unseal("checkpoint", checkpoints.FORMAT, checkpoints.pack(ledger, {}, None).sealed, "")


def test_each_return_is_stored_once_and_the_close_comes_back_whole(closing):
    for ledger in closing:
        closed = ledger.closed
        state = checkpoints.unpack(checkpoints.pack(ledger, {}, None).sealed, "test")
        assert encode(state.closed) == encode(closed)
        lasts = *closed.opening.closes.values(), *closed.carry.closes.values()
        returns, text = {each for last in lasts for each in last.returns}, stored(ledger)
        assert all(text.count(encode(each)) == 1 for each in returns)
    assert len(closed.opening.closes["PETR4"].returns) == 5


def test_a_checkpoint_that_refers_to_returns_that_it_lacks_is_refused(closing):
    *_, ledger = closing
    altered = stored(ledger).replace(b'"PETR4":4', b'"PETR4":6')
    with pytest.raises(Damaged, match="lacks daily returns of PETR4"):
        checkpoints.unpack(seal("checkpoint", checkpoints.FORMAT, [altered]), "test")
