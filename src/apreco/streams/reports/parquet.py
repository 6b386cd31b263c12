"""Rows of any types as one Parquet table. It needs the `parquet` extra."""

import datetime as dt
from collections.abc import Iterable
from itertools import groupby
from typing import Any, get_args

import pyarrow as pa
import pyarrow.parquet as pq

from apreco.schemas.base import SAO_PAULO
from apreco.schemas.rows import Row
from apreco.streams.reports.columns import kinds_of_fields, typed_columns

_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.string(),
    list: pa.list_(pa.string()),
    dt.date: pa.date32(),
    dt.datetime: pa.timestamp("us", SAO_PAULO.key),
}
_KINDS_BY_NAME = {
    name: kind for row in reversed(get_args(Row)) for name, kind in kinds_of_fields(row).items()
}
"""Where types of row use one name for different things, the first of them keeps it."""


def parquet(rows: Iterable[Any]) -> bytes:
    """`type` tells the rows apart. A holding's `level` is text, so it is `holding_level` here."""
    tables = [_table(kind, list(alike)) for kind, alike in groupby(rows, type)]
    empty = pa.table({"type": pa.array([], pa.string())})
    content = pa.BufferOutputStream()
    whole = pa.concat_tables([empty, *tables], promote_options="default")
    pq.write_table(whole, content, compression="zstd")
    return bytes(content.getvalue())


def _table(kind: Any, rows: list[Any]) -> Any:
    tag, own = kind.__struct_config__.tag, kinds_of_fields(kind)
    arrays = {"type": pa.array([tag] * len(rows), pa.string())}
    for name, held, values in typed_columns(kind, rows):
        is_taken = name in own and _KINDS_BY_NAME.get(name, own[name]) is not own[name]
        arrays[f"{tag}_{name}" if is_taken else name] = pa.array(values, _TYPES[held])
    return pa.table(arrays)
