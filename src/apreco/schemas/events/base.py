"""What every event shares."""

from typing import Annotated

from msgspec import Meta

from apreco.schemas.base import Schema

RatePct = Annotated[float, Meta(ge=-10_000, le=10_000)]


class Tagged(Schema, frozen=True, tag_field="type", omit_defaults=True):
    pass
