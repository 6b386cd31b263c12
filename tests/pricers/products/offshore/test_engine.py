"""The engine's laws, on a book with every offshore product."""

import math
import random
from pathlib import Path

import pytest

from apreco.schemas.codec import decode_record, encode
from apreco.schemas.rows import Mark, Valuation
from apreco.streams.engine.ledger import Ledger
from apreco.streams.engine.pricing.explain import explain
from tests.pricers.products.offshore.abroad import (
    EUR_RATES,
    SPREADS,
    TODAY,
    USD_RATES,
    define,
    grid,
    linear,
    plus,
)
from tests.support import (
    close_of,
    curve,
    feed,
    fixing,
    ledger_of,
    marks_of,
    position,
    quote,
    redelivered,
    republished,
    timeless,
)

EXPIRY = "2026-09-18"
LIFE = {"start": "2026-01-12", "maturity": "2031-01-13"}
CALL = {"underlying": "ACME", "exchange": "XNYS", "right": "call", "expiry": EXPIRY}
PAIR = {"base": "EUR", "notional": 1e6, "strike": 1.2}
SWAP = {"notional": 1e6, "receive": "fixed", "rate": 3.6, "index": "SOFR"}
BOOK = [
    define("ACME", "offshore_equity", exchange="XNYS"),
    define("AG", "offshore_equity", exchange="XETR", currency="EUR"),
    define("BTC", "crypto"),
    define("EUR:cash", "foreign_cash", currency="EUR"),
    define("ES", "offshore_future", exchange="XCME", multiplier=50, expiry=EXPIRY),
    define(
        "ESO", "offshore_future_option", **CALL | {"underlying": "ES"}, strike=6e3, multiplier=50
    ),
    *(
        define(f"C{k}", "offshore_option", **CALL, strike=k, multiplier=100)
        for k in (200, 210, 220)
    ),
    define(
        "P",
        "offshore_option",
        **CALL | {"right": "put"},
        strike=200,
        multiplier=100,
        style="american",
    ),
    define("FXO", "offshore_fx_option", **PAIR, right="put", expiry=EXPIRY),
    define("NDF", "offshore_ndf", **PAIR, maturity=EXPIRY, fixing="ECB", fixing_date=EXPIRY),
    define("BOND", "offshore_bond", type="global", face=1000, coupon=6, **LIFE),
    define("BILL", "offshore_bond", type="t_bill", face=100, start="2026-01-08", maturity=EXPIRY),
    define("CD", "offshore_deposit", face=1, rate=6, reference="BOND", reference_yield=5, **LIFE),
    define("IRS", "offshore_swap", **SWAP, **LIFE),
    define("SHORT", "offshore_swap", **SWAP, start="2026-01-12", maturity="2026-07-13"),
    define("CDS", "cds", notional=1e6, protection="sold", reference="BRAZIL", spread=1, **LIFE),
    define(
        *("CLN", "credit_linked_note"),
        **LIFE | {"face": 1000, "coupon": 5, "issuer_spread": 1, "reference": "BRAZIL"},
        options=[CALL | {"strike": 200, "quantity": 1}],
    ),
    *(fixing("SOFR", str(plus("2026-01-12", n)), 3.6) for n in range(25) if n % 7 < 5 and n != 7),
]
QUOTES = {
    **{(symbol, "price"): x for symbol, x in {"USDBRL": 5.25, "EURUSD": 1.18, "ACME": 195}.items()},
    **{(symbol, "price"): x for symbol, x in {"AG": 80, "BTC": 9e4, "ES": 6e3, "BOND": 99}.items()},
    ("C210", "bid"): 12,
    ("C210", "ask"): 13,
    ("C220", "bid"): 8,
    ("C220", "ask"): 9,
    ("BILL", "discount_rate"): 3.6,
    ("ES", "previous"): 5990,
    ("ESO", "vol"): 15,
}
CURVES = {"RATES_USD": USD_RATES, "RATES_EUR": EUR_RATES, "CDS_BRAZIL": SPREADS}


def ticks(rng, date, clock="10:00"):
    def moved(value):
        return round(value * rng.uniform(0.99, 1.01), 4)

    when = f"{date} {clock}"
    events = [quote(when, *key, moved(value)) for key, value in QUOTES.items()]
    for name, points in CURVES.items():
        points = {days: moved(x) if rng.random() < 0.3 else x for days, x in points.items()}
        events.append(curve(when, name, points, basis="linear_360"))
    events.append(curve(when, "EURUSD", {90: moved(1.19), 360: 1.2}, basis="forward_price"))
    return events


def grids(date):
    return [grid("EURUSD", EXPIRY, {1.1: 9, 1.3: 8}, date), grid("ACME", EXPIRY, {200: 30}, date)]


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    events = [*BOOK, *grids(TODAY)[: 1 + seed % 2]]
    for clock in ("10:00", "11:00", "15:30", "17:45"):
        events += [each for each in ticks(rng, TODAY, clock) if rng.random() < 0.8]
    stream = redelivered(rng, events, 30)
    ledger, done = Ledger(), 0
    while done < len(stream):
        size = rng.randint(1, 5)
        feed(ledger, stream[done : done + size])
        ledger.cycle()
        done += size
        if rng.random() < 0.3 or done >= len(stream):
            assert timeless(ledger.latest) == timeless(marks_of(stream[:done]))
    assert sum(isinstance(row, Mark) for row in ledger.latest.values()) >= 20


def live():
    ledger = ledger_of([*BOOK, *grids(TODAY), *ticks(random.Random(0), TODAY)])
    ledger.cycle()
    return ledger


def repriced(ledger, events):
    today = ledger.cycle().day
    assert feed(ledger, events) == []
    batches = today.reprice().batches
    return {each.resolved.instruments[row].id for each in batches for row in each.batch.rows}


def test_an_fx_tick_reprices_only_what_is_held_in_that_currency():
    ledger = live()
    yen = define("KK", "offshore_equity", exchange="XJPX", currency="JPY")
    republished(
        ledger, [yen, quote(TODAY, "KK", "price", 3000), quote(TODAY, "USDJPY", "price", 150)]
    )
    assert repriced(ledger, [quote(f"{TODAY} 10:01", "USDJPY", "price", 151)]) == {"KK", "USDJPY"}
    before = dict(ledger.latest)
    for name, mark in republished(
        ledger, [quote(f"{TODAY} 10:02", "USDBRL", "price", 5.4)]
    ).items():
        if mark.currency and name != "KK":
            assert mark.pu / mark.fx_rate == pytest.approx(before[name].pu / before[name].fx_rate)
            assert mark.fx_rate > before[name].fx_rate


def test_a_far_pillar_touches_only_what_has_a_flow_there():
    ledger = live()
    republished(ledger, [linear("RATES_USD", USD_RATES)])
    moved = linear("RATES_USD", USD_RATES | {1800: 3.9})
    assert repriced(ledger, [moved]) == {"IRS", "CDS", "CLN"}


def test_a_fund_closes_and_every_move_is_explained():
    rng, names = random.Random(1), [each.id for each in BOOK if hasattr(each, "terms")]
    events = [*BOOK, *(position(None, "F", name, 3) for name in names)]
    for date in ("2026-02-05", TODAY):
        events += [*ticks(rng, date), *grids(date)]
    [fund] = [row for row in close_of(events).rows if isinstance(row, Valuation)]
    assert fund.unpriced == 0
    ledger = ledger_of(events)
    today = ledger.cycle().day
    for name in names:
        explained = explain(today, ledger.latest[name])
        assert explained.working
        assert b"null" not in encode(explained.working)
        assert explained.move.parts.keys() == {"carry", "market", "fx"}
        assert math.fsum(explained.move.parts.values()) == pytest.approx(
            explained.move.change, abs=1e-6
        )


def test_a_contract_on_an_unknown_calendar_is_unpriced_and_says_so():
    swap = define("IRS", "offshore_swap", calendar="NOPE", **SWAP, **LIFE)
    events = [swap, position(None, "F", "IRS", 1), *ticks(random.Random(0), TODAY)]
    assert "no calendar is named NOPE" in close_of(events).prices["IRS"].reason


def test_the_manuals_examples_are_valid_events():
    page = Path(__file__).parents[4] / "docs" / "offshore.md"
    lines = [line for line in page.read_bytes().splitlines() if line.startswith(b'{"type"')]
    assert len(lines) > 15
    assert [problem for line in lines for problem in decode_record(line)[1]] == []
