"""Terms of B3 futures."""

from typing import Annotated

from msgspec import Meta

from apreco.schemas.base import Name
from apreco.schemas.terms.base import BaseTerms


class Future(BaseTerms, frozen=True, tag="future"):
    """A B3 future, such as contract `DI1` of January 2027."""

    contract: Name
    year: Annotated[int, Meta(ge=1990, le=2149)]
    month: Annotated[int, Meta(ge=1, le=12)]
