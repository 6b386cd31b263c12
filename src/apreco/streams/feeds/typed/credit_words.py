"""A deed's terms in the market's words: `110% do CDI`, `IPCA + 6,5%`, `semestral`."""

import re
from collections.abc import Mapping
from typing import Any

from apreco.schemas.terms.credit import LOWEST_PERCENT, OVERNIGHT
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.values import folded

INDEXERS = {
    **{x.lower(): x for x in ("PRE", "CDI", "SELIC", "IPCA", "IGPM", "IGPDI", "TR")},
    **dict.fromkeys(("di", "taxadi"), "CDI"),
    **dict.fromkeys(("prefixado", "prefixada", "fixed"), "PRE"),
}
_EVERY = {
    1: "mensal mensais mensalmente monthly",
    2: "bimestral bimestrais",
    3: "trimestral trimestrais trimestralmente quarterly",
    4: "quadrimestral quadrimestrais",
    6: "semestral semestrais semestralmente semiannual semiannually halfyearly",
    12: "anual anuais anualmente annual annually yearly",
    None: "novencimento vencimento nofinal final bullet unico unica atmaturity maturity zerocupom"
    " zerocoupon",
}
FREQUENCIES = {word: months for months, words in _EVERY.items() for word in words.split()}
"""Months between payments, by folded word. None is once, at maturity."""

_FIGURE = r"\d[\d.,]*"
_FORMULA = re.compile(
    rf"(?:(?P<percent>{_FIGURE})? *(?P<of>%) *(?:d[oa] |of )?)? *(?P<index>[^\W\d][^\d+%]*?)? *"
    rf"(?:(?P<sign>[-+]?) *(?P<rate>{_FIGURE}) *(?P<unit>%?))? *(?P<plus>\+?)",
    re.IGNORECASE,
)
_A_YEAR = re.compile(r" *(?:a\.? ?a\.?|p\.? ?a\.?|ao ano)$", re.IGNORECASE)
_LEAST_RATE = {"PRE": 1.0, "IPCA": 0.2, "IGPM": 0.2, "IGPDI": 0.2, "TR": 0.2}
_LEAST_SPREAD = 0.05


def months_in(row: Row, name: str) -> int | None:
    """A bare number is refused: 2 could be months, or times a year."""
    word = folded(row.get(name))
    if match := re.fullmatch(r"(?:acada|every)?(\d+)(?:m|mes|meses|months?)", word):
        return int(match[1])
    if word not in FREQUENCIES:
        mend = 'write mensal, trimestral, semestral, anual, "no vencimento" or "6 meses"'
        raise BadInput(f"{name} {quoted(row.get(name))} is not a frequency", mend)
    return FREQUENCIES[word]


def formula_in(row: Row, name: str, indexers: Mapping[str, str] = INDEXERS) -> dict[str, Any]:
    """Any of `indexer`, `percent` and `rate`; a lone number is a `figure`.

    `is_percent` or `is_spread` is what `% CDI` or `CDI +` says of a figure in another column.
    """
    text = row.get(name)
    if indexer := indexers.get(text.lower()):
        return {"indexer": indexer}
    if row.is_number(name):
        return {"figure": row.percentage(name), "has_sign": "%" in text}
    match = _FORMULA.fullmatch(_A_YEAR.sub("", " ".join(text.split())))
    is_lone = match and not match["index"] and bool(match["percent"]) != bool(match["rate"])
    if match and is_lone:
        figure = row.number_in(match["percent"] or match["sign"] + match["rate"], name)
        return {"figure": figure, "has_sign": "%" in text}
    if not match or (indexer := indexers.get(folded(match["index"] or ""))) is None:
        known = ", ".join(dict.fromkeys(indexers.values()))
        raise BadInput(f"{name} {quoted(text)} is not one of {known}, or like CDI + 1,5%")
    found: dict[str, Any] = {"indexer": indexer}
    if match["percent"]:
        figure = row.number_in(match["percent"], name)
        is_rate = indexer == "PRE" and figure != 100 and not match["rate"]  # As in `14% Pré`.
        found["rate" if is_rate else "percent"] = figure
    elif match["of"] or match["plus"]:
        found["is_percent" if match["of"] else "is_spread"] = True
    if match["rate"]:
        figure = row.number_in(match["sign"] + match["rate"], name)
        found["rate" if match["sign"] else field_for(figure, indexer)] = figure
    return found


def field_for(figure: float, indexer: str) -> str:
    """No spread is as high as the lowest percentage of CDI."""
    return "percent" if indexer in OVERNIGHT and figure >= LOWEST_PERCENT else "rate"


def purchase_in(row: Row, indexer: str) -> tuple[str, float]:
    """The `purchase_rate` column as a `rate` or a `percent`, and its figure."""
    formula = formula_in(row, "purchase_rate")
    if (figure := formula.get("figure")) is not None:
        if not formula["has_sign"] and indexer:
            check_not_fraction(figure, indexer, "purchase_rate")
        return field_for(figure, indexer), figure
    names = [name for name in ("rate", "percent") if name in formula]
    if len(names) != 1 or indexer not in ("", formula["indexer"]):
        cause = f"purchase_rate {quoted(row.get('purchase_rate'))} is not understood"
        raise BadInput(cause, "give one rate or one percentage, on the paper's own index")
    return names[0], formula[names[0]]


def check_not_fraction(rate: float, indexer: str, what: str) -> None:
    """For a rate that was typed with no % sign."""
    if 0 < rate < _LEAST_RATE.get(indexer, _LEAST_SPREAD):
        raise may_be_fraction(rate, what)


def may_be_fraction(figure: float, what: str) -> BadInput:
    cause = f"{what} {figure:g} could be {figure * 100:g}% or {figure:g}%"
    return BadInput(cause, "write it with its % sign")
