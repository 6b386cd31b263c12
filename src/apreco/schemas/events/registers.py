"""What public registers say of a paper. An `instrument` event outranks all of it."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta

from apreco.schemas.base import Name, Positive, Schema, Time, check_dates
from apreco.schemas.events.base import RatePct, Tagged
from apreco.schemas.terms.credit import DayCount, Indexer, Nominal

_Months = Annotated[int, Meta(ge=1, le=120)]
_Share = Annotated[float, Meta(gt=0, le=100)]


class _Facts(Schema, frozen=True, tag_field="kind", omit_defaults=True):
    pass


class Characteristics(_Facts, frozen=True, tag="characteristics"):
    """A row of SND's register. What is left out is not known."""

    indexer: Indexer
    face: Positive
    start: dt.date
    maturity: dt.date
    rate: RatePct | None = None
    percent: Positive | None = None
    day_count: DayCount = "business/252"
    anniversary: Annotated[int, Meta(ge=1, le=31)] | None = None
    pro_rata: Literal["business", "calendar"] = "business"
    interest_months: _Months | None = None
    first_interest: dt.date | None = None
    amortises: Literal["at_maturity", "face", "balance"] = "at_maturity"
    amortisation_months: _Months | None = None
    first_amortisation: dt.date | None = None
    instalment: _Share | None = None
    """In % of what it `amortises`, if all are alike."""
    nominal: Nominal | None = None
    standard: bool = True
    """False where SND's formulas do not describe the deed."""
    issuer: Name | None = None

    def __post_init__(self) -> None:
        check_dates(self.start, self.maturity, self.first_interest, self.first_amortisation)


class AgendaEvent(Schema, frozen=True, omit_defaults=True):
    date: dt.date
    event: Literal["interest", "capitalisation", "amortisation", "redemption"]
    value: Positive | None = None
    """The period's rate or percent; or the % that is amortised."""
    of_face: bool = False

    def __post_init__(self) -> None:
        check_dates(self.date)


class Agenda(_Facts, frozen=True, tag="agenda"):
    """All of a paper's events, from the first of them or from `as_of`, up to the last."""

    events: Annotated[tuple[AgendaEvent, ...], Meta(min_length=1, max_length=5000)]


class Remuneration(_Facts, frozen=True, tag="remuneration"):
    """What a publisher of prices says beside them."""

    indexer: Indexer
    rate: RatePct | None = None
    percent: Positive | None = None
    priced_to: dt.date | None = None
    """The maturity, or an earlier repricing or announced redemption."""

    def __post_init__(self) -> None:
        check_dates(self.priced_to)


class Registered(Tagged, frozen=True, tag="registered"):
    """It puts nothing in the book, and gives terms to a paper that is held or quoted."""

    id: Name
    facts: Characteristics | Agenda | Remuneration
    as_of: dt.date | None = None
    """The day of the file. Each day's is kept, until a close has no more use for it."""
    time: Time | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.as_of, self.time)
