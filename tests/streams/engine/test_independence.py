"""No mark depends on who holds what, nor on which unquoted instruments are in the book."""

import json
import os
import random

import pytest
from msgspec import structs

from apreco.schemas.codec import encode
from apreco.schemas.rows import Mark
from apreco.schemas.terms import CommodityForward
from tests.streams.engine import every_product
from tests.streams.engine.every_product import TODAY, YESTERDAY
from tests.support import (
    close_of,
    closing,
    day,
    fixing,
    instrument,
    marks_of,
    position,
    quote,
    rows_in,
)

CONTRACTS = ("DI1", "DAP", "DDI", "FRC", "DOL", "WDO", "IND", "WIN", "OC1", "EUR", "BGI")
UNQUOTED = [
    *(contract + month for contract in CONTRACTS for month in ("H26", "M26", "Q26", "F28", "K31")),
    *(f"{bond}-{year}-01-01" for bond in ("LTN", "NTN-F", "NTN-C") for year in (2027, 2030, 2035)),
    *(f"{bond}-{year}-08-15" for bond in ("NTN-B", "NTN-B-P", "LFT") for year in (2028, 2040)),
]


def prices(events):
    return {row.instrument: timeless(row) for row in rows_in(close_of(events), Mark)}


def timeless(mark):
    return structs.replace(mark, time=None, version=0)


def with_gaps(rng, events):
    """Fewer quotes and curves, so that the lower rungs and the contracts' own curves serve."""
    kept = {"quote": 0.75, "curve": rng.choice((0, 0.5))}
    return [each for each in events if rng.random() < kept.get(each["type"], 1)]


def new_copies(rng):
    """Terms like those in the book, with another strike if they have one, and never quoted."""
    for each in rng.sample(every_product.INSTRUMENTS, 25):
        terms = dict(each["terms"])
        if "strike" in terms:
            terms["strike"] *= 1.05
        yield {"type": "instrument", "id": f"COPY OF {each['id']}", "terms": terms}


@pytest.mark.parametrize("seed", range(*map(int, os.environ.get("APRECO_SEEDS", "2:6").split(":"))))
def test_other_funds_and_unquoted_instruments_change_no_mark(seed):
    rng = random.Random(seed)
    events = with_gaps(rng, every_product.events())
    alone = prices(events)
    names = [name for name in rng.sample(UNQUOTED, 40) if name not in alone]
    names += rng.sample(sorted(set(alone) - {"PETRC30"}), 20)  # Its liquidity starts at purchase.
    others = [position(rng.choice((YESTERDAY, TODAY)), "OTHER", name, 1.0) for name in names]
    beside = prices([*events, *json.loads(encode(others)), *new_copies(rng)])
    assert len(alone) > 60
    assert {name: beside.get(name) for name in alone} == alone


def test_an_unquoted_ddi_does_not_turn_a_dollar_future_into_a_coupon_curve():
    events = [
        fixing("PTAX_USD", YESTERDAY, 5.25),
        quote(TODAY, "DI1F27", "rate", 14),
        quote(TODAY, "DOLH26", "price", 5280),
        position(None, "F", "DOLF29", 1),
    ]
    beside = marks_of([*events, position(None, "OTHER", "DDIF28", 1)])
    assert beside["DOLF29"] == marks_of(events)["DOLF29"]


@pytest.mark.parametrize("symbol", ["INDM26", "LTN-2029-01-01"])
def test_a_close_that_only_a_holding_left_prices_nothing_that_is_written_on_it(symbol):
    forward = CommodityForward(forward=symbol, price=900.0, maturity=day("2026-05-04"))
    events = [closing(YESTERDAY, "DI1F31", "rate", 13), closing(YESTERDAY, "IBOV", "price", 18e4)]
    events += [instrument("NDF", forward), quote(TODAY, "DI1F31", "rate", 13)]
    beside = marks_of([*events, position(None, "OTHER", symbol, 1)])
    assert isinstance(beside[symbol], Mark)
    assert beside["NDF"] == marks_of(events)["NDF"]


def test_a_contract_that_closed_on_the_curve_is_no_pillar_the_next_day():
    events = [closing(YESTERDAY, name, "rate", 13) for name in ("DI1F27", "DI1F31")]
    events += [quote(TODAY, "DI1F27", "rate", 14), position(None, "F", "LTN-2029-01-01", 1)]
    beside = marks_of([*events, position(None, "OTHER", "DI1F29", 1)])
    assert beside["LTN-2029-01-01"].pu == marks_of(events)["LTN-2029-01-01"].pu
