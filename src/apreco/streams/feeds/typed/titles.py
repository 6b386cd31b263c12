"""What the lines above a table, and the name of its file or sheet, say of its rows."""

import re
from collections.abc import Collection, Sequence
from datetime import date
from pathlib import PurePath

from apreco.schemas.base import day_of
from apreco.schemas.events import Entry, Origin, Position
from apreco.streams.feeds.errors import BadInput, Problems, quoted
from apreco.streams.feeds.names import day_in
from apreco.streams.feeds.values import folded

_UNIT = re.compile(
    r"(?:\b(?:em|in)|R\$) +(?:mil|milhares|milh[oõ]es|thousands|millions|lotes|lots)\b"
    r"|\b(?:valores|pre[cç]os|cota[cç][oõ]es|values|prices) (?:em|in) (?:US[$D]|EUR|d[oó]l)\S*",
    re.IGNORECASE,
)
_DATE = (
    r"(?<!\d)(\d{1,4}[-/._]\d\d?[-/._]\d{2,4}|\d{8}"
    r"|\d\d?(?:[-/]| de )\w{3,9}(?:[-/]| de )\d+)(?!\d)"
)
_AS_OF = re.compile(
    r"(?:data.?base|posi[cçt]|carteira|refer[eê]nc|saldo|as of|portfolio|holdings"
    r"|^\W*dat[ae]\b(?! d))"
    rf"(?:(?!emi[st]|gerad|impress|venc|print|generat).)*?{_DATE}",
    re.IGNORECASE,
)
_SHORT = re.compile(
    r"(?:posic(?:ao|oes)|acoes|opcoes|carteira)?(?:(?:vendid|lancad|tomad|passiv)[oa]|venda|short)s?"
)
TOTAL = re.compile(
    r"(?:sub-? ?|grand )?tota(?:l|is)(?: geral| d[aeo]s? .*)?:?|soma:?", re.IGNORECASE
)
TOTAL_LEFT_OUT = "this row of totals is left out"


def is_total_of(text: str, names: Collection[str]) -> bool:
    """
    >>> [is_total_of(x, ["Alfa"]) for x in ("TOTAL", "Total Alfa", "Alfa Total", "Total Return")]
    [True, True, True, False]
    """
    rest = re.sub(r"^(?:sub-? ?)?total\W+|\W+(?:sub-? ?)?total$", "", text, flags=re.IGNORECASE)
    return text not in names and bool(TOTAL.fullmatch(text) or (rest != text and rest in names))


def check_units(title: Sequence[str]) -> None:
    for line, text in enumerate(title, start=1):
        if unit := _UNIT.search(text):
            mend = "write the figures in single units and in reais, and remove this line"
            raise BadInput(f"the title gives the unit {quoted(unit[0])}", mend, line)


def stated_day(title: Sequence[str]) -> date | None:
    """
    >>> stated_day(["Emitido em 09/11/2024", "Data-base:;08/11/2024"])
    datetime.date(2024, 11, 8)
    """
    days = {_day_in(found) for text in title for found in _AS_OF.findall(text)}
    if len(found := sorted(filter(None, days))) > 1:
        raise BadInput(f"the title gives both {found[0]} and {found[1]}", "add a date column")
    return found[0] if found else None


def naming_shorts(file: str, title: Sequence[str]) -> str | None:
    """The name or the title, if it is like `Vendido`."""
    texts = (PurePath(file.rpartition("!")[2]).stem, *title)
    return next((text for text in texts if _SHORT.fullmatch(folded(text))), None)


def check_named_days(tables: Sequence[Sequence[Entry]], problems: Problems) -> None:
    """Undated books add up, which is wrong if their names are their days."""
    first = ((entries, entries[0].event) for entries in tables if entries)
    books = [entries for entries, x in first if isinstance(x, Position) and x.change is None]
    latest: dict[str, tuple[date, Origin]] = {}
    undated: dict[tuple[str, date], Origin] = {}
    named = [_named_day(entries[0].origin[0]) for entries in books]
    for entries, day in zip(books, named, strict=True) if len(books) > 1 and any(named) else ():
        for event, origin in entries:
            if isinstance(event, Position) and (own := day_of(event.time) if event.time else day):
                if event.fund not in latest or latest[event.fund][0] < own:
                    latest[event.fund] = own, origin
                if not event.time:
                    undated.setdefault((event.fund, own), origin)
    for (fund, day), origin in undated.items():
        last, (file, _) = latest[fund]
        if day < last:
            cause = f"by its name this book of {quoted(fund)} is of {day}, and {file} is of {last}"
            mend = "give each a date, in a column or a title such as Data-base: 31/12/2026"
            problems.add(*origin, cause, f"{mend}; books of one date add up")


def _named_day(file: str) -> date | None:
    return next(filter(None, map(_day_in, reversed(re.findall(_DATE, file)))), None)


def _day_in(text: str) -> date | None:
    return day_in(text) or day_in(re.sub("[-._]", "/", text))
