import pytest

from apreco.schemas.terms import SubscriptionRight
from tests.pricers.products.structured.markets import EXPIRY, TODAY, market
from tests.support import closing, instrument, marks_of, quote, trade


def mark(*events, to="shares"):
    terms = SubscriptionRight("PETR4", "call", 25.0, EXPIRY, to=to)
    return marks_of([*market(), instrument("PETR2", terms), *events])["PETR2"]


def deals(*prices):
    count = closing(TODAY, "PETR2", "trades", 200)
    return [count, *(trade(TODAY, "PETR2", n, p, 100 * n) for n, p in enumerate(prices, start=1))]


def test_right_traded_under_its_intrinsic_value_keeps_its_spread_to_the_share():
    row = mark(*deals(4.0, 4.3), closing(TODAY, "PETR4", "price", 31))
    assert (row.source, row.pu) == ("share_less_spread", pytest.approx(31 - (26 + 2 * 25.7) / 3))


def test_right_traded_above_it_is_an_option():
    row = mark(*deals(7.0))
    assert (row.source, row.pu) == ("recent_trades_vol", pytest.approx(7.0))


def test_right_to_another_asset_goes_from_the_exchange_to_the_pool_to_its_intrinsic_value():
    pool = [
        quote(TODAY, "PETR2", "price", p, source=s) for s, p in zip("ABC", (4, 6, 9), strict=True)
    ]
    official = closing(TODAY, "PETR2", "price", 5.5, source="B3")
    rows = [mark(*events, to="other") for events in ([official, *pool], pool, pool[:2])]
    assert [(row.source, row.pu) for row in rows] == [
        ("exchange_price", 5.5),
        ("pool_median_price", 6),
        ("intrinsic_value", 5),
    ]
