"""Where offshore and unlisted products meet the rules for those of B3."""

import json

import pytest

from apreco.schemas.codec import decode_record
from apreco.schemas.events import Instrument
from apreco.schemas.rows import Alert, Liquidity, Payment
from tests.pricers.products.offshore.abroad import define
from tests.pricers.products.swaps.markets import (
    MATURITY,
    NOTIONAL,
    START,
    TODAY,
    defined,
    quotes,
    swap,
)
from tests.streams.engine import every_product
from tests.support import close_of, closing, fixing, marks_of, position

ABROAD = [
    define("ACME", "offshore_equity", exchange="XNYS", multiplier=2),
    closing(TODAY, "ACME", "price", 200),
    closing(TODAY, "X", "vol", 30),
    *quotes(),
]
CALL = {"right": "call", "strike": 200, "expiry": MATURITY}
LIFE = {"start": START, "maturity": MATURITY}
TOUCHED = {"kind": "down_and_out", "level": 900, "initial": 1000, "start": f"{TODAY}T09:00:00Z"}
FIXED = {"indexer": "PRE", "rate": 0}
SHARE_LEG = {"indexer": "EQUITY", "symbol": "ACME", "initial": 160}
RIGHT = {"underlying": "ACME", "shares": 1, "price": 200, "date": MATURITY}


@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "equity_option", "underlying": "ACME", **CALL},
        {"kind": "index_option", "underlying": "ACME", **CALL},
        {"kind": "subscription_right", "underlying": "ACME", "to": "other", **CALL},
        {"kind": "flexible_option", "underlying": "ACME", **CALL},
        {"kind": "flexible_option", "underlying": "ACME", "barrier": TOUCHED, **CALL},
        {"kind": "future_option", "future": "ACME", **CALL},
        {"kind": "certificate", "basket": [["ACME", 1]], "expiry": MATURITY},
        {"kind": "equity_forward", "underlying": "ACME", "price": 200, **LIFE},
        {"kind": "commodity_forward", "forward": "ACME", "price": 200, "maturity": MATURITY},
        {"kind": "swap", "notional": 1, "receive": SHARE_LEG, "pay": FIXED, **LIFE},
        {"kind": "subscription_receipt", "underlying": "ACME"},
        {"kind": "credit", "indexer": "PRE", "rate": 9, "face": 1, "conversion": RIGHT, **LIFE},
    ],
    ids=lambda terms: terms["kind"],
)
def test_a_foreign_price_is_never_taken_for_reais(terms):
    row = marks_of([*ABROAD, defined("X", terms)])["X"]
    assert "ACME is quoted in USD, not in BRL" in row.reason


def test_nor_is_that_of_a_b3_future_in_dollars():
    terms = {"kind": "commodity_forward", "forward": "ICFZ26", "price": 390, "maturity": MATURITY}
    events = [*ABROAD, closing(TODAY, "ICFZ26", "price", 400), defined("X", terms)]
    assert "ICFZ26 is quoted in USD, not in BRL" in marks_of(events)["X"].reason


def test_a_leg_in_the_shares_currency_converts_it_once_alive_and_at_maturity():
    leg = SHARE_LEG | {"currency": "USD", "initial_fx": 5}
    events = [*ABROAD, swap(leg, FIXED, maturity="2026-02-09"), fixing("PTAX_USD", TODAY, 5.28)]
    expected = NOTIONAL * 200 / 160 * 5.28 / 5
    assert marks_of(events)["S"].receive_leg == pytest.approx(expected)
    rows = close_of([*events, position(TODAY, "F", "S", 1.0), *quotes("2026-02-09")]).rows
    [paid] = (row.amount for row in rows if isinstance(row, Payment))
    assert paid == pytest.approx(expected - NOTIONAL)


def test_only_what_b3_lists_has_a_state_of_liquidity():
    events, _ = decode_record(json.dumps(every_product.INSTRUMENTS).encode())
    events += [closing(TODAY, "PETR4", "price", 30)]
    names = [each.id for each in events if isinstance(each, Instrument)]
    listed = {"PETRC30", "PETRP32", "PETR2", "IBOVC", "ABCD9", "DOLN26C005500"}
    listed |= {"BGIV26C033000", "IDIF27P560000", "D12N26C001350"}

    def close_holding(held):
        rows = close_of([*events, *(position(TODAY, "F", name, 1.0) for name in held)]).rows
        rules = {row.rule for row in rows if isinstance(row, Alert)}
        tracked = {row.instrument for row in rows if isinstance(row, Liquidity)}
        return tracked, "no_trade_data" in rules

    assert close_holding(names) == (listed, True)
    assert close_holding(sorted(set(names) - listed)) == (set(), False)
