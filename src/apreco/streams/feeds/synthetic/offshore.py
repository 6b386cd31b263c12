"""A synthetic fund that invests abroad, and the exchange rates that convert it."""

import datetime as dt

from apreco.schemas.base import CLOSING_TIME, at
from apreco.schemas.events import Curve, Event, Instrument
from apreco.schemas.terms import Cds, ForeignCash, OffshoreBond, OffshoreEquity, Terms
from apreco.streams.feeds.synthetic.segment import (
    SOURCE,
    YESTERDAY,
    Segment,
    closed_at,
    holding,
    quote,
)

_START, _MATURITY = dt.date(2025, 6, 20), dt.date(2030, 12, 20)
_BOOK: dict[str, tuple[Terms, float]] = {
    "SYNTH ADR": (OffshoreEquity(currency="USD", exchange="XNYS"), 20_000),
    "SYNTH AG": (OffshoreEquity(currency="EUR", exchange="XETR"), 5000),
    "SYNTH GLOBAL 30": (
        OffshoreBond(
            currency="USD", type="global", face=1000, coupon=5.5, start=_START, maturity=_MATURITY
        ),
        2000,
    ),
    "SYNTH CDS 30": (
        Cds(
            currency="USD",
            notional=2e6,
            protection="bought",
            reference="SYNTH",
            spread=1.0,
            start=_START,
            maturity=_MATURITY,
        ),
        1,
    ),
    "USD:cash": (ForeignCash(currency="USD"), 100_000),
}
_PRICES = {
    "USDBRL": 5.25,
    "EURUSD": 1.18,
    "SYNTH ADR": 42.0,
    "SYNTH AG": 85.0,
    "SYNTH GLOBAL 30": 99.5,
}
_CURVES = {
    "RATES_USD": ((90, 3.65), (360, 3.5), (1800, 3.8)),
    "CDS_SYNTH": ((365, 0.5), (1096, 0.95), (1826, 1.4)),
}


def _curves(now: dt.datetime, closing: bool) -> list[Event]:
    return [Curve(now, *each, SOURCE, closing, "linear_360") for each in _CURVES.items()]


class Abroad(Segment):
    share_of_ticks = 0.05

    def history(self) -> list[Event]:
        return [
            *(Instrument(name, terms, source=SOURCE) for name, (terms, _) in _BOOK.items()),
            *(holding("OFFSHORE", name, quantity) for name, (_, quantity) in _BOOK.items()),
            *(closed_at(symbol, "price", price) for symbol, price in _PRICES.items()),
            *_curves(at(YESTERDAY, CLOSING_TIME), closing=True),
        ]

    def opening(self, now: dt.datetime) -> list[Event]:
        return [*_curves(now, closing=False), *(self._move(symbol, now) for symbol in _PRICES)]

    def tick(self, now: dt.datetime) -> list[Event]:
        return [self._move(self.random.choice(list(_PRICES)), now)]

    def _move(self, symbol: str, now: dt.datetime) -> Event:
        price = _PRICES[symbol] * (1 + self.walk(symbol) / 10_000)
        return quote(now, symbol, "price", round(price, 4))
