"""Rows as columns of plain values, for data frames and Parquet."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, get_args

from msgspec import inspect

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.codec import encode
from apreco.schemas.rows import OverrideNote, RiskRow, Row

_SCALARS: dict[type, type] = {
    inspect.BoolType: bool,
    inspect.IntType: int,
    inspect.FloatType: float,
    inspect.StrType: str,
    inspect.LiteralType: str,
    inspect.DateType: dt.date,
    inspect.DateTimeType: dt.datetime,
}
_ROW_TYPES = {kind.__struct_config__.tag: kind for kind in get_args(Row | RiskRow)}


class Column(NamedTuple):
    name: str
    kind: type
    """Of every value that is not None. A list is of texts."""
    values: list[Any]


def columns(
    rows: Iterable[Any] | Mapping[str, Any], kind: str | None = None
) -> dict[str, list[Any]]:
    """The rows of one type, such as `holding`, for `pandas.DataFrame` or `polars.DataFrame`.

    Rows that are all of one type need no `kind`. An absent figure is None.
    """
    listed: list[Any] = list(rows.values() if isinstance(rows, Mapping) else rows)
    present = sorted({row.__struct_config__.tag for row in listed})
    if kind is None and not present:
        return {}
    if kind is None and len(present) > 1:
        raise ValueError(f"the rows are of several types; name one of {', '.join(present)}")
    if (wanted := _ROW_TYPES.get(kind or present[0])) is None:
        raise ValueError(f"{kind!r} is no type of row; name one of {', '.join(_ROW_TYPES)}")
    own = [row for row in listed if type(row) is wanted]
    return {column.name: column.values for column in typed_columns(wanted, own)}


def typed_columns(kind: type, rows: Sequence[Any]) -> Iterator[Column]:
    """Every field of that type of row, whether or not these rows use it.

    A split such as `by_class` has a column for each part, as `by_class.cash`, and so has an
    override. Whatever else is nested is its JSON text.
    """
    for name, held in kinds_of_fields(kind).items():
        values: list[Any] = [None if row is None else getattr(row, name) for row in rows]
        if held is dict:
            for key in sorted({key for each in values for key in each}):
                amounts = [float(x.get(key, 0)) if x else None for x in values]
                yield Column(f"{name}.{key}", float, amounts)
        elif held is OverrideNote:
            parts = typed_columns(held, values)
            yield from (each._replace(name=f"{name}.{each.name}") for each in parts)
        else:
            if convert := _CONVERSIONS.get(held):
                values = [None if x is None else convert(x) for x in values]
            yield Column(name, str if held is object else held, values)


_CONVERSIONS: dict[type, Any] = {
    float: float,
    list: list,
    dt.datetime: lambda moment: moment.astimezone(SAO_PAULO),
    object: lambda value: encode(value).decode(),
}


@cache
def kinds_of_fields(kind: type) -> dict[str, type]:
    schema = inspect.type_info(kind)
    assert isinstance(schema, inspect.StructType)
    return {field.name: _kind_of(field.type) for field in schema.fields}


def _kind_of(schema: inspect.Type) -> type:
    match schema:
        case inspect.UnionType(types=(only, inspect.NoneType()) | (inspect.NoneType(), only)):
            return _kind_of(only)
        case inspect.VarTupleType(item_type=inspect.StrType()):
            return list
        case inspect.DictType(value_type=inspect.FloatType()):
            return dict
        case inspect.StructType() if schema.cls is OverrideNote:
            return OverrideNote
    return _SCALARS.get(type(schema), object)
