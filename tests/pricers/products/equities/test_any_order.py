from random import Random

import pytest

from apreco.schemas.terms import Bdr, Quota, StockLoan, SubscriptionReceipt, UnlistedShare
from apreco.streams.engine.ledger import Ledger
from tests.pricers.products.equities.stakes import EVE, TODAY, ex, policy
from tests.support import (
    close_of,
    closing,
    day,
    feed,
    fixing,
    instrument,
    marks_of,
    position,
    quote,
    redelivered,
    timeless,
    trade,
)

BOOK = {
    "AAPL34": Bdr("AAPL", 0.1),
    "ABCD9": SubscriptionReceipt("ABCD3"),
    "LOAN": StockLoan("ABCD3", 30.0, 2.0, day("2026-01-07"), day("2026-03-09")),
    "FIIX11": Quota("FII"),
    "FIP": Quota("FIP", method="appraisal"),
    "ALFA": UnlistedShare("equity_method"),
}
QUOTED = ("AAPL", "AAPL34", "MSFT34", "ABCD3", "ABCD9", "FIIX11", "OLDD3", "USDBRL")
SERIES = ("QUOTA:FIIX11", "QUOTA:11222333000181", "APPRAISAL:FIP", "REVIEW:FIP", "BOOK_VALUE:ALFA")


def stream(random):
    choice = random.choice
    loan = choice(["accrued_fee", "shares_plus_fee", "market_plus_fee"])
    events = [policy(price=choice(["last", "average"]), stock_loan=loan)]
    events += [instrument(name, terms) for name, terms in BOOK.items()]
    events += [position(EVE, "F", name, 100) for name in (*BOOK, "OLDD3", "11222333000181")]
    events += [ex("ABCD3", TODAY, bonus=10.0), ex("OLDD3", TODAY, becomes="ABCD3")]
    events += [closing(TODAY, "ABCD9", "trades", choice([5, 95]))]
    for number in range(60):
        date, symbol, price = choice([EVE, TODAY]), choice(QUOTED), random.randint(2000, 3000) / 100
        when, field = f"{date} 10:{number:02}", choice(["price", "average", "reference"])
        paper, source = f"DEB{number % 5}", choice(["", "ANBIMA", "A", "B", "C"])
        options = [
            quote(when, symbol, field, price, closing=random.random() < 0.2),
            quote(when, "FIIX11", "price", price, source=source),
            trade(when, symbol, number, price),
            trade(when, paper, number % 2, price, otc=True),
            trade(when, paper, number % 2, price, cancelled=True),
            fixing(choice(SERIES), date, price),
        ]
        events.append(choice(options))
    return events


@pytest.mark.parametrize("seed", range(15))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_recompute(seed):
    random = Random(seed)
    events = stream(random)
    mixed = redelivered(random, events, 20)
    ledger = Ledger()
    for event in mixed:
        feed(ledger, [event])
        if random.random() < 0.3:
            ledger.cycle()
    ledger.cycle()
    assert timeless(ledger.latest) == timeless(marks_of(events))
    assert ledger.close(day(TODAY)).rows == close_of(events).rows
