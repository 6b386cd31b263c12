"""Stock loans, a share to the unit: a positive quantity lends, and a negative one borrows.

The fee is price × ((1 + rate)^(du / 252) − 1), over the business days since the start.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from apreco.pricers import sources
from apreco.pricers.arrays import Floats, Ints
from apreco.pricers.conventions.calendars import DAYS_PER_YEAR
from apreco.pricers.family import (
    BY_PRICE,
    Basis,
    Batch,
    Columns,
    Due,
    GivenPrices,
    PaidAtMaturity,
    QuoteConvention,
    Rung,
    Table,
)
from apreco.pricers.market import ALL_DAY, LastClose, Listed, Market, Missing, corporate_actions
from apreco.pricers.market.corporate_actions import shares_per_share
from apreco.pricers.market.spot import SharePrice, SpotPrice, carried_price
from apreco.schemas.terms import StockLoan

Loan = Listed[StockLoan]

_DECIMALS = 10
"""A fee is a tiny part of a share's price, and is multiplied by millions of shares."""


def fee(price: float, rate_pct: float, business_days: int) -> float:
    """The fee on one share (BNY eq. 51).

    >>> fee(30.0, 2.0, 252)
    0.6
    """
    growth: float = (1 + rate_pct / 100) ** (business_days / DAYS_PER_YEAR)
    return round(price * (growth - 1), _DECIMALS)


def _contract_price(terms: StockLoan, day: date, market: Market) -> float:
    """Of one share of `day`: a split changes the number of shares, and not the loan's volume."""
    return terms.price / shares_per_share(terms.underlying, terms.start, market, until=day)


def _accrued(terms: StockLoan, market: Market) -> float:
    days = market.calendar.business_days(terms.start, market.date)
    return fee(_contract_price(terms, market.date, market), terms.rate, days)


def _shares(terms: StockLoan, market: Market) -> SpotPrice:
    """What the policy counts of the share itself."""
    choice = market.policy.equities.stock_loan
    if choice == "market_plus_fee":
        return market.get(SharePrice(terms.underlying))
    is_counted = choice == "shares_plus_fee"
    return SpotPrice(_contract_price(terms, market.date, market) * is_counted, ALL_DAY)


def _by_policy(choice: str) -> Rung[StockLoan]:
    def find(loan: Loan, market: Market) -> Basis:
        if market.policy.equities.stock_loan != choice:
            raise Missing
        if market.date < loan.terms.start:
            raise Missing(f"{loan.id} starts only on {loan.terms.start}")
        shares, fresh_until = _shares(loan.terms, market)
        return Basis("price", round(shares + _accrued(loan.terms, market), _DECIMALS), fresh_until)

    return Rung(choice, 2, find)


class _Loans(GivenPrices[StockLoan]):
    def describe(self, batch: Batch, priced: Columns, market: Market) -> Columns:
        loans = [self.instruments[row].terms for row in batch.rows.tolist()]
        figures = {"rate": np.array([terms.rate for terms in loans])}
        if market.policy.equities.stock_loan == "market_plus_fee":
            fees = np.array([_accrued(terms, market) for terms in loans])
            figures |= {"spot": np.round(batch.values - fees, 8), "delta": np.ones(len(loans))}
        return figures

    def carried(self, rows: Ints, market: Market) -> Floats:
        pus = np.full(len(rows), np.nan)
        for index, terms in enumerate(self.instruments[row].terms for row in rows.tolist()):
            with suppress(Missing):
                if market.policy.equities.stock_loan == "market_plus_fee":
                    shares = carried_price(terms.underlying, market, as_marked=True)
                else:
                    shares = _shares(terms, market).price
                pus[index] = round(shares + _accrued(terms, market), _DECIMALS)
        return pus

    def working(self, batch: Batch, market: Market) -> Table:
        terms = self.instruments[batch.rows[0]].terms
        return [
            {
                "start": terms.start.isoformat(),
                "business_days": market.calendar.business_days(terms.start, market.date),
                "contract_price": _contract_price(terms, market.date, market),
                "fee": _accrued(terms, market),
            }
        ]

    def attribute(self, batch: Batch, last: LastClose, market: Market) -> dict[str, float]:
        carried = float(self.carried(batch.rows, market)[0])
        return {"carry": carried - last.pu, "spot": float(batch.values[0]) - carried}


class StockLoans(PaidAtMaturity[StockLoan]):
    terms_types = (StockLoan,)
    asset_class = "fixed_income"
    may_be_worthless = True  # No fee has accrued on the first day.
    rungs = tuple(map(_by_policy, ("accrued_fee", "shares_plus_fee", "market_plus_fee")))
    resolve = _Loans

    def underlying(self, terms: StockLoan) -> str:
        return terms.underlying

    def quoted(self, terms: StockLoan) -> QuoteConvention:
        return BY_PRICE

    def payments(self, listed: Loan, since: date, market: Market) -> Sequence[Due]:
        """A loan that stands for the shares also gets their dividends, and gives them back."""
        terms, dues = listed.terms, []
        end = market.calendar.following(terms.maturity)
        holds_shares = market.policy.equities.stock_loan != "accrued_fee"
        if holds_shares:
            actions = market.actions(terms.underlying)
            dues += corporate_actions.entitlements(actions, max(since, terms.start), until=end)
        if since < end <= market.date:
            price = _contract_price(terms, end - timedelta(days=1), market)
            days = market.calendar.business_days(terms.start, end)
            dues.append(Due(end, "fee", fee(price, terms.rate, days)))
            if holds_shares:
                dues.append(_returned(terms, end, price, market))
        return dues


def _returned(terms: StockLoan, end: date, contract_price: float, market: Market) -> Due:
    """Like every payment, for each unit that was held on the day before."""
    units = contract_price / _contract_price(terms, market.date, market)
    due = sources.due(
        end, "shares_returned", lambda: round(_shares(terms, market).price * units, _DECIMALS)
    )
    return due._replace(symbol=terms.underlying, units=units)
