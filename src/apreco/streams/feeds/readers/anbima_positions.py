"""ANBIMA's position XML, version 4.01, as a book. Its prices and totals are not taken.

A holding whose meaning is not established gets a name that has no terms. Its fund then counts and
names it as unpriced, and has no quota.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, calendar_on
from apreco.schemas.base import at
from apreco.schemas.events import Event, Fund, Instrument, Lot, Position, Provision
from apreco.schemas.series import fund_code
from apreco.schemas.terms import Credit
from apreco.streams.feeds.books import WHOLE_BOOK
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Particulars, Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed.holdings import real_isin
from apreco.streams.feeds.typed.particulars import SEVERAL_SERIES
from apreco.streams.feeds.typed.sides import is_traded_in_rate
from apreco.streams.feeds.xml_tree import Element, parse_tree

_ROOT = "arquivoposicao_4_01"
_SELIC_CODES = {
    "100000": "LTN",
    "210100": "LFT",
    "760100": "NTN-B",
    "760199": "NTN-B",
    "770100": "NTN-C",
    "950199": "NTN-F",
}
_NOT_HOLDINGS = ("header", "despesas", "outrasdespesas", "corretagem", "partplanprev")
_PAPERS = ("titpublico", "titprivado", "debenture")
_SECURITIES = (*_PAPERS, "acoes", "opcoesacoes", "opcoesderiv", "futuros")
_OWED_IN_HEADER = {"vlcotasemitir": "BRL:quotas to issue", "vlcotasresgatar": "BRL:redemptions"}
_NOT_VALUED = {
    "txalug": "the fee of a loan",
    "percprovcred": "a provision",
    "vlajuste": "the file's own adjustment",
}
_REPO_TOLERANCE = 2e-6
"""Of the PU: a rate printed with two decimals is that far off after ten days."""


class _Held(NamedTuple):
    instrument: str
    quantity: Decimal
    lot: Lot | None = None
    isin: str | None = None
    maturity: str | None = None


def _recognises(source: Source) -> bool:
    return source.opening.startswith("<") and f"<{_ROOT}" in source.opening


def _read(source: Source, sink: Sink) -> None:
    root = parse_tree(source)
    if root.tag != _ROOT or not root.children:
        raise BadInput(f"there is no fundo or carteira under {_ROOT}", line=root.line)
    for portfolio in root.children:
        with sink.line(portfolio.line):
            _read_portfolio(portfolio, sink)


def _read_portfolio(portfolio: Element, sink: Sink) -> None:
    header = portfolio.child("header")
    if portfolio.tag not in ("fundo", "carteira") or header is None:
        raise BadInput(f"{quoted(portfolio.tag)} is not a fundo or a carteira with a header")
    sink.line(header.line)
    day = header.date("dtposicao")
    if portfolio.tag == "fundo":
        fund, quotas = header.text("cnpj").zfill(14), float(header.number("quantidade"))
    else:
        fund, quotas = "/".join(filter(None, [header.text("cnpjcpf"), header.get("codcart")])), 0
    sink.add(Fund(fund, quotas or None, complete=True, time=at(day)))
    held: list[tuple[_Held, int]] = []
    seen: Counter[str] = Counter()
    for section in portfolio.children:
        seen[section.tag] += 1
        with sink.line(section.line):
            for found in _contents(section, day, f"{fund}/{section.tag}-{seen[section.tag]}"):
                if isinstance(found, _Held):
                    held.append((found, section.line))
                else:
                    sink.add(found)
    for line, text in _left_out(portfolio, header):
        sink.remark(line, text)
    totals: dict[tuple[str, Lot | None], tuple[Decimal, int, str | None]] = {}
    for each, line in _kept_apart(held, sink):
        total, line, isin = totals.get(key := (each.instrument, each.lot), (Decimal(), line, None))
        totals[key] = total + each.quantity, line, isin or each.isin
    for (instrument, lot), (total, line, isin) in totals.items():
        if total:
            with sink.line(line):
                position = Position(
                    fund, instrument, float(total), time=at(day), lot=lot, source=WHOLE_BOOK
                )
                sink.add(position, Particulars(isin) if fund_code(instrument) else None)


def _kept_apart(held: list[tuple[_Held, int]], sink: Sink) -> list[tuple[_Held, int]]:
    """Rows of one code that differ in ISIN or maturity get it added to their names."""
    for trait in ("isin", "maturity"):
        kinds = defaultdict(set)
        for each, _ in held:
            kinds[each.instrument].add(getattr(each, trait))
        renamed = {}
        for index, (each, line) in enumerate(held):
            if (own := getattr(each, trait)) and len(kinds[each.instrument] - {None}) > 1:
                renamed[name := f"{each.instrument}/{own}"] = line
                held[index] = each._replace(instrument=name), line
        sink.remark_on(renamed, SEVERAL_SERIES)
    return held


def _left_out(portfolio: Element, header: Element) -> Iterator[tuple[int, str]]:
    """What may be part of the administrator's value, and is not of ours."""

    def is_filled(element: Element, tag: str) -> bool:
        return bool(element.get(tag).strip("0.-"))

    told = set()
    for section in portfolio.children:
        is_provided = section.tag in _SECURITIES and not section.child("compromisso")
        for part in (section, *(x for x in section.children if x.children)):
            for tag, what in _NOT_VALUED.items():
                is_used = tag == "percprovcred" and is_provided
                if is_filled(part, tag) and not is_used and (section.tag, tag) not in told:
                    told.add((section.tag, tag))
                    yield part.line, f"{tag} of {section.tag}, {what}, is not in the fund's value"
    for tag in () if portfolio.child("provisao") else ("valorreceber", "valorpagar"):
        if is_filled(header, tag):
            yield header.line, f"{tag} is not in the fund's value, since no provisao details it"


def _contents(section: Element, day: date, own_name: str) -> Iterator[_Held | Event]:
    tag = section.tag
    if tag in _NOT_HOLDINGS:
        if tag == "header":
            yield from (_Held(n, -section.number(x, 0)) for x, n in _OWED_IN_HEADER.items())
            yield _Held("BRL:taxes", -section.number("tributos", 0))
        return
    if tag == "caixa":
        yield _Held("BRL", section.number("saldo"))
    elif tag == "provisao":
        sign = section.code("credeb", {"C": 1, "D": -1})
        yield _Held("BRL:receivable" if sign > 0 else "BRL:payable", sign * section.number("valor"))
    elif tag == "cotas":
        cnpj = section.get("cnpjfundo")
        isin = real_isin(section.get("isin"))
        name = cnpj.zfill(14) if cnpj.strip("0") else isin or own_name
        yield _Held(name, _units(section), isin=isin)
    elif tag in _PAPERS and (commitment := section.child("compromisso")):
        yield from _repo(section, commitment)
    elif tag in _SECURITIES:
        held = _security(section)
        if section.tag != "titpublico":  # Its name has its maturity, and one mark serves its ISINs.
            maturity = section.get("dtvencimento") if section.tag in _PAPERS else ""
            held = held._replace(isin=real_isin(section.get("isin")), maturity=maturity or None)
        yield held
        if percent := section.number("percprovcred", 0):
            reason = f"percprovcred of {own_name}"
            yield Provision(at(day), float(percent), "position file", reason, held.instrument)
    else:
        yield _Held(own_name, Decimal(1))
        return
    yield _Held("BRL:taxes", -section.number("tributos", 0))


def _security(section: Element) -> _Held:
    name, side = _name(section), section.code("classeoperacao", {x: x for x in "CVDT"})
    # Buying a rate is selling its PU, and no source says which the file means.
    is_in_rate = section.tag == "futuros" and is_traded_in_rate(name)
    if is_in_rate or side == "T" or (side == "D" and section.tag != "acoes"):
        return _Held(f"{name} (classeoperacao {side})", _units(section))
    lot = None
    if section.tag in _PAPERS and section.code("caracteristica", {"N": False, "V": True}):
        bought, price = section.date("dtoperacao"), section.number("pucompra")
        lot = Lot(f"{bought} at {price.normalize():f}", bought, price=float(price))
    return _Held(name, -_units(section) if side == "V" else _units(section), lot)


def _name(section: Element) -> str:
    """A foreign ticker could be taken for a Brazilian one, so it goes by its ISIN."""
    isin = real_isin(section.get("isin"))
    if isin and not isin.startswith("BR"):
        return isin
    if section.tag == "titpublico":
        bond = _SELIC_CODES.get(section.get("codativo"))
        if isin and not bond:
            return isin
        return f"{bond or section.text('codativo')}-{section.date('dtvencimento')}"
    if section.tag in ("futuros", "opcoesderiv"):
        return section.text("ativo") + section.text("serie")
    return section.text("coddeb" if section.tag == "debenture" else "codativo")


def _units(section: Element) -> Decimal:
    if section.child("quantidade"):
        return section.number("quantidade")
    return section.number("qtdisponivel") + section.number("qtgarantia", 0)


def _repo(section: Element, commitment: Element) -> Iterator[_Held | Event]:
    """The fund holds a loan, and not the bond. Its terms are taken only if they agree."""
    start, end = section.date("dtoperacao"), commitment.date("dtretorno")
    face, rate = section.number("pucompra"), commitment.number("txoperacao")
    side = commitment.code("classecomp", {"C": "REPO", "V": "SOLD-REPO"})
    name = f"{side}-{start}-{end}-{rate.normalize():f}-{face.normalize():f}"
    yield _Held(name, _units(section))
    if side == "REPO" and face > 0 and 0 < rate < 1000 and start < end:
        years = calendar_on(start).business_days(start, end) / DAYS_PER_YEAR
        growth = float(commitment.number("puretorno") / face)
        if abs(growth / (1 + float(rate) / 100) ** min(years, 100) - 1) < _REPO_TOLERANCE:
            yield Instrument(
                name, Credit("PRE", float(face), start, end, float(rate), product="REPO")
            )


READER = Reader(
    "ANBIMA position XML 4.01",
    _recognises,
    _read,
    usual_mend="ask the sender for a new file",
    is_users_own=True,
)
