"""Instruments' names as people write them: `NTNB 2035`, `ltn 01/01/2032`, `petr4`, an ISIN."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from apreco.pricers import registry
from apreco.pricers.conventions import option_contracts
from apreco.schemas.events import Event, Fund, Instrument, Override, Quote, Trade
from apreco.schemas.series import fund_code
from apreco.schemas.terms import FederalBond
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.values import folded, full_year, parse_date, parse_month

Isins = Mapping[str, set[str]]

BOND_TYPES = {
    **{folded(each): each for each in ("LTN", "NTN-F", "LFT", "NTN-B", "NTN-B-P", "NTN-C")},
    "ntnbprincipal": "NTN-B-P",
    "ntnbprinc": "NTN-B-P",
    "tesouroprefixado": "LTN",
    "tesouroprefixadocomjurossemestrais": "NTN-F",
    "tesouroselic": "LFT",
    "tesouroipca": "NTN-B-P",
    "tesouroipcacomjurossemestrais": "NTN-B",
    "tesouroigpmcomjurossemestrais": "NTN-C",
}
"""By folded name."""

CASH = {
    **dict.fromkeys(("caixa", "cash", "saldoemcaixa", "saldodecaixa", "reais"), "BRL"),
    **{x: f"BRL:{x}" for x in ("disponibilidade", "disponibilidades", "tesouraria")},
    **dict.fromkeys(("contacorrente", "saldoemconta", "saldoemcontacorrente"), "BRL:conta"),
}
"""By folded name. A fund may list several of these balances."""

_BONDS = tuple(set(BOND_TYPES.values()))
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d", re.ASCII)
_TICKER = re.compile(r"[A-Z][A-Z0-9]{3}[A-X]?\d{1,3}[A-Z]?\d?|BRL", re.ASCII)
DERIVATIVE = re.compile(
    r"(?:FUT(?:URO)?[ _-]*)?(?P<root>[A-Z][A-Z0-9]{2})[ _-]*(?:FUT[ _-]*)?(?P<month>[FGHJKMNQUVXZ])"
    r"(?:20)?(?P<year>\d\d?)(?:[ _-]*(?P<right>[CP])[ _-]*(?P<strike>[\d.,]{1,9}))?",
    re.ASCII,
)
"""A future, or an option on one, as people write it: `FUT DOL H26`, `DOLH26C5300`."""
_NO_SHARES = ("DOL", "WDO", "IND", "WIN", "DI1", "DAP", "DDI", "FRC", "BGI", "CCM", "ICF")
"""With one digit, another contract's ticker may be a share's, as BRIV3 is."""
_SEPARATOR = re.compile(r"[\s_-]+|(?<=[^\W\d])(?=\d{4})")
_LONGEST_BOND_NAME = 80
_CNPJ_LENGTH = 14


class Found(NamedTuple):
    id: str
    remark: str | None = None
    """What the user should know, where the name did not say all."""


class Names:
    """The ids that an input gives, and the ways to each of them."""

    def __init__(self, ids: Iterable[str] = (), isins: Isins | None = None) -> None:
        self._isins = isins or {}
        self._by_capitals: defaultdict[str, set[str]] = defaultdict(set)
        self._by_cnpj: defaultdict[str, set[str]] = defaultdict(set)
        self._maturities: defaultdict[str, set[date]] = defaultdict(set)
        self.add(ids)

    def add(self, ids: Iterable[str]) -> None:
        for each in set(ids):
            self._by_capitals[each.upper()].add(each)
            if len(each) >= _CNPJ_LENGTH and (code := fund_code(each)):
                self._by_cnpj[code].add(each)
            if each.startswith(_BONDS) and isinstance(
                terms := registry.terms_of(each), FederalBond
            ):
                self._maturities[terms.bond].add(terms.maturity)

    def find(self, name: str) -> Found:
        """A name that leads nowhere stands as written. Raises `BadInput` for a doubtful one."""
        capitals = name.upper()
        alike = self._by_capitals.get(capitals, set())
        if self._by_cnpj and not alike and (same := self._by_cnpj.get(fund_code(name) or "")):
            return Found(_only(name, same))
        if name in alike or registry.terms_of(name):
            return Found(name)
        if alike:
            return Found(_only(name, alike))
        if listed := self._isins.get(capitals):  # An odd lot has its share's ISIN, and no price.
            return Found(_only(name, {x for x in listed if x in self._by_capitals} or listed))
        if found := self._bond(name) or self._derivative(name):
            return found
        if registry.terms_of(capitals) or _TICKER.fullmatch(capitals):
            return Found(capitals)
        if _ISIN.fullmatch(capitals):
            return Found(name, f"no file says which instrument has the ISIN {capitals}")
        return Found(name)

    def held(self, name: str) -> Found:
        """In a book, `Caixa` is cash too, unless the input prices something of that name."""
        cash = None if name.upper() in self._by_capitals else CASH.get(folded(name))
        return Found(cash) if cash else self.find(name)

    def _derivative(self, name: str) -> Found | None:
        if not (match := DERIVATIVE.fullmatch(name.upper())):
            return None
        root, month, year, right, strike = match.groups("")
        series = right and f"{right}{strike:0>6}"
        if len(year) == 1 and root in _NO_SHARES:
            ids = {f"{root}{month}{x}{year}{series}" for x in range(10)} & self._by_capitals.keys()
            if not ids:
                mend = f"write the year in two digits, like {root}{month}2{year}{series}"
                raise BadInput(f"{quoted(name)} does not say its decade", mend)
            found = _only(name, ids)
            return Found(found, f"{quoted(name)} is taken as {found}, the only one in the input")
        ticker = f"{root}{month}{year}{series}"
        if not right or len(year) == 1:
            return Found(ticker) if registry.terms_of(ticker) else None
        if not (len(strike) == 6 and strike.isdigit()):
            listed = option_contracts.series_of(ticker, date(2000 + int(year), 1, 1))
            if not listed or listed.strike != int(strike):  # Its ticker implies decimals.
                mend = "write B3's ticker, with six digits, like DOLH26C005300"
                raise BadInput(f"the strike in {quoted(name)} could be read in two ways", mend)
        return Found(ticker)

    def _bond(self, name: str) -> Found | None:
        gaps = list(_SEPARATOR.finditer(name)) if len(name) <= _LONGEST_BOND_NAME else []
        for gap in reversed(gaps):
            if bond := BOND_TYPES.get(folded(name[: gap.start()])):
                return self._maturing(name, bond, name[gap.end() :])
        if bond := BOND_TYPES.get(folded(name)):
            raise BadInput(f"{quoted(name)} has no maturity", _write_in_full(bond))
        return None

    def _maturing(self, name: str, bond: str, when: str) -> Found | None:
        known = self._maturities[bond]
        if day := day_in(when):
            # This also catches a month written first, which would name a bond that never was.
            if day not in known and day.day != _usual_maturities(bond, day.year)[0].day:
                cause = f"{quoted(name)} would mature on {day}, and no file gives such an {bond}"
                nearest = min(known, key=lambda each: (abs(each - day), each), default=None)
                hint = f"did you mean {bond}-{nearest}? If not" if nearest else "if that is right"
                raise BadInput(cause, f"{hint}, write {bond}-{day}")
            return Found(f"{bond}-{day}")
        if (period := _period_in(when)) is None:
            return None
        year, month = period
        days = known or _usual_maturities(bond, year)
        ids = {f"{bond}-{x}" for x in days if x.year == year and month in (None, x.month)}
        if not ids:
            raise BadInput(f"no file gives a bond that is {quoted(name)}", _write_in_full(bond))
        found = _only(name, ids)
        basis = "the only one in the input" if known else "on the usual day for its type"
        return Found(found, f"{quoted(name)} is taken as {found}, {basis}")


def ids_in(events: Iterable[Event]) -> set[str]:
    """Of what is defined or has a price. To be held shows nothing of a name."""
    ids = set()
    for event in events:
        if type(event) is Quote or type(event) is Trade:
            ids.add(event.symbol)
        elif type(event) is Instrument or type(event) is Fund:
            ids.add(event.id)
        elif type(event) is Override:
            ids.add(event.instrument)
    return ids


def _only(name: str, ids: set[str]) -> str:
    if len(ids) > 1:
        raise BadInput(f"{quoted(name)} could be {' or '.join(sorted(ids))}", "write one of them")
    return min(ids)


def _write_in_full(bond: str) -> str:
    return f"write it in full, like {bond}-{_usual_maturities(bond, 2035)[0]}"


def _usual_maturities(bond: str, year: int) -> list[date]:
    if bond.startswith("NTN-B"):
        return [date(year, 5 if year % 2 else 8, 15)]
    months = {"NTN-F": (1,), "LFT": (3, 6, 9, 12)}.get(bond, (1, 4, 7, 10))
    return [date(year, month, 1) for month in months]


def day_in(text: str) -> date | None:
    """
    >>> {str(day_in(text)) for text in ("15/05/35", "20350515", "15052035", "150535")}
    {'2035-05-15'}
    """
    for spelling in (text, f"{text[:2]}/{text[2:4]}/{text[4:]}"):
        with suppress(ValueError):
            return parse_date(spelling, "the maturity")
    return None


def _period_in(text: str) -> tuple[int, int | None] | None:
    if re.fullmatch(r"(?:2[01])?\d\d", text, re.ASCII):
        return full_year(text), None
    month = parse_month(text)
    return (month.year, month.month) if month else None
