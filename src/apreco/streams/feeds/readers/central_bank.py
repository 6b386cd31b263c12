"""The Central Bank's time series (SGS), as its API and its site export them."""

import re
from bisect import bisect_left
from datetime import date
from decimal import Decimal, localcontext
from functools import lru_cache

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, add_months
from apreco.pricers.conventions.index_releases import RELEASE_DAY, released_by
from apreco.pricers.conventions.rounding import EXACT, decimal_of, round_decimal
from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table
from apreco.streams.feeds.values import parse_date, parse_json, parse_number

_SERIES = {
    1: "PTAX_USD",
    11: "SELIC",
    12: "CDI",
    189: "IGPM_CHANGE",
    226: "TR",
    433: "IPCA_CHANGE",
    1178: "SELIC",
    4389: "CDI",
    21619: "PTAX_EUR",
}
_PERCENT_A_DAY = (11, 12)
# Older rows are in other currencies and on other day counts, and no price needs them.
_BEFORE_2000 = re.compile(r"(?:\d\d?/){1,2}19\d\d")

_NUMBERED_NAME = re.compile(r"sgs[._ -]?(\d{1,9})(?!\d)", re.IGNORECASE)
_JSON = re.compile(r'\[\s*\{\s*"(data|valor)"\s*:')
_NUMBERED_LABEL = re.compile(r"(\d{1,9}) - \S")
_MONTH_AND_YEAR = re.compile(r"\d\d/\d{4}")
_END = {"datafim": ()}
_API_CSV = Layout({"data": (), "valor": ()}, _END, numeric=("valor",), official=True)
_DATED = Layout({"data": ()})


def _number_in_name(source: Source) -> int:
    if not (named := source.name_matching(_NUMBERED_NAME)):
        cause = "a Central Bank series does not say which it is, and nor does this file's name"
        raise BadInput(cause, "put its SGS number in the name, as in sgs12.json for the CDI")
    return _known(int(named[1]))


def _known(number: int, line: int | None = None) -> int:
    if number not in _SERIES:
        known = ", ".join(f"{number} ({name})" for number, name in _SERIES.items())
        raise BadInput(f"SGS series {number} is not one that is read", f"give one of {known}", line)
    return number


def _read_json(source: Source, sink: Sink) -> None:
    number, text = _number_in_name(source), "".join(source.lines())
    records = parse_json(text, parse_float=str, parse_int=str)
    line_ends = [match.start() for match in re.finditer("\n", text)]
    starts = (match.start() for match in re.finditer(r"\{", text))
    for count, record in enumerate(records, start=1):
        with sink.line(bisect_left(line_ends, next(starts, len(text))) + 1):
            found = record.items() if isinstance(record, dict) else ()
            fields = {key.lower(): value for key, value in found if isinstance(value, str)}
            if not fields.keys() >= {"data", "valor"}:
                raise BadInput(f'record {count} has no "data" and "valor"')
            value = parse_number(fields["valor"], f"the value of {quoted(fields['data'])}", ".")
            _add(number, fields["data"], fields.get("datafim", ""), value, sink)


def _site_layout(source: Source) -> Layout | None:
    """The site heads each series' column with its number: `1178 - Taxa de juros - ...`."""
    header = _DATED.find_header(source)
    series = tuple(filter(_NUMBERED_LABEL.match, header.labels if header else ()))
    columns = dict.fromkeys(("data", *series), ())
    return Layout(columns, _END, numeric=series, official=True) if series else None


def _is_api_csv(source: Source) -> bool:
    header = _API_CSV.find_header(source) if source.name_matching(_NUMBERED_NAME) else None
    return header is not None and len(header.labels) <= 2 + ("datafim" in header.labels)


def _read_csv(source: Source, sink: Sink) -> None:
    if layout := _site_layout(source):
        numbers = {label: _known(int(label.partition(" ")[0])) for label in layout.numeric}
    else:
        layout, numbers = _API_CSV, {"valor": _number_in_name(source)}
    is_whole = layout is _API_CSV
    for row in Table(source, layout).rows(sink):
        if is_source_line := row.get("data").lower() == "fonte":
            is_whole = True
        for column, number in () if is_source_line else numbers.items():
            if row.get(column) not in ("", "-"):
                with sink.line(row.line):
                    _add(number, row.get("data"), row.get("datafim"), row.number(column), sink)
    if not is_whole:
        raise BadInput('the file is cut short: it does not end with its "Fonte" line')


def _add(number: int, start: str, end: str, value: float, sink: Sink) -> None:
    if _BEFORE_2000.fullmatch(start):
        return
    series = _SERIES[number]
    index = series.removesuffix("_CHANGE")
    is_month = index in RELEASE_DAY and _MONTH_AND_YEAR.fullmatch(start)
    day = parse_date(f"01/{start}" if is_month else start, "the date")
    # The 1st has further TRs, for the anniversaries that the month before it lacked.
    if end and day.day == 1 and series == "TR" and parse_date(end, "the end") != add_months(day, 1):
        return
    published: date | None = None
    if index in RELEASE_DAY:
        published = released_by(index, day)
    value = _annual_pct(value) if number in _PERCENT_A_DAY else value
    sink.add(Fixing(series, day, value, published, source="BCB"))


@lru_cache(maxsize=4096)
def _annual_pct(daily_pct: float) -> float:
    """The rate of two decimals that this daily rate of six was made from. There is at most one.

    >>> _annual_pct(0.050788)
    13.65
    """
    if 0 <= daily_pct < 1:
        with localcontext(EXACT):
            daily = decimal_of(daily_pct)
            annual = round_decimal(100 * ((1 + daily / 100) ** DAYS_PER_YEAR - 1), 2)
            again = 100 * ((1 + annual / 100) ** (Decimal(1) / DAYS_PER_YEAR) - 1)
            if round_decimal(again, 6) == daily:
                return float(annual)
    cause = f"{daily_pct}% a day is not the daily rate of any rate a year with two decimals"
    raise BadInput(cause, "check the SGS number, or give series 4389 (CDI) or 1178 (Selic)")


JSON_READER = Reader(
    "Central Bank series (JSON)", lambda source: bool(_JSON.match(source.opening)), _read_json
)
CSV_READER = Reader(
    "Central Bank series (CSV)",
    lambda source: bool(_site_layout(source)) or _is_api_csv(source),
    _read_csv,
)
