"""Terms of the Treasury's bonds."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import check_dates
from apreco.schemas.terms.base import BaseTerms

BondType = Literal["LTN", "NTN-F", "LFT", "LFT-B", "NTN-B", "NTN-B-P", "NTN-C"]
COUPON_BONDS = ("NTN-F", "NTN-B", "NTN-C")


class FederalBond(BaseTerms, frozen=True, tag="federal_bond"):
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
