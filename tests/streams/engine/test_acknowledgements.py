from itertools import permutations

from apreco.schemas.events import Acknowledgement
from apreco.streams.engine.ledger import Ledger
from tests.support import close_of, day, feed, ledger_of, moment, quote, republished

TICK = quote("2026-02-06 10:00", "AAAA3", "price", 10)


def seen(when, version=1, author="desk"):
    return Acknowledgement(moment(when), "2026-02-06/price_band/AAAA3", version, author)


def test_it_changes_no_price_no_time_and_no_row_of_the_close():
    events = [TICK, seen("2026-02-06 17:00"), seen("2026-02-09 09:00")]
    assert close_of(events) == close_of([TICK])
    ledger = ledger_of([TICK])
    ledger.cycle()
    assert republished(ledger, events[1:]) == {}


def test_it_is_not_late_after_the_close_and_outlives_a_checkpoint():
    ledger = ledger_of([TICK])
    closed = ledger.close(day("2026-02-06"))
    assert feed(ledger, [seen("2026-02-06 21:00")]) == []
    assert list(Ledger(closed, ledger.entries()).acknowledgements) == [seen("2026-02-06 21:00")]
    ledger.close(day("2026-02-09"))
    assert list(ledger.acknowledgements) == []


def test_the_latest_word_on_the_latest_opening_stands_in_any_order():
    events = [seen("2026-02-06 12:00", 9), seen("2026-02-06 11:00", 9), seen("2026-02-06 13:00", 5)]
    for order in permutations(events):
        assert list(ledger_of(order).acknowledgements) == events[:1]
