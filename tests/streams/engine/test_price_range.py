import math
import random

from apreco.schemas.events import Trade
from apreco.streams.engine.ledger import Ledger
from tests.support import closing, day, ledger_of, moment, quote, trade

TODAY = "2026-02-06"
YESTERDAY = [closing("2026-02-05", "PETR4", "price", 30)]


def range_of(ledger, since=None):
    stamp = moment(f"{TODAY} {since}").timestamp() if since else -math.inf
    return ledger.day(day(TODAY)).market.price_range("PETR4", stamp)


def test_range_since_any_moment_survives_order_repeats_and_a_restart():
    rng = random.Random(5)
    for _ in range(30):
        ticks = [
            (f"10:00:{rng.randrange(30):02}", rng.randrange(28, 37), rng.random() < 0.2)
            for _ in range(40)
        ]
        events = [
            trade(f"{TODAY} {clock}", "PETR4", number, price)
            if is_trade
            else quote(f"{TODAY} {clock}", "PETR4", "price", price, source=rng.choice("AB"))
            for number, (clock, price, is_trade) in enumerate(ticks)
        ]
        events += rng.sample(events, 10)
        rng.shuffle(events)
        ledger = ledger_of(events)
        restarted = Ledger(entries=ledger.entries())
        for since in (f"10:00:{second:02}" for second in range(0, 32, 3)):
            prices = [price for clock, price, _ in ticks if clock >= since]
            expected = (min(prices), max(prices)) if prices else None
            assert range_of(ledger, since) == range_of(restarted, since) == expected


def test_absurd_ticks_and_cancelled_trades_set_no_extreme():
    events = [
        quote(f"{TODAY} 10:00", "PETR4", "price", 31),
        quote(f"{TODAY} 10:01", "PETR4", "price", 3100),
        quote(f"{TODAY} 10:02", "PETR4", "price", 30),
        trade(f"{TODAY} 10:03", "PETR4", 1, 0.3),
        trade(f"{TODAY} 10:04", "PETR4", 2, 29),
        trade(f"{TODAY} 10:05", "PETR4", 3, 35),
        Trade(moment(f"{TODAY} 10:06"), "PETR4", "3", cancelled=True),
        closing(TODAY, "PETR4", "high", 3100),
    ]
    assert range_of(ledger_of(YESTERDAY + events)) == (29, 31)


def test_official_low_and_high_count_only_from_the_opening():
    official = {"price": 30, "low": 28, "high": 33}
    ledger = ledger_of([closing(TODAY, "PETR4", *each) for each in official.items()])
    assert range_of(ledger, "09:00") == (28, 33)
    assert range_of(ledger, "11:00") == (30, 30)
