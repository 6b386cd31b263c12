"""What has no market: unlisted companies, and FIPs (XP 7.4, Estrutura 5)."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.family import Basis, Check, Checks, Concern, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing
from apreco.pricers.market.spot import gone_ex
from apreco.pricers.products.equities import records
from apreco.pricers.products.equities.family import Ownership
from apreco.schemas.series import Record, series_of
from apreco.schemas.terms import UnlistedShare

_YEARLY: dict[str, Record] = {"equity_method": "BOOK_VALUE", "cost": "COST"}


def _yearly_record(method: str) -> Record:
    return _YEARLY.get(method, "APPRAISAL")


def _latest_day(record: Record, instrument: str, market: Market) -> date | None:
    found = records.latest(record, instrument, market)
    return found.day if found else None


def _valued_on(instrument: str, method: str, market: Market) -> date | None:
    """A purchase is at fair value, so the first year runs from it."""
    appraised_on = _latest_day(_yearly_record(method), instrument, market)
    return appraised_on or _latest_day("COST", instrument, market)


def _at(record: Record, source: str) -> Rung[Any]:
    def find(listed: Listed[Any], market: Market) -> Basis:
        instrument, method = listed.id, listed.terms.method
        day, value = records.required(record, instrument, market)
        valued_on = _valued_on(instrument, method, market) or day
        months = market.policy.equities.appraisal_months
        is_overdue = method != "cost" and add_months(valued_on, months) < market.date
        pu = max(gone_ex(instrument, value, day, market), 0.0)  # Losses stop at the investment.
        return Basis("price", pu, EARLIER_DAY if is_overdue else ALL_DAY)

    return Rung(source, 3, find)


def _review(listed: Listed[Any], market: Market) -> Basis:
    reviewed = records.latest("REVIEW", listed.id, market)
    appraised = records.latest("APPRAISAL", listed.id, market)
    if reviewed is None or (appraised and appraised.day >= reviewed.day):
        raise Missing
    return _at("REVIEW", "review").find(listed, market)


_COST = _at("COST", "cost")
WATERFALLS: dict[str, Sequence[Rung[Any]]] = {
    "appraisal": (Rung("review", 3, _review), _at("APPRAISAL", "appraisal"), _COST),
    "equity_method": (_at("BOOK_VALUE", "equity_method"), _COST),
    "cost": (_COST,),
}


class Overdue(Check, frozen=True):
    """The yearly appraisal or statements, and the quarterly review of a fair value."""

    instrument: str
    method: str

    def build(self, market: Market) -> tuple[Concern, ...]:
        policy = market.policy.equities
        valued_on = _valued_on(self.instrument, self.method, market)
        yearly = _yearly_record(self.method)
        found = [self._late("appraisal", yearly, valued_on, policy.appraisal_months, market)]
        if valued_on and yearly == "APPRAISAL":
            last = max(valued_on, _latest_day("REVIEW", self.instrument, market) or valued_on)
            found.append(self._late("review", "REVIEW", last, policy.review_months, market))
        return tuple(filter(None, found))

    def _late(
        self, what: str, record: Record, last: date | None, months: int, market: Market
    ) -> Concern | None:
        if last is None or (due := add_months(last, months)) >= market.date:
            return None
        message = (
            f"{self.instrument}: its {what} was due on {due}, {months} months after {last}. "
            f"Send a new {series_of(record, self.instrument)} fixing."
        )
        age, limit = (market.date - last).days, (due - last).days
        return Concern(f"{what}_overdue", self.instrument, age, limit, message)


class UnlistedShares(Ownership[UnlistedShare]):
    terms_types = (UnlistedShare,)

    def waterfall(self, terms: UnlistedShare) -> Sequence[Rung[UnlistedShare]]:
        return WATERFALLS[terms.method]

    def issuer(self, listed: Listed[UnlistedShare]) -> str:
        return listed.terms.issuer or listed.id

    def checks(self, listed: Listed[UnlistedShare]) -> Checks:
        method = listed.terms.method
        return () if method == "cost" else (Overdue(listed.id, method),)
