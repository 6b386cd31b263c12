"""What a daily adjustment is counted from: the previous settlement, corrected to today.

The correction is the overnight rate's factor, cut at seven decimals, over the rise in PTAX (DDI,
DCO) or in the pro rata index (DAP, DDM). The result is rounded to the cent. A future on a share
follows its corporate actions. After our own close and B3's `previous` come `previous_rate`, which
is an estimate, and an older close.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from apreco.pricers.conventions.expiries import session_before
from apreco.pricers.conventions.futures_contracts import contract_of, expiry_of
from apreco.pricers.conventions.rounding import EXACT, cut_decimal, decimal_of, round_decimal
from apreco.pricers.market import LastClose, Market, Missing, Need, corporate_actions, fx
from apreco.pricers.market.futures.points import PointValue
from apreco.pricers.market.indexes.overnight import DiFactor
from apreco.pricers.models import b3_futures
from apreco.schemas.terms import Future


class Settled(NamedTuple):
    """The close of the last session. A day with no session hands it on, in `Block.keep`."""

    day: date
    pu: float
    point_value: float | None
    adjustment: float | None

    def figures(self) -> Mapping[str, float | None]:
        return {
            "settled_on": self.day.toordinal(),
            "settlement": self.pu,
            "settled_point_value": self.point_value,
            "settled_adjustment": self.adjustment,
        }


def settled(last: LastClose | None) -> Settled | None:
    if last is None:
        return None
    figures = last.figures
    if "settled_on" not in figures:
        return Settled(last.date, last.pu, figures.get("point_value"), figures.get("adjustment"))
    return Settled(
        date.fromordinal(int(figures["settled_on"])),
        figures["settlement"],
        figures.get("settled_point_value"),
        figures.get("settled_adjustment"),
    )


def closed_last_session(ticker: str, market: Market) -> bool:
    last = settled(market.last_close(ticker))
    return last is not None and last.day >= session_before(market.date, market.calendar)


class Previous(NamedTuple):
    pu: float
    origin: str
    estimated: str | None = None


class PreviousSettlement(Need[Previous], frozen=True):
    """Our own close of the last session, so that a fund's adjustments add up; or else B3's."""

    ticker: str
    terms: Future

    def build(self, market: Market) -> Previous:
        sources = [self.published, self.from_own_close]
        if closed_last_session(self.ticker, market):
            sources.reverse()
        found, reasons = [], []
        for source in sources:
            try:
                found.append(source(market))
            except Missing as missing:
                reasons.append(str(missing))
            if found and not found[-1].estimated:
                return found[-1]
        if not found:
            raise Missing(", and ".join(reasons))
        return found[0]

    def describe(self, value: Previous) -> str:
        return f"previous settlement of {self.ticker}: {value.pu:.10g} ({value.origin})"

    def from_own_close(self, market: Market) -> Previous:
        last, contract = settled(market.last_close(self.ticker)), contract_of(self.terms)
        if last is None:
            raise Missing(f"{self.ticker} has no earlier close")
        origin = f"the close of {last.day}"
        if contract.carried_by is None:
            actions = corporate_actions.after(market.actions(contract.spot or ""), last.day)
            pu = corporate_actions.ex_price(last.pu, actions)
            if actions and pu <= 0:
                raise Missing(f"corporate actions leave nothing of the close of {self.ticker}")
            return Previous(b3_futures.rounded(pu, contract.decimals) if actions else pu, origin)
        overnight = market.get(DiFactor(last.day, contract.carried_by))
        then, now = self._index_values(last, market)
        index_growth = cut_decimal(EXACT.divide(decimal_of(now), decimal_of(then)), 7)
        factor = cut_decimal(EXACT.divide(overnight.factor, index_growth), 7)
        pu = float(round_decimal(decimal_of(last.pu) * factor, 2))
        return Previous(pu, f"{origin}, times {factor}", overnight.estimated)

    def _index_values(self, last: Settled, market: Market) -> tuple[float, float]:
        """Then and now. A PU that is held in dollars or in an index earns DI less their rise."""
        unit = contract_of(self.terms).point_in
        if unit == "BRL":
            return 1.0, 1.0
        if unit == "PREVIOUS_PTAX":
            then = market.get(fx.Ptax("USD", market.calendar.before(last.day)))
            return then, fx.previous_ptax("USD", market)
        if last.point_value is None:
            raise Missing(f"the close of {self.ticker} on {last.day} had no pro rata {unit}")
        return last.point_value, market.get(PointValue(self.terms)).reais

    def published(self, market: Market) -> Previous:
        """B3 gives it already corrected. Its intraday file has only the rate of that PU."""
        if price := market.quote(self.ticker, "previous"):
            return Previous(price.value, "as published")
        rate, quoting = market.quote(self.ticker, "previous_rate"), contract_of(self.terms).quoting
        if rate is None or quoting not in ("compound", "linear"):
            raise Missing(f"no previous settlement of {self.ticker} is quoted")
        days = np.array([days_to_run(self.terms, market)])
        pu = float(b3_futures.pu_of(np.array([rate.value]), days, quoting == "linear")[0])
        if not np.isfinite(pu):
            raise Missing(f"no PU follows from the previous rate of {self.ticker}")
        return Previous(pu, "from its rate", "the previous settlement comes from its rounded rate")


def days_to_run(terms: Future, market: Market) -> int:
    """The days that its rate runs for, as its quote counts them; business days for a price."""
    expiry, quoting = expiry_of(terms, market.calendar), contract_of(terms).quoting
    if expiry is None:
        return 0
    if quoting == "forward_rate":
        return (expiry - fx.short_leg_expiry(market.date, market.calendar)).days
    if quoting == "linear":
        return (expiry - market.date).days
    return market.calendar.business_days(market.date, expiry)


class Adjusting(NamedTuple):
    """The two numbers that turn a price into an adjustment, as far as they are known."""

    previous: float | None
    point_value: float | None
    estimated: str | None
    missing: str | None


class AdjustmentInputs(Need[Adjusting], frozen=True):
    """Never missing, since a future that cannot be adjusted still has a price."""

    ticker: str
    terms: Future

    def build(self, market: Market) -> Adjusting:
        if contract_of(self.terms).quoting == "forward_rate":
            return Adjusting(None, None, None, "B3 turns an FRA into two futures: hold those")
        previous = point = missing = None
        try:
            previous = market.get(PreviousSettlement(self.ticker, self.terms))
        except Missing as why:
            missing = str(why)
        try:
            point = market.get(PointValue(self.terms))
        except Missing as why:
            missing = str(why)
        return Adjusting(
            previous.pu if previous else None,
            point.reais if point else None,
            (previous.estimated or point.estimated) if previous and point else None,
            missing,
        )

    def describe(self, value: Adjusting) -> str:
        if value.missing:
            return f"{self.ticker} has no adjustment: {value.missing}"
        return f"adjustment of {self.ticker}: (price − {value.previous}) × {value.point_value}"
