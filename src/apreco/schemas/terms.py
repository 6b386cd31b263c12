"""What an instrument is. The JSON field `kind` selects the class."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Name, Positive, Schema, check_dates

BondType = Literal["LTN", "NTN-F", "LFT", "LFT-B", "NTN-B", "NTN-B-P", "NTN-C"]
COUPON_BONDS = ("NTN-F", "NTN-B", "NTN-C")


class _Terms(Schema, frozen=True, tag_field="kind", omit_defaults=True):
    pass


class FederalBond(_Terms, frozen=True, tag="federal_bond"):
    """A Treasury bond. `NTN-B-P` is the NTN-B Principal."""

    bond: BondType
    maturity: date
    coupon: Annotated[float, Meta(ge=0, le=100)] | None = None
    """In % a year, where it is not the usual one for the type."""
    base_date: date | None = None
    """The day an LFT-B was worth 1,000."""

    def __post_init__(self) -> None:
        check_dates(self.maturity, self.base_date)
        if self.coupon is not None and self.bond not in COUPON_BONDS:
            raise ValueError(f"an {self.bond} pays no coupon")
        if self.base_date is not None and self.bond != "LFT-B":
            raise ValueError(f"only an LFT-B has its own base_date, not an {self.bond}")


class Future(_Terms, frozen=True, tag="future"):
    """A B3 future, such as contract `DI1` of January 2027."""

    contract: Name
    year: Annotated[int, Meta(ge=1990, le=2149)]
    month: Annotated[int, Meta(ge=1, le=12)]


class Equity(_Terms, frozen=True, tag="equity"):
    """A share, ETF, unit or index: whatever is marked at its last price."""


class _ListedOption(_Terms, frozen=True):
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


class IndexOption(_ListedOption, frozen=True, tag="index_option"):
    """A European option on an index, in points."""

    future: Name | None = None
    """The future of the same expiry. Without one, the forward is the index on the DI curve."""


Terms = FederalBond | Future | Equity | EquityOption | IndexOption
