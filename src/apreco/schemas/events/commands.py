"""What the desk does that is no input to a price: it sees an alert, and closes a day."""

import datetime as dt
from typing import Annotated

from msgspec import Meta

from apreco.schemas.base import (
    Name,
    Schema,
    Text,
    Time,
    check_dates,
)
from apreco.schemas.editions import EDITION, FIRST_EDITION
from apreco.schemas.events.base import Tagged


class Acknowledgement(Tagged, frozen=True, tag="acknowledgement"):
    """Somebody has seen an alert. It changes no price, and the alert stays open."""

    time: Time
    alert: Text
    """The alert's `id`."""
    alert_version: Annotated[int, Meta(ge=0)]
    """Of the row that was seen. An alert that opens again has a higher one, and is new again."""
    author: Name
    note: Text | None = None
    source: str = ""

    def __post_init__(self) -> None:
        check_dates(self.time)


class Reopening(Schema, frozen=True):
    """One step of `apreco close --reopen`, which writes a command for each day to revise."""

    revision: Annotated[int, Meta(ge=1, le=1_000_000)]
    opens_from: dict[str, Annotated[int, Meta(ge=0)]]
    """The `offsets` of the close that the day goes on from. Empty for the start of the log."""
    offset: Annotated[int, Meta(ge=0)]
    """The command's own. If it lands elsewhere, another came between, and it is refused."""


class CloseCommand(Tagged, frozen=True, tag="close"):
    """Close `date` on exactly the records before `offsets`, which is keyed `topic/partition`."""

    date: dt.date
    offsets: dict[str, Annotated[int, Meta(ge=0)]]
    time: Time | None = None
    """When staleness is judged. By default, the day's last event in the cut."""
    scheduled: bool = False
    """A scheduled close never revises a day that is already closed."""
    id: str = ""
    """A command that repeats the id of the last close is a redelivery, and makes no revision."""
    edition: Annotated[int, Meta(ge=FIRST_EDITION, le=EDITION)] = FIRST_EDITION
    """Of the default methods. A revision keeps that of its day's first close."""
    reopening: Reopening | None = None
    author: Name | None = None
    """Who closed on the page or over HTTP."""

    def __post_init__(self) -> None:
        check_dates(self.date, self.time)
