"""B3's futures on bitcoin, ether and solana."""

import pytest

from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.futures_contracts import expiry_of, future_of
from tests.support import closing, day, fixing, marks_of


@pytest.mark.parametrize(
    ("date", "ticker", "previous", "price", "reais_a_point"),
    [
        ("2025-06-13", "BITM25", 590_000, 591_000, 0.1),
        ("2026-01-12", "BITF26", 487_841.22, 495_156.05, 0.01),
        ("2026-01-12", "ETRF26", 3077.2, 3108.61, 0.25 * 5.4),
        ("2026-01-12", "SOLF26", 135.66, 140.325, 5 * 5.4),
    ],
)
def test_a_point_is_worth_the_contracts_coins(date, ticker, previous, price, reais_a_point):
    quotes = [closing(date, ticker, "previous", previous), closing(date, ticker, "price", price)]
    found = marks_of([*quotes, fixing("USD_D1", date, 5.4)])[ticker]
    assert found.pu == price
    assert found.adjustment == pytest.approx((price - previous) * reais_a_point, abs=0.01)


@pytest.mark.parametrize(
    ("ticker", "expiry"),
    [("BITQ25", "2025-08-29"), ("ETRV25", "2025-10-31"), ("SOLZ26", "2026-12-23")],
)
def test_they_expire_on_the_last_friday_or_the_session_before(ticker, expiry):
    assert expiry_of(future_of(ticker), calendar_on(day(expiry))) == day(expiry)
