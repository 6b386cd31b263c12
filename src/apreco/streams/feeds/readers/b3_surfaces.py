"""B3's volatility surfaces by delta: SupVol, and TaxaV1 with the dollar's alone."""

import re
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from apreco.schemas.events import VolGrid
from apreco.streams.feeds import fixed_width
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date, parse_digits

_SUPVOL = re.compile(r"\d{8};[^\n]*\n\w\w\d;VOL ", re.IGNORECASE)
_TAXA_V1 = re.compile(r"\d{6}00101\d{8}V1.{20}\d{10}[+-]\d{14}[FM]")
_TAXA_V1_WIDTH = 72
_SUPVOL_FIELDS, _SUPVOL_DIGITS = 5, 21

_DELTAS = {"0": 1, "1": 1, "3": 10, "4": 25, "2": 37, "5": 50, "8": 63, "6": 75, "7": 90, "9": 99}
_SURFACES = {
    "DL": "USDBRL",
    "IN": "IBOV",
    "TS": "IDI",
    "F1": "D11",
    "F2": "D12",
    "F3": "D13",
    "F4": "D14",
    "BG": "BGI",
    "CA": "ICF",
    "CC": "CCM",
    "ET": "ETH",
    "OZ": "OZ1D",
    "SF": "SFI",
    "SU": "ACF",
}


class _Point(NamedTuple):
    day: date
    code: str
    """Two characters for the surface, and a digit for the delta."""
    calendar_days: int
    vol: float


def _add_grids(
    records: Iterable[tuple[int, str]], parse: Callable[[str], _Point], sink: Sink
) -> None:
    grids: dict[tuple[date, str, int], tuple[int, dict[float, float]]] = {}
    last = None
    for line, record in records:
        with sink.line(line):
            day, code, days, vol = last = parse(record)
            if code[:2] in _SURFACES:
                delta = float(parse_code(code[2:], "the delta's digit", _DELTAS))
                _, points = grids.setdefault((day, _SURFACES[code[:2]], days), (line, {}))
                if (first := points.setdefault(delta, vol)) != vol:
                    raise BadInput(f"{code} is both {first} and {vol} at {days} days")
    deltas: dict[str, set[float]] = {}
    for (_, name, _), (_, points) in grids.items():
        deltas.setdefault(name, set()).update(points)
    for (day, name, days), (line, points) in grids.items():
        with sink.line(line):
            if lacking := deltas[name] - points.keys():
                fault = f"{name} at {days} days lacks delta {min(lacking):g}"
                if last and _is_after(last, name, days, lacking):
                    sink.refuse_file(BadInput(f"{fault}: the file is cut"))
                    return
                raise BadInput(fault)
            expiry, sorted_points = day + timedelta(days), tuple(sorted(points.items()))
            sink.add(VolGrid(closing_time(day), name, expiry, sorted_points, "B3", True, "delta"))


def _is_after(last: _Point, name: str, days: int, lacking: set[float]) -> bool:
    """Whether a point that is missing would have followed the file's last, term by term."""
    is_same_row = _SURFACES.get(last.code[:2]) == name and _DELTAS.get(last.code[2:]) in lacking
    return is_same_row and days > last.calendar_days


def _supvol_point(day: date, record: str) -> _Point:
    fields = record.split(";")
    if len(fields) != _SUPVOL_FIELDS or len(fields[4]) != _SUPVOL_DIGITS or len(fields[3]) > 5:
        raise BadInput("the row is not a code, a description, two terms and a volatility")
    vol = parse_digits(fields[4], "the volatility") / 10**7
    return _Point(day, fields[0], parse_digits(fields[3], "the calendar days"), vol)


def _read_supvol(source: Source, sink: Sink) -> None:
    lines = ((n, text.strip()) for n, text in enumerate(source.lines(), start=1) if text.strip())
    day = parse_date(next(lines)[1][:8], "the date")
    _add_grids(lines, partial(_supvol_point, day), sink)


def _taxa_v1_point(record: str) -> _Point:
    days, vol = parse_digits(record[41:46], "the term"), fixed_width.signed(record[51:66], 7)
    return _Point(fixed_width.date_of(record), record[21:26].strip(), days, vol)


def _read_taxa_v1(source: Source, sink: Sink) -> None:
    _add_grids(fixed_width.records(source, sink, _TAXA_V1_WIDTH), _taxa_v1_point, sink)


SUPVOL_READER = Reader("B3 SupVol", lambda file: bool(_SUPVOL.match(file.opening)), _read_supvol)
TAXA_V1_READER = Reader("B3 TaxaV1", lambda file: bool(_TAXA_V1.match(file.opening)), _read_taxa_v1)
