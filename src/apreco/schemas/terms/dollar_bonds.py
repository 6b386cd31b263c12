"""Terms of the Treasury's bonds that follow the dollar."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Positive, check_dates
from apreco.schemas.terms.base import BaseTerms


class DollarBond(BaseTerms, frozen=True, tag="dollar_bond"):
    """An NTN-D, with half-yearly coupons, or an NTN-I, which pays all at maturity."""

    bond: Literal["NTN-D", "NTN-I"]
    start: date
    """Its base date, on which it was worth `face` reais."""
    maturity: date
    coupon: Annotated[float, Meta(ge=0, le=100)]
    """In % a year, linear."""
    face: Annotated[float, Meta(gt=0, le=1e9)] = 1000.0
    base_ptax: Positive | None = None
    """By default, the fixing of the business day before `start`."""
    spread: Annotated[float, Meta(ge=-20, le=100)] | None = None
    """The committee's liquidity spread, in points over the dirty coupon."""

    def __post_init__(self) -> None:
        check_dates(self.start, self.maturity)
        if self.maturity <= self.start:
            raise ValueError(f"maturity {self.maturity} is not after start {self.start}")
