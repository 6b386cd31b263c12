"""Columns of values as lines that fit the terminal. Only text is ever wrapped; nothing is cut."""

import os
import shutil
import textwrap
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

from apreco.streams.cli.terminal import printable

Columns = dict[str, list[Any]]


class Reais(float):
    """Shown to the cent, with its thousands apart."""


_PROSE = (
    *("read at", "content", "held_by", "estimated", "override", "reason", "message"),
    *("unpriced_instruments", "pnl_unknown", "risk_unknown"),
)
"""These go last, or under their row."""
_NUMBERS = (int, float)
_MOST_DECIMALS, _MOST_IN_QUOTA = 8, 12
_USUAL_WIDTH = 120
_NARROWEST = 30
_GAP, _INDENT = "  ", "    "


def terminal_width() -> int | None:
    """`COLUMNS`, or the terminal's. Under `| less` only standard error shows it."""
    width = shutil.get_terminal_size((0, 0)).columns
    if not width and os.isatty(2):
        width = os.get_terminal_size(2).columns
    return max(width, _NARROWEST) if width else None


def table(
    rows: Sequence[Mapping[str, Any]], hidden: Container[str] = (), margin: int = 0
) -> list[str]:
    names = {name: None for row in rows for name in row if name not in hidden}
    return fitted({name: [row.get(name) for row in rows] for name in names}, margin=margin)


def fitted(columns: Columns, keys: int = 1, margin: int = 0) -> list[str]:
    """A table that is too wide is printed in parts, each of which repeats its first `keys` columns.

    Where even that does not fit, and for a single row, each value follows its name.
    """
    known = terminal_width()
    width = (known or _USUAL_WIDTH) - margin
    given = {name: each for name, each in columns.items() if each.count(None) < len(each)}
    cells = {name: _column(name, given[name]) for name in sorted(given, key=_PROSE.__contains__)}
    if _width(cells.values()) <= width:
        return _joined(list(cells.values()))
    prose = {name: cells.pop(name)[1:] for name in _PROSE if name in cells}
    keys = len(cells.keys() & list(columns)[:keys])
    parts = _parts(list(cells.values()), keys, width)
    if not parts or (len(parts) > 1 and len(parts[0][0]) == 2):
        rows = zip(*(each[1:] for each in cells.values()), strict=True)
        first = [_named(dict(zip(cells, row, strict=True)), width) for row in rows]
        lines, parts = list[str](), []
    else:
        header, *body = _joined(parts.pop(0))
        lines, first = [header], [[line] for line in body]
    for number, own in enumerate(first):
        lines += own
        for name, texts in prose.items():
            if text := texts[number].rstrip():
                label = "" if name in ("reason", "message", "content") else f"{name}: "
                # With no terminal a sentence stays on one line, for `grep`.
                lines += wrapped(label + text, known and width, _INDENT)
    for part in parts:
        lines += ["", *_joined(part)]
    return lines


def wrapped(text: str, width: int | None, indent: str = "") -> list[str]:
    """Between words only, since a word may be a number."""
    if width is None or len(indent + text) <= width:
        return [indent + text]
    return textwrap.wrap(
        text,
        width,
        initial_indent=indent,
        subsequent_indent=_INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _width(columns: Iterable[list[str]]) -> int:
    return sum(len(each[0]) + len(_GAP) for each in columns) - len(_GAP)


def _joined(columns: Sequence[list[str]]) -> list[str]:
    return [_GAP.join(line).rstrip() for line in zip(*columns, strict=True)]


def _parts(columns: list[list[str]], keys: int, width: int) -> list[list[list[str]]]:
    """There are none if some column does not fit beside the keys."""
    lead = columns[:keys]
    parts = [lead.copy()]
    for column in columns[keys:]:
        if _width([*parts[-1], column]) > width:
            parts.append(lead.copy())
        parts[-1].append(column)
    return parts if all(_width(each) <= width for each in parts) else []


def _named(row: Mapping[str, str], width: int) -> list[str]:
    lines: list[str] = []
    for name, cell in row.items():
        if not cell.strip():
            continue
        pair = f"{name}: {cell.strip()}"
        if lines and len(lines[-1]) + len(_GAP) + len(pair) <= width:
            lines[-1] += _GAP + pair
        else:
            lines += wrapped(pair, width, _GAP if lines else "")
    return lines


def _column(name: str, values: Sequence[Any]) -> list[str]:
    """Its name and its cells, all of one length. Numbers are lined up on the decimal point."""
    kinds = set(map(type, values))
    if Reais in kinds:
        cells = [name, *("" if x is None else f"{x + 0.0:,.2f}" for x in values)]
    elif numbers := {each for each in values if type(each) in _NUMBERS}:
        most = _MOST_IN_QUOTA if name.endswith("quota") else _MOST_DECIMALS
        enough = (n for n in range(most) if all(round(x, n) == x for x in numbers))
        spelt = f"%.{next(enough, most)}f"
        cells = [name, *(spelt % x if type(x) in _NUMBERS else _text(x) for x in values)]
    else:
        cells = [name, *spelt_once(_text, values)]
    justify = str.ljust if kinds.isdisjoint((Reais, *_NUMBERS)) else str.rjust
    return list(map(justify, cells, repeat(max(map(len, cells)))))


def spelt_once(spell: Callable[[Any], str], values: Sequence[Any]) -> Iterator[str]:
    """Most columns of text repeat a few values."""
    if set(map(type, values)) - {str, type(None)} in (set(), {bool}, {int}):  # True equals 1.
        spell = {value: spell(value) for value in set(values)}.__getitem__
    return map(spell, values)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{printable(key)}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return str(value)
