"""Ipeadata's copy of the IGP-M's index numbers, which FGV does not serve openly."""

import re

import msgspec

from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_date

IGPM_CODE = "IGP12_IGPM12"

_BASE_MONTH = "1994-08"


class _Value(msgspec.Struct, rename="upper"):
    valdata: str
    valvalor: float | None
    sercodigo: str | None = None


class _Series(msgspec.Struct):
    value: list[msgspec.Raw]


def _read(source: Source, sink: Sink) -> None:
    try:
        records = msgspec.json.decode("".join(source.lines()), type=_Series).value
    except (msgspec.MsgspecError, RecursionError) as error:
        raise BadInput(f"the JSON is cut short or damaged ({error})") from None
    values = []
    for record in records:
        with sink.line(1):
            try:
                values.append(msgspec.json.decode(record, type=_Value))
            except msgspec.ValidationError as error:
                raise BadInput(f"a record is damaged ({error})") from None
    named = IGPM_CODE if source.name_matching(re.compile(IGPM_CODE, re.IGNORECASE)) else None
    if {each.sercodigo or named for each in values} != {IGPM_CODE}:
        cause = f"neither the records nor the file's name say that this is {IGPM_CODE}"
        raise BadInput(cause, "no other series of Ipeadata is read")
    for each in values:
        if each.valvalor is not None and each.valdata >= _BASE_MONTH:
            with sink.line(1):
                month = parse_date(each.valdata[:10], "VALDATA")
                sink.add(Fixing("IGPM", month, each.valvalor, source="IPEADATA"))


READER = Reader(
    "Ipeadata's IGP-M (JSON)",
    lambda source: source.opening.startswith("{") and '"VALVALOR"' in source.opening,
    _read,
)
