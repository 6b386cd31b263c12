"""Terms of what stands for shares, and of the quotas of funds outside the book."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Name, Positive, check_dates
from apreco.schemas.series import fund_code
from apreco.schemas.terms.base import BaseTerms


class Bdr(BaseTerms, frozen=True, tag="bdr"):
    """A receipt for `ratio` shares of `underlying`, as of the day of its `instrument` event."""

    underlying: Name
    ratio: Positive
    currency: Annotated[str, Meta(pattern="^[A-Z]{3}$")] = "USD"
    """That in which the underlying is quoted."""
    sponsored: bool = False
    """Whether its price at B3 comes before that of the foreign share."""


class SubscriptionReceipt(BaseTerms, frozen=True, tag="subscription_receipt"):
    """One unit of `underlying`, subscribed and not yet delivered."""

    underlying: Name


class StockLoan(BaseTerms, frozen=True, tag="stock_loan"):
    """The loan of one share. The borrower holds a negative quantity."""

    underlying: Name
    price: Positive
    """The share's price in the contract, on which the fee accrues."""
    rate: Annotated[float, Meta(ge=0, le=10_000)]
    """The fee, in % a year of 252 business days."""
    start: date
    maturity: date
    """For an early return, send the terms again with that date."""

    def __post_init__(self) -> None:
        check_dates(self.start, self.maturity)
        if self.maturity <= self.start:
            raise ValueError(f"a loan's maturity, {self.maturity}, must be after its start")


class UnlistedShare(BaseTerms, frozen=True, tag="unlisted_share"):
    """A share of a company with no market, such as one that a FIP holds."""

    method: Literal["appraisal", "equity_method", "cost"] = "appraisal"
    """`equity_method` is the book value less the dividends since. Each falls back on the cost."""
    issuer: Name | None = None


class Quota(BaseTerms, frozen=True, tag="quota"):
    """A quota of a fund that somebody else values."""

    product: Literal["open", "closed", "ETF", "FII", "FIDC", "FIP"] = "open"
    cnpj: Name | None = None
    """Under which its quotas are published, if not under the instrument's id."""
    quota: Literal["closing", "opening", "monthly"] = "closing"
    """Which is current: today's, also the last business day's, or any from two months back."""
    method: Literal["market", "quota", "appraisal", "equity_method"] = "market"
    """`market` prefers a traded price to the administrator's quota, and `quota` ignores it."""

    @property
    def is_exchange_traded(self) -> bool:
        return self.product in ("ETF", "FII")

    def __post_init__(self) -> None:
        if self.cnpj and not fund_code(self.cnpj):
            raise ValueError(f'"{self.cnpj}" is no CNPJ: write it like 07.593.972/0001-86')
        if self.method in ("appraisal", "equity_method") and self.product != "FIP":
            raise ValueError(f"only a FIP is valued by {self.method}; this is {self.product}")
