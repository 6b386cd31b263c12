"""B3's futures. A fund's value counts the day's adjustment, which is paid in the next session."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import cache

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import Calendar, add_months
from apreco.pricers.conventions.expiries import session_before, session_from
from apreco.pricers.conventions.futures_contracts import contract_of, expiry_of, future_of
from apreco.pricers.family import Basis, Due, Family, QuoteConvention, Rung
from apreco.pricers.market import Listed, Market, Missing, fx
from apreco.pricers.market.curves.rate_curves import DI_CURVE
from apreco.pricers.market.futures import prices
from apreco.pricers.market.futures.settlement import AdjustmentInputs, settled
from apreco.pricers.products.futures import rates
from apreco.pricers.products.futures.block import FutureBlock
from apreco.pricers.products.futures.derived import derived
from apreco.schemas.terms import Future

_LARGEST_DOLLAR_MOVE_PCT = 15


def _adjustable(basis: Basis, listed: Listed[Future], market: Market) -> Basis:
    """Every rung reads what the mark's adjustment depends on."""
    estimated = market.get(AdjustmentInputs(listed.id, listed.terms)).estimated
    if contract_of(listed.terms).is_carried:
        with suppress(Missing):  # Only its DV01 needs the curve.
            market.watch(DI_CURVE)
    return basis._replace(estimated=estimated) if estimated else basis


def _dollar_parity(listed: Listed[Future], market: Market) -> Basis:
    """The dollar has many maturities, and they move with every DI1: they are priced in arrays."""
    if contract_of(listed.terms).currency != "USD" or prices.is_suspended(listed, market):
        return prices.PARITY.find(listed, market)
    market.watch(fx.FxForward())
    return Basis("forward")


_PARITY = prices.PARITY._replace(find=_dollar_parity)
_IN_RATE = sources.completed(_adjustable, *rates.WATERFALL)
_IN_PRICE = sources.completed(
    _adjustable, *(_PARITY if rung is prices.PARITY else rung for rung in prices.WATERFALL)
)


@cache
def _convention(terms: Future) -> QuoteConvention:
    def dollar_leeway(day: date) -> float:
        """A dirty coupon annualises the dollar's move since PTAX over the days that are left."""
        days = max((date(terms.year, terms.month, 1) - day).days, 1)
        return _LARGEST_DOLLAR_MOVE_PCT * 360 / days

    quoting = contract_of(terms).quoting
    return QuoteConvention(
        traded_in="price" if quoting == "price" else "rate",
        takes_rate=quoting in ("compound", "linear", "forward_rate"),
        has_positive_rate=terms.contract in ("DI1", "OC1"),
        rate_leeway=dollar_leeway if quoting == "linear" else None,
    )


class Futures(Family[Future]):
    terms_types = (Future,)
    asset_class = "future"
    value_field = "adjustment"
    resolve = FutureBlock

    def waterfall(self, terms: Future) -> Sequence[Rung[Future]]:
        return _IN_RATE if _convention(terms).takes_rate else _IN_PRICE

    def basis(self, listed: Listed[Future], field: str, value: float, market: Market) -> Basis:
        if field != "price" and not (field == "rate" and _convention(listed.terms).takes_rate):
            raise sources.no_method(listed.id, field)
        return _adjustable(Basis(field, value), listed, market)

    def terms_of(self, instrument: str) -> Future | None:
        return future_of(instrument)

    def last_day(self, terms: Future, calendar: Calendar) -> date:
        month = date(terms.year, terms.month, 1)
        if contract_of(terms).quoting == "forward_rate":
            # It ends when its month becomes the short leg.
            earlier_expiry = calendar.following(add_months(month, -1))
            return session_before(earlier_expiry, calendar, sessions=3)
        return expiry_of(terms, calendar) or add_months(month, 1) - timedelta(days=1)

    def underlying(self, terms: Future) -> str | None:
        return contract_of(terms).spot

    def groups(self, listed: Listed[Future]) -> Sequence[Hashable]:
        return [("future", listed.terms.contract)]

    def payments(self, listed: Listed[Future], since: date, market: Market) -> Sequence[Due]:
        last, calendar = market.last_close(listed.id), market.calendar
        session = settled(last)
        if last is None or session is None or last.date != since:
            return ()
        dues = []
        day = session_from(calendar.after(session.day), calendar)
        if since < day <= market.date and session.adjustment != 0:
            unknown = f"the close of {session.day} had no adjustment"
            reason = unknown if session.adjustment is None else None
            dues.append(Due(day, "adjustment", session.adjustment, reason))
        if since < (expiry := self.last_day(listed.terms, calendar)) < market.date:
            reason = f"{listed.id} expired on {expiry}, a day that the input does not have"
            dues.append(Due(expiry, "final_adjustment", None, reason))
        return dues

    def quoted(self, terms: Future) -> QuoteConvention:
        return _convention(terms)

    def derive(self, listed: Listed[Future], field: str, market: Market) -> float | None:
        return derived(listed, field, market)
