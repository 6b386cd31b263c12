"""The base class of all terms."""

from apreco.schemas.base import Schema


class BaseTerms(Schema, frozen=True, tag_field="kind", omit_defaults=True):
    pass
