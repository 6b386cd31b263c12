"""What one unit of a currency is worth in reais."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from apreco.pricers import sources
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Market, Missing, Need

_B3_SERIES = {"b3_d2": "USD_D2", "b3_d1": "USD_D1"}


class FxRate(NamedTuple):
    value: float
    fresh_until: float
    source: str
    day: date
    """When it was quoted or fixed; for a cross, the older of its two rates."""


class Ptax(Need[float], frozen=True):
    """The Central Bank's selling rate of one day."""

    currency: str
    day: date

    def build(self, market: Market) -> float:
        series = f"PTAX_{self.currency}"
        value = market.fixings(series).get(self.day)
        if value is None:
            raise Missing(f"no {series} fixing for {self.day}")
        if value <= 0:
            raise Missing(f"{series} of {self.day} is {value}, which is no exchange rate")
        return value

    def describe(self, value: float) -> str:
        return f"PTAX_{self.currency} of {self.day}: {value}"


def previous_ptax(currency: str, market: Market) -> float:
    """PTAX of the previous business day."""
    return market.get(Ptax(currency, market.calendar.before(market.date)))


class FxSpot(Need[FxRate], frozen=True):
    """The market's rate: of the newest day that has one, an official value before a tick.

    The dollar's sources are `USDBRL`, B3's D+2 and D+1 rates and PTAX. Another currency's are
    its pair with the real, its pair with the dollar either way round, and its PTAX.
    """

    currency: str

    def build(self, market: Market) -> FxRate:
        if self.currency == "BRL":
            return FxRate(1.0, ALL_DAY, "the real", market.date)
        quoted = _quoted(f"{self.currency}BRL", market)
        ptax = _fixed(f"PTAX_{self.currency}", market)
        if self.currency != "USD":
            crossed = _crossed(self.currency, FxSpot("USD"), market)
            return _newest(self.currency, [quoted, crossed, ptax], market)
        two_days, one_day = (_fixed(series, market) for series in _B3_SERIES.values())
        is_official = quoted and quoted.fresh_until == ALL_DAY
        best = [quoted, two_days] if is_official else [two_days, quoted]
        return _newest("USD", [*best, one_day, ptax], market)

    def describe(self, value: FxRate) -> str:
        return f"spot {self.currency}BRL: {value.value:.10g} ({value.source} of {value.day})"


class ConversionRate(Need[FxRate], frozen=True):
    """What converts a foreign amount: the policy's official rate or, until it is out, the spot.

    Other currencies go through the dollar, unless the policy says PTAX and theirs is out.
    """

    currency: str

    def build(self, market: Market) -> FxRate:
        choice = market.policy.prices.fx_conversion
        rates = []
        if choice == "ptax":
            rates.append(_fixed(f"PTAX_{self.currency}", market))
        elif self.currency == "USD":
            rates.append(_fixed(_B3_SERIES[choice], market))
        if self.currency not in ("USD", "BRL"):
            rates.append(_crossed(self.currency, ConversionRate("USD"), market))
        return _newest(self.currency, [*rates, market.get(FxSpot(self.currency))], market)

    def describe(self, value: FxRate) -> str:
        return f"{self.currency} converts at {value.value:.10g} ({value.source} of {value.day})"


def _newest(currency: str, rates: Iterable[FxRate | None], market: Market) -> FxRate:
    """Of two rates of the same day, the first."""
    best = max((rate for rate in rates if rate), key=lambda rate: rate.day, default=None)
    if best is None:
        cross = "" if currency == "USD" else f", no {currency}USD with a dollar rate"
        raise Missing(
            f"no {currency}BRL rate on {market.date} or lately:"
            f" no {currency}BRL quote{cross} and no PTAX_{currency} fixing"
        )
    return best


def _quoted(pair: str, market: Market) -> FxRate | None:
    override = market.override(pair)
    if override and override.field == "price" and override.value > 0:
        return FxRate(override.value, ALL_DAY, f"override of {pair}", market.date)
    if quote := market.quote(pair, "price"):
        return FxRate(quote.value, quote.fresh_until, pair, market.date)
    last = market.last_close(pair)
    return FxRate(last.pu, EARLIER_DAY, pair, last.quoted_on) if last and last.pu > 0 else None


def _fixed(series: str, market: Market) -> FxRate | None:
    """The latest fixing, unless it is older than the policy lets a price be."""
    values = market.fixings(series)
    day = max((day for day in values if day <= market.date), default=None)
    if day is None or values[day] <= 0:
        return None
    if (market.date - day).days > market.policy.prices.max_unquoted_days:
        return None
    return FxRate(values[day], ALL_DAY if day == market.date else EARLIER_DAY, series, day)


def _crossed(currency: str, dollar_need: Need[FxRate], market: Market) -> FxRate | None:
    in_dollars, per_dollar = _quoted(f"{currency}USD", market), _quoted(f"USD{currency}", market)
    if per_dollar and (in_dollars is None or per_dollar.day > in_dollars.day):
        in_dollars = per_dollar._replace(value=1 / per_dollar.value)
    if in_dollars is None or (dollar := sources.if_known(dollar_need, market)) is None:
        return None
    return FxRate(
        in_dollars.value * dollar.value,
        min(in_dollars.fresh_until, dollar.fresh_until),
        f"{in_dollars.source} and {dollar.source}",
        min(in_dollars.day, dollar.day),
    )
