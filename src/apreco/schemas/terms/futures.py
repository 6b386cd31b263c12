"""Terms of B3 futures."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from apreco.schemas.base import Name, Positive, check_dates
from apreco.schemas.terms.base import BaseTerms

_CURVE_PILLARS = ("DI1", "DAP", "DDI", "FRC", "DOL", "WDO")


class Future(BaseTerms, frozen=True, tag="future"):
    """A B3 future, such as contract `DI1` of January 2027.

    The optional fields describe a contract that apreco does not know, or correct one that it does.
    """

    contract: Name
    year: Annotated[int, Meta(ge=1990, le=2149)]
    month: Annotated[int, Meta(ge=1, le=12)]
    expiry: date | None = None
    """With none known, the contract lasts to the end of its month."""
    point_value: Positive | None = None
    """What one contract gains when its price or PU rises by 1."""
    point_in: Annotated[str, Meta(pattern="^([A-Z]{3}|PTAX)$")] | None = None
    """The currency of `point_value`. `USD` converts at B3's D+1 rate, and `PTAX` at the day's."""
    underlying: Name | None = None
    """The spot symbol, for a theoretical price by cost of carry."""

    def __post_init__(self) -> None:
        check_dates(self.expiry)
        if self.expiry and self.contract in _CURVE_PILLARS:
            raise ValueError(f"{self.contract} makes a curve, so its expiry is always B3's")
