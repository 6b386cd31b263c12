"""Synthetic dollar and index futures, the dollar coupon, and forwards on them and on shares."""

import datetime as dt

from apreco.schemas.events import Event, Fixing, Instrument
from apreco.schemas.terms import (
    Box,
    CommodityForward,
    CurrencyForward,
    EquityForward,
    EquityForwardSale,
    Terms,
)
from apreco.streams.feeds.synthetic.segment import (
    SOURCE,
    YESTERDAY,
    Segment,
    closed_at,
    holding,
    quote,
)

_PTAX = {dt.date(2026, 2, 4): 5.25, YESTERDAY: 5.25}
_PRICES = {"DOLH26": (5276.0, 0.5), "INDJ26": (185_000.0, 10.0), "BGIK26": (330.0, 0.05)}
"""Yesterday's settlement, and the size of a tick."""
_COUPONS = {"FRCN26": 4.85, "FRCF27": 4.75, "FRCF28": 4.7, "FRCF29": 4.8, "FRCF31": 5.2}
_DERIVED = ("DDIH26", "DDIF27", "DDIF29", "DOLN26", "WDOH26")
"""These never tick: they follow the contracts above."""
_START, _MATURITY = dt.date(2026, 1, 20), dt.date(2026, 5, 4)
_FORWARDS: dict[str, tuple[Terms, float]] = {
    "NDF USD MAY26": (CurrencyForward("USD", 5.3, _MATURITY), 1_000_000),
    "NDF CATTLE MAY26": (CommodityForward("BGIK26", 325.0, _MATURITY), -3300),
    "TERMO SINT3": (EquityForward("SINT3", 30.5, _START, _MATURITY), 10_000),
    "TERMO SOLD FICT4": (EquityForwardSale("FICT4", 54, 56.1, _START, _MATURITY, spread=0.4), 5000),
    "BOX MAY26": (Box(10, 110, _MATURITY, percent=102), 2000),
}
_FUND = "DERIVATIVES"


class Currencies(Segment):
    share_of_ticks = 0.1

    def history(self) -> list[Event]:
        events: list[Event] = [Fixing("PTAX_USD", *each, source=SOURCE) for each in _PTAX.items()]
        events += [closed_at(ticker, "price", price) for ticker, (price, _) in _PRICES.items()]
        events += [closed_at(ticker, "rate", rate) for ticker, rate in _COUPONS.items()]
        events += [Instrument(name, terms, source=SOURCE) for name, (terms, _) in _FORWARDS.items()]
        events += [holding(_FUND, name, quantity) for name, (_, quantity) in _FORWARDS.items()]
        futures = (*_PRICES, *_DERIVED)
        return events + [
            holding(_FUND, each, self.random.choice((-20, 10, 50))) for each in futures
        ]

    def opening(self, now: dt.datetime) -> list[Event]:
        coupons = [quote(now, ticker, "rate", rate) for ticker, rate in _COUPONS.items()]
        return [*coupons, *(self._move(ticker, now) for ticker in _PRICES)]

    def tick(self, now: dt.datetime) -> list[Event]:
        if self.random.random() < 0.8:
            return [self._move(self.random.choice(list(_PRICES)), now)]
        ticker = self.random.choice(list(_COUPONS))
        rate = _COUPONS[ticker] + self.random.choice((-0.01, 0, 0.01))
        return [quote(now, ticker, "rate", round(rate, 2))]

    def _move(self, ticker: str, now: dt.datetime) -> Event:
        close, tick = _PRICES[ticker]
        return quote(now, ticker, "price", round(close + tick * self.walk(ticker), 2))
