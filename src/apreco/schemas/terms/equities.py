"""Terms of shares and of the listed options on them."""

from datetime import date
from typing import Literal

from apreco.schemas.base import Name, Positive, check_dates
from apreco.schemas.terms.base import BaseTerms


class Equity(BaseTerms, frozen=True, tag="equity"):
    """A share, ETF, unit or index: whatever is marked at its last price."""


class Gold(Equity, frozen=True, tag="gold"):
    """A gram of gold."""


class Unidentified(Equity, frozen=True, tag="unidentified"):
    """Priced as a share and flagged as estimated, since its ticker could be a future's."""


class OddLot(BaseTerms, frozen=True, tag="odd_lot"):
    """A share under the ticker of its odd lots or blocks, such as WEGE3F."""

    underlying: Name


class OptionWithoutTerms(BaseTerms, frozen=True, tag="option_without_terms"):
    """An option or a right that is marked at its premium, with no model."""

    multiplier: Positive = 1.0
    """What one point of premium is worth, in reais."""


class _ListedOption(BaseTerms, frozen=True):
    underlying: Name
    right: Literal["call", "put"]
    strike: Positive
    expiry: date

    def __post_init__(self) -> None:
        check_dates(self.expiry)


class EquityOption(_ListedOption, frozen=True, tag="equity_option"):
    """An option on one share. The strike is that of the day of its `instrument` event."""

    style: Literal["european", "american"] = "european"
    received_free: bool = False
    """A right or warrant that was received at no cost."""


class SubscriptionRight(EquityOption, frozen=True, tag="subscription_right"):
    """A right or bonus to subscribe one unit of `underlying` at the `strike`."""

    to: Literal["shares", "other"] = "shares"
    """A right to another asset, such as a fund's quotas, has no model."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.right != "call":
            raise ValueError("a subscription right is a call")


class IndexOption(_ListedOption, frozen=True, tag="index_option"):
    """A European option on an index, in points."""

    future: Name | None = None
    """The future of the same expiry. Without one, the forward is the index on the DI curve."""
    multiplier: Positive | None = None
    """A point in reais. Without it: B3's of the day under an Ibovespa ticker, and otherwise 1."""
