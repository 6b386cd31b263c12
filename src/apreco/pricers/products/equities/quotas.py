"""Quotas of funds that are outside the book (BNY 16, XP 8)."""

from collections.abc import Sequence
from datetime import date, timedelta

from apreco.pricers import sources
from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.tickers import issuer_of
from apreco.pricers.family import Basis, Checks, Rung
from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Listed, Market, Missing, Observation
from apreco.pricers.products.equities import appraisals, records, shares
from apreco.pricers.products.equities.family import Ownership
from apreco.schemas.series import fund_code
from apreco.schemas.terms import Quota

Fund = Listed[Quota]

_EXCHANGE = ("B3", "")


def _exchange_quote(fund: Fund, market: Market) -> Observation | None:
    """The closing price, or else the latest trade. A broker's tick is only one of a pool."""
    if fund.terms.product == "open":
        return market.quote(fund.id, "price")
    publishers = market.policy.credit.published_sources
    said = market.quotes_by_source(fund.id, "price")
    quotes = [quote for quote in said if quote.source in _EXCHANGE]
    others = [x for x in said if x.closing and x.source not in (*_EXCHANGE, *publishers)]
    if len(others) < max(market.policy.options.min_pool_quotes, 2):
        quotes += others
    found = (*quotes, *market.trades(fund.id, 1))
    return max(found, key=lambda each: (each.closing, each.stamp), default=None)


def _exchange_price(source: str, closing: bool) -> Rung[Quota]:
    def find(fund: Fund, market: Market) -> Basis:
        quote = _exchange_quote(fund, market)
        if quote is None and fund.terms.product != "open":
            raise Missing(f"no trade in {fund.id} on {market.date}")
        if quote is None or quote.closing != closing:
            raise Missing
        return Basis("price", quote.value, quote.fresh_until)

    return Rung(source, 1, find)


def _indicative_value(fund: Fund, market: Market) -> Basis:
    value = records.latest("IOPV", fund.id, market)
    if value is None or value.day < market.date or value.value <= 0:
        raise Missing
    return Basis("price", value.value)


def _last_close(fund: Fund, market: Market) -> Basis:
    last, calendar = records.last_quote(fund.id, market), market.calendar
    if last is None:
        raise Missing
    day = timedelta(days=1)
    days_since = calendar.days_between(last.day + day, market.date + day)
    sessions = sum(map(calendar.has_session, days_since))
    if fund.terms.product == "open":
        is_given_up = last.is_too_old(market)
    else:
        is_given_up = sessions > market.policy.equities.max_untraded_sessions
    if is_given_up:
        raise Missing(f"{fund.id} has not been quoted for {sessions} sessions, since {last.day}")
    return Basis("price", last.today(fund.id, market), EARLIER_DAY if sessions else ALL_DAY)


def _published_price(fund: Fund, market: Market) -> Basis:
    published = market.policy.credit.published_sources
    for quote in market.quotes_by_source(fund.id, "price"):
        if quote.source in published:
            return Basis("price", quote.value, quote.fresh_until)
    raise Missing


def _pool_median(fund: Fund, market: Market) -> Basis:
    if not (pool := market.quotes_by_source(fund.id, "price")):
        raise Missing
    median = sources.pool_median(fund.id, pool, "prices", market)
    return Basis("price", median.value, median.fresh_until)


def _current_from(terms: Quota, market: Market) -> date:
    """The oldest date whose quota is still the one to use today."""
    if terms.quota == "monthly":  # A month's quota comes out during the next.
        return add_months(market.date.replace(day=1), -2)
    day = market.date
    for _ in range(market.policy.equities.quota_lag_days + (terms.quota == "opening")):
        day = market.calendar.before(day)
    return day


def _latest_quota(fund: Fund, market: Market) -> records.Dated:
    code = fund.terms.cnpj or fund.id
    return records.required("QUOTA", fund_code(code) or code, market)


def _quota(fund: Fund, market: Market) -> Basis:
    quota = _latest_quota(fund, market)
    if quota.day < _current_from(fund.terms, market):
        raise Missing(f"the latest quota of {fund.id} is of {quota.day}")
    return Basis("price", quota.today(fund.id, market))


def _last_quota(fund: Fund, market: Market) -> Basis:
    quota, quoted = _latest_quota(fund, market), records.last_quote(fund.id, market)
    if fund.terms.product == "open" and quoted and quoted.day > quota.day:
        raise Missing
    if quota.is_too_old(market) and fund.terms.product != "FIP":
        days = market.policy.prices.max_unquoted_days
        raise Missing(f"a quota serves for {days} days at most")
    return Basis("price", quota.today(fund.id, market), EARLIER_DAY)


def _administrators(level: int) -> Sequence[Rung[Quota]]:
    return Rung("quota", level, _quota), Rung("last_quota", level, _last_quota)


_TRADED = _exchange_price("closing_price", closing=True), _exchange_price("last_trade", False)
_LAST_CLOSE = Rung("last_close", 2, _last_close)
_OPEN = (*_TRADED, *_administrators(2), _LAST_CLOSE)
_ON_THE_MARKET = (
    shares.AVERAGE_PRICE,
    *_TRADED,
    shares.SUCCESSOR,
    Rung("indicative_value", 2, _indicative_value),
    Rung("published_price", 2, _published_price),
    Rung("pool_median", 2, _pool_median),
    _LAST_CLOSE,
)


class Quotas(Ownership[Quota]):
    terms_types = (Quota,)
    history_days = 252
    apart_from_official = (
        *("average_price", "quota", "last_quota"),
        *("review", "appraisal", "equity_method", "cost"),
    )

    def waterfall(self, terms: Quota) -> Sequence[Rung[Quota]]:
        if terms.method in appraisals.WATERFALLS:
            return appraisals.WATERFALLS[terms.method]
        # Only where a holder can redeem at the quota is it a price that the market observes.
        administrators = _administrators(2 if terms.product in ("open", "ETF") else 3)
        if terms.method == "quota":
            return administrators
        return _OPEN if terms.product == "open" else (*_ON_THE_MARKET, *administrators)

    def terms_of(self, instrument: str) -> Quota | None:
        return Quota() if fund_code(instrument) else None

    def issuer(self, listed: Fund) -> str:
        code = fund_code(listed.terms.cnpj or listed.id)
        return code.partition("/")[0] if code else issuer_of(listed.id) or listed.id

    def checks(self, listed: Fund) -> Checks:
        is_fip = listed.terms.product == "FIP"
        return (appraisals.Overdue(listed.id, listed.terms.method),) if is_fip else ()

    def remember(self, listed: Fund, market: Market) -> dict[str, float]:
        return records.to_remember(listed.id, _exchange_quote(listed, market), market)
