"""What options are written on, and how the forward of each is found.

A DI1 option has time in calendar days over 360. With PU1 and PU2 at the two expiries, and K the
strike's growth between them, its premium is PU2 / K × Black(PU1 / PU2 − 1, K − 1).
"""

from datetime import date

import numpy as np

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, add_months
from apreco.pricers.conventions.expiries import first_day
from apreco.pricers.conventions.futures_contracts import ticker_of
from apreco.pricers.market import ALL_DAY, Market, Missing, Need
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.forwards import Asset, Forward, ForwardOf
from apreco.pricers.market.futures import prices
from apreco.pricers.market.fx.b3_close import closing_dollar
from apreco.pricers.market.fx.forward import FxForward
from apreco.pricers.market.fx.rates import FxSpot, Ptax, previous_ptax
from apreco.pricers.market.indexes.overnight import OvernightFactor
from apreco.pricers.market.spot import Spot
from apreco.schemas.base import check_dates

_DI1_SURFACES = {3: "D11", 6: "D12", 12: "D13"}


def _days(day: date, market: Market) -> int:
    return market.calendar.business_days(market.date, day) if day > market.date else 0


def _in_reais(day: date, market: Market) -> Forward:
    """One real that is paid on `day`."""
    if not (days := _days(day, market)):
        return Forward(1.0, 1.0)
    curve, at = market.get(DI_CURVE), np.array([days])
    discount, fresh_until = float(curve.discount(at)[0]), float(curve.fresh_until(at)[0])
    return Forward(1.0, 1.0, discount, days / DAYS_PER_YEAR, fresh_until)


def _priced(spot: float, fresh_until: float, expiry: date, market: Market, grows: bool) -> Forward:
    cash = _in_reais(expiry, market)
    price = spot / cash.discount if grows else spot
    return cash._replace(spot=spot, price=price, fresh_until=min(fresh_until, cash.fresh_until))


class Share(Asset, frozen=True):
    """A share, an index or gold, with no yield: strikes are protected from dividends."""

    rests_on_forward = False
    ticker: str

    @property
    def symbol(self) -> str:
        return self.ticker

    def forward(self, expiry: date, market: Market) -> Forward:
        return _priced(*market.get(Spot(self.ticker)), expiry, market, grows=True)


class FuturePrice(Asset, frozen=True):
    grows_with_rate = False
    ticker: str
    currency: str = "BRL"

    @property
    def symbol(self) -> str:
        return self.ticker

    @property
    def surface(self) -> str:
        contract = self.ticker[:3]
        return "IBOV" if contract in ("IND", "WIN") else contract

    def forward(self, expiry: date, market: Market) -> Forward:
        price = market.get(prices.FuturePrice(self.ticker, self.currency))
        return _priced(*price, expiry, market, grows=False)


class Idi(Asset, frozen=True):
    series: str

    @property
    def symbol(self) -> str:
        return self.series

    @property
    def surface(self) -> str:
        return "IDI"

    def forward(self, expiry: date, market: Market) -> Forward:
        index = market.get(_IdiToday(self.series))[0]
        forward = _priced(index, ALL_DAY, expiry, market, grows=True)
        return forward._replace(is_fixed=not forward.years)

    def fixing(self, expiry: date, market: Market) -> float | None:
        """Today's CDI is the last that the index accrues."""
        day = market.calendar.after(market.date)
        if published := market.fixings(self.series).get(day):
            return published
        if market.date not in market.fixings("CDI"):
            return None
        factor = float(market.get(OvernightFactor("CDI", market.date, day)).factor)
        return round(market.get(_IdiToday(self.series))[0] * factor, 2)

    def estimated(self, market: Market) -> str | None:
        return market.get(_IdiToday(self.series))[1]


class _IdiToday(Need[tuple[float, str | None]], frozen=True):
    """As published or, until it is, the last published value accrued by CDI."""

    series: str

    def build(self, market: Market) -> tuple[float, str | None]:
        values = market.fixings(self.series)
        since = max((day for day in values if day <= market.date), default=None)
        if since is None:
            raise Missing(f"no {self.series} fixing up to {market.date}")
        if since == market.date:
            return values[since], None
        accrual = market.get(OvernightFactor("CDI", since, market.date))
        return round(values[since] * float(accrual.factor), 2), accrual.estimated

    def describe(self, value: tuple[float, str | None]) -> str:
        return f"{self.series}: {value[0]}"


class Di1Rate(Asset, frozen=True):
    """The linear forward rate, in % a year, from an option's expiry to its future's."""

    grows_with_rate = False
    months: int | None

    @property
    def symbol(self) -> str:
        return f"the DI rate of {self.months} months"

    @property
    def surface(self) -> str:
        return _DI1_SURFACES.get(self.months or 0, "D14")

    def forward(self, expiry: date, market: Market) -> Forward:
        if self.months is None:
            raise Missing("its terms do not give the months from its expiry to its DI1 future's")
        month = add_months(expiry.replace(day=1), self.months)
        check_dates(month)
        end = market.calendar.following(month)
        near, far = _in_reais(expiry, market), _in_reais(end, market)
        period = (_days(end, market) - _days(expiry, market)) / DAYS_PER_YEAR
        rate = 100 * (near.discount / far.discount - 1) / period
        years = max((expiry - market.date).days, 0) / 360  # As B3's premiums show.
        fresh_until = min(near.fresh_until, far.fresh_until)
        return Forward(rate, rate, near.discount, years, fresh_until, period=period)


class Cash(Asset, frozen=True):
    """A fixed amount."""

    grows_with_rate = False
    currency: str = "BRL"

    @property
    def symbol(self) -> str:
        return self.currency

    def forward(self, expiry: date, market: Market) -> Forward:
        if self.currency == "BRL" or expiry <= market.date:
            return _in_reais(expiry, market)
        pair = market.get(ForwardOf(Pair(self.currency, "BRL"), expiry))
        return pair._replace(spot=1.0, price=1.0, discount=pair.discount * pair.price / pair.spot)


class Pair(Asset, frozen=True):
    """The price of `base` in `currency`, from the forward of each against the real."""

    rests_on_forward = False
    base: str
    currency: str = "BRL"

    @property
    def symbol(self) -> str:
        return self.base + self.currency

    def forward(self, expiry: date, market: Market) -> Forward:
        if self.currency == "BRL":
            forward = _against_real(self.base, expiry, market)
            if self.base == "USD" and forward.years and (b3 := closing_dollar(expiry, market)):
                return forward._replace(future=_dollar_future(expiry, market), **b3._asdict())
            return forward
        base, other = (_against_real(each, expiry, market) for each in (self.base, self.currency))
        return other._replace(
            spot=base.spot / other.spot,
            price=base.price / other.price,
            discount=other.discount * other.price / other.spot,
            fresh_until=min(base.fresh_until, other.fresh_until, other.spot_fresh_until),
            spot_fresh_until=base.spot_fresh_until,
            is_fixed=base.is_fixed,
        )

    def fixing(self, expiry: date, market: Market) -> float | None:
        base, other = (
            1.0 if each == "BRL" else sources.if_known(Ptax(each, market.date), market)
            for each in (self.base, self.currency)
        )
        return base / other if base and other else None


def is_fixed(asset: Asset, expiry: date, market: Market) -> bool:
    """Whether an option on the asset has no time value left."""
    if expiry <= market.date:
        return True
    return expiry <= market.calendar.after(market.date) and bool(asset.fixing(expiry, market))


class _FixedForward(ForwardOf, frozen=True):
    """From the fixing to the expiry, a payoff is known and is only discounted."""

    def build(self, market: Market) -> Forward:
        if (fixing := self.asset.fixing(self.expiry, market)) is None:
            raise Missing(f"no fixing of {self.asset.symbol} for {self.expiry}")
        cash = Cash(self.asset.currency) if isinstance(self.asset, Pair) else Cash()
        paid = market.get(ForwardOf(cash, self.expiry))
        return paid._replace(spot=fixing, price=fixing, years=0.0, is_fixed=True)


def forward_of(asset: Asset, expiry: date, market: Market) -> ForwardOf:
    """The market of an option's own expiry, which is its fixing once that is out."""
    awaits_expiry = expiry > market.date and is_fixed(asset, expiry, market)
    return (_FixedForward if awaits_expiry else ForwardOf)(asset, expiry)


def _dollar_future(expiry: date, market: Market) -> float:
    """Of one dollar: the settlement, or what B3 would derive for a future of that expiry."""
    settlement = market.quote(ticker_of("DOL", expiry), "price")
    if (
        settlement
        and settlement.closing
        and expiry == first_day(expiry.replace(day=1), market.calendar)
    ):
        return settlement.value / 1000
    days = np.array([_days(expiry, market)]), np.array([(expiry - market.date).days])
    return float(prices.dollar_prices(market.get(FxForward("USD")), *days)[0]) / 1000


def _against_real(currency: str, expiry: date, market: Market) -> Forward:
    cash = _in_reais(expiry, market)
    if currency == "BRL":
        return cash
    if not cash.years:
        ptax = previous_ptax(currency, market)
        return Forward(ptax, ptax, is_fixed=True)
    curve, spot = market.get(FxForward(currency)), market.get(FxSpot(currency))
    days = np.array([_days(expiry, market)]), np.array([(expiry - market.date).days])
    return cash._replace(
        spot=spot.value,
        price=float(curve.price(*days)[0]),
        fresh_until=float(curve.fresh_until(*days)[0]),
        spot_fresh_until=spot.fresh_until,
    )
