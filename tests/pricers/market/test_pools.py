"""Several sources for one paper: the publisher decides, or else the pool (BNY 6.2.3, 7.2.3)."""

import pytest

from apreco.schemas.events import Clock
from apreco.schemas.terms import CreditWithoutTerms, Quota
from tests.pricers.products.credit.papers import TODAY, ahead, paper
from tests.support import closing, instrument, marks_of, moment, position, quote, trade

EVE, LTN = ahead(-1), "LTN-2029-01-01"
NOTE = paper(indexer="PRE", rate=10, start=ahead(-40), maturity=ahead(252))
PUBLISHED = [NOTE, closing(EVE, "P", "rate", 12, source="ANBIMA")]


def brokers(symbol, field, *values, hour=17, **more):
    """Each speaks after the one before."""
    return [
        quote(f"{TODAY} {hour}:{n:02}", symbol, field, value, source=f"{hour} {n}", **more)
        for n, value in enumerate(values)
    ]


def outcome(symbol, *events, figure="rate"):
    mark = marks_of(events)[symbol]
    return mark.source, getattr(mark, figure)


@pytest.mark.parametrize("is_closing", [False, True])
@pytest.mark.parametrize("symbol", [LTN, "NTN-F-2029-01-01", "P"])
def test_the_pools_median_outranks_the_last_broker(symbol, is_closing):
    pool = brokers(symbol, "rate", 12.0, 12.2, 12.1, 12.9, 14, closing=is_closing)
    assert outcome(symbol, *PUBLISHED, *pool) == ("consensus", 12.2)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("symbol", [LTN, "P"])
def test_anbimas_close_outranks_later_brokers(symbol, count):
    late = brokers(symbol, "rate", *[13] * count, hour=19, closing=True)
    official = closing(TODAY, symbol, "rate", 12.5, source="ANBIMA")
    assert outcome(symbol, NOTE, official, *late) == ("own_rate", 12.5)


@pytest.mark.parametrize(
    ("terms", "source"),
    [(CreditWithoutTerms(), "consensus"), (Quota(product="FIDC"), "pool_median")],
)
def test_what_is_quoted_only_in_price_has_a_pool_too(terms, source):
    pool = brokers("X", "price", 990, 991, 700, closing=True)
    assert outcome("X", instrument("X", terms), *pool, figure="pu") == (source, 990)


def test_a_bonds_stale_quotes_make_no_quorum():
    events = [*brokers(LTN, "rate", 12, 12, hour=10), *brokers(LTN, "rate", 12.4)]
    assert outcome(LTN, *events) == ("own_rate", 12.4)


def test_a_stray_broker_does_not_move_the_neighbours():
    strip = position(None, "F", "LTN-2029-07-01", 1)
    events = [*brokers(LTN, "rate", 12, 12, 13), quote(TODAY, "LTN-2030-01-01", "rate", 12), strip]
    assert outcome("LTN-2029-07-01", *events) == ("interpolated", 12)


def test_a_sizeable_trade_outranks_yesterdays_published_rate_and_thin_evidence_does_not():
    small, large = (trade(TODAY, "P", 1, 500, quantity, otc=True) for quantity in (10, 20_000))
    assert outcome("P", *PUBLISHED, large, figure="pu") == ("consensus", pytest.approx(500))
    assert outcome("P", *PUBLISHED, small) == ("last_published", 12)
    assert outcome("P", *PUBLISHED, *brokers("P", "rate", 20, 21)) == ("last_published", 12)


def test_an_old_trade_does_not_undo_a_later_consensus():
    old = trade(ahead(-5), "P", 1, 1000, 20_000, otc=True)
    events = [*PUBLISHED, old, *brokers("P", "rate", 30, 30, 30)]
    assert outcome("P", *events) == outcome("P", *events, Clock(moment(ahead(1))))
    assert outcome("P", *events) == ("consensus", 30)
