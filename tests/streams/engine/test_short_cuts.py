"""What the engine skips or shares changes no result. Data is synthetic."""

import json
import math
import random
from datetime import date
from typing import get_args

import pytest

from apreco.pricers import registry
from apreco.pricers.market import Listed
from apreco.pricers.market.absurd_ticks import plain_range
from apreco.schemas.codec import decode_record
from apreco.schemas.events import Instrument, QuoteField
from apreco.schemas.policy import Limits
from apreco.streams.engine.inputs.quarantine.rules import why_absurd
from apreco.streams.engine.pricing import waterfall
from tests.streams.engine import every_product
from tests.support import ledger_of

_MARKET = ("quote", "trade", "curve", "vol_grid")


def day_of(events):
    decoded, _ = decode_record(json.dumps(events).encode())
    return ledger_of(decoded).cycle().day


def thinned(chance):
    """Every product, some with unquoted twins to be grouped with, on part of the market."""
    share = chance.choice((0.6, 0.8, 0.95))
    events = [
        x for x in every_product.events() if x["type"] not in _MARKET or chance.random() < share
    ]
    for twin in "AB":
        events += (each | {"id": each["id"] + twin} for each in every_product.INSTRUMENTS)
    return events


@pytest.mark.parametrize("seed", range(6))
def test_short_cuts_give_the_basis_of_a_trace_that_takes_none(seed):
    day = day_of(thinned(random.Random(seed)))
    bases, sources = day.bases, set()
    for name, listed in day.market.listing.book.items():
        if not isinstance(listed, Listed):
            continue
        slot, market = day.marks.slots[name], day.market.aside()
        basis, source = waterfall.trace(listed, market).basis, bases.sources[bases.source_of[slot]]
        assert source.given == (basis.given if basis else ""), name
        if basis:
            value, label = bases.value[slot], source.label
            assert (None if math.isnan(value) else value) == basis.number, name
            assert (bases.fresh_until[slot], label.estimated, label.currency) == basis[2:], name
            sources.add(source.label.source)
    assert len(sources) > 15


def test_no_product_refuses_a_tick_that_the_control_agent_leaves_unscreened():
    events, _ = decode_record(json.dumps(every_product.INSTRUMENTS).encode())
    terms = [each.terms for each in events if isinstance(each, Instrument)]
    terms += map(registry.terms_of, ("DI1F27", "DDIF27", "WDOH26", "LTN-2029-01-01"))
    narrowest, today = Limits(absurd_factor=4), date(2026, 2, 6)
    for each in terms:
        for field in get_args(QuoteField):
            low, high = plain_range(field)
            for value in (low + 1e-9, min(high, 1e12) - 1e-3):
                for usual in (None, value / 2, value * 2):
                    judged = registry.family_of(each), each, field, narrowest, today
                    assert why_absurd(*judged, value, usual) is None, (each, field, value, usual)
