"""Synthetic shares and their options, with the demo's two incidents."""

import datetime as dt
import math
from itertools import count, product
from random import Random
from typing import Literal

import numpy as np

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, calendar_on
from apreco.pricers.models.black import Contracts, european
from apreco.schemas.events import Event, Instrument, Trade
from apreco.schemas.terms import EquityOption
from apreco.streams.feeds.synthetic.segment import (
    SOURCE,
    TODAY,
    YESTERDAY,
    Segment,
    closed_at,
    holding,
    quote,
)

_CLOSES = {"SINT3": 30.0, "FICT4": 55.0, "DEMO3": 12.0, "TEST11": 110.0}
_UNDERLYINGS = ("SINT3", "FICT4")
_EXPIRIES = {dt.date(2026, 3, 20): "CO", dt.date(2026, 4, 17): "DP"}
"""With the month's letters for a call and for a put."""
_RIGHTS: tuple[Literal["call", "put"], ...] = ("call", "put")
_RATE = math.log(1.146)

BROKEN_SHARE = "DEMO3"
WAKING_OPTION = "SINTD33"


class Shares(Segment):
    share_of_ticks = 0.55

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._prices = dict(_CLOSES)
        self._trade_ids = count(1)
        self._options: dict[str, EquityOption] = {}
        for share, expiry, step, right in product(_UNDERLYINGS, _EXPIRIES, range(-3, 4), _RIGHTS):
            strike = round(_CLOSES[share] * (1 + step / 30))
            name = f"{share[:4]}{_EXPIRIES[expiry][right == 'put']}{strike}"
            self._options[name] = EquityOption(share, right, float(strike), expiry)
        self._liquid = [name for name in self._options if name[4] in "CO"]

    def history(self) -> list[Event]:
        events: list[Event] = []
        for share, price in _CLOSES.items():
            events += [closed_at(share, "price", price), holding("EQUITY", share, 20_000)]
        for name, terms in self._options.items():
            events += [
                Instrument(name, terms, source=SOURCE),
                holding("EQUITY", name, self.random.randrange(-50, 90) * 100 or 100),
                closed_at(name, "price", self._premium(name, YESTERDAY)),
                closed_at(name, "trades", 150 if name in self._liquid else 8),
            ]
        return events

    def opening(self, now: dt.datetime) -> list[Event]:
        events = [self._move(share, now) for share in _CLOSES]
        for name in self._liquid:
            events += [quote(now, name, "trades", 25), self._trade(name, now)]
        return events

    def tick(self, now: dt.datetime) -> list[Event]:
        if self.random.random() < 0.5:
            return [self._move(self.random.choice(list(_CLOSES)), now)]
        return [self._trade(self.random.choice(self._liquid), now)]

    def price_break(self, now: dt.datetime) -> list[Event]:
        """A share gaps 15%. It drifts back, and its alert then resolves."""
        self._prices[BROKEN_SHARE] *= 1.15
        return [self._move(BROKEN_SHARE, now)]

    def burst_of_trades(self, now: dt.datetime) -> list[Event]:
        """An illiquid option trades enough to turn liquid at once."""
        return [self._trade(WAKING_OPTION, now) for _ in range(95)]

    def _move(self, share: str, now: dt.datetime) -> Event:
        pull = math.log(_CLOSES[share] / self._prices[share]) / 60
        self._prices[share] *= math.exp(self.random.gauss(pull, 0.0012))
        return self._deal(share, now, round(self._prices[share], 2))

    def _trade(self, option: str, now: dt.datetime) -> Event:
        return self._deal(option, now, self._premium(option, TODAY))

    def _deal(self, symbol: str, now: dt.datetime, price: float) -> Event:
        quantity = 100.0 * self.random.randrange(1, 20)
        return Trade(now, symbol, str(next(self._trade_ids)), price, quantity, source=SOURCE)

    def _premium(self, option: str, day: dt.date) -> float:
        terms = self._options[option]
        spot = round(self._prices[terms.underlying], 2)
        years = calendar_on(day).business_days(day, terms.expiry) / DAYS_PER_YEAR
        moneyness = math.log(terms.strike / spot)
        vol = 0.32 - 0.25 * moneyness + 0.9 * moneyness**2 + self.random.gauss(0, 0.002)
        sign = 1.0 if terms.right == "call" else -1.0
        figures = (sign, spot, terms.strike, years, _RATE, False, False)
        contract = Contracts._make(np.array([each]) for each in figures)
        return max(round(float(european(contract, np.array([vol])).price[0]), 2), 0.01)
