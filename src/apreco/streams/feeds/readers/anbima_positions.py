"""ANBIMA's position XML, version 4.01.

A holding whose meaning is not established gets a name that has no terms. Its fund then counts and
names it as unpriced, and has no quota.

- `caixa` and `provisao` are cash. Quotas to issue or redeem and `tributos` are cash owed, and
  `despesas` are no part of the value.
- `titpublico` goes by Selic code and maturity, or else by ISIN. A filler ISIN is ignored.
- Class `T` is borrowed: a short at our price, in place of the provision that states it at theirs.
  With no such provision, the reading that gives the net assets is taken. Class `D` is lent.
- `futuros` are compared at `vlajuste`. In rate, `C` may buy the rate or the PU: one `vlajuste` that
  agrees with B3's adjustment settles that for the whole fund.
- `caracteristica` V is a lot held to maturity at `pucompra`, and `percprovcred` a provision.
- Bank paper, repos, swaps and forwards take their terms from `anbima_deals`.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from apreco.schemas import codec
from apreco.schemas.events import Instrument, Lot
from apreco.streams.feeds.administrators.instruments import SELIC_CODES, bank_product, future
from apreco.streams.feeds.administrators.portfolio import CENT, Item, Portfolio
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.readers import anbima_deals
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed.holdings import real_isin
from apreco.streams.feeds.values import plain_digits
from apreco.streams.feeds.xml_tree import Element, parse_tree

_ROOT = "arquivoposicao_4_01"
_NOT_HOLDINGS = ("despesas", "outrasdespesas", "corretagem", "partplanprev")
_PAPERS = ("titpublico", "titprivado", "debenture")
_OPTIONS = ("opcoesacoes", "opcoesderiv")
_SECURITIES = (*_PAPERS, "acoes", *_OPTIONS, "futuros")
_OWED_IN_HEADER = {"vlcotasemitir": "BRL:quotas to issue", "vlcotasresgatar": "BRL:redemptions"}
_NOT_VALUED = {"txalug": "the fee of a loan", "percprovcred": "a provision"}
_FIGURES = ("patliq", "valorcota", "puposicao", "valorfindisp", "valorfinanceiro", "vlajuste")
_SHARE_LOAN = "31"
"""The `codprov` of what is owed for borrowed shares."""


def _recognises(source: Source) -> bool:
    return source.opening.startswith("<") and f"<{_ROOT}" in source.opening


def _read(source: Source, sink: Sink) -> None:
    root = parse_tree(source)
    if root.tag != _ROOT or not root.children:
        raise BadInput(f"there is no fundo or carteira under {_ROOT}", line=root.line)
    for element in root.children:
        with sink.line(element.line):
            sink.portfolios.append(_portfolio(element, source.name, sink))


def _portfolio(element: Element, file: str, sink: Sink) -> Portfolio:
    header = element.child("header")
    if element.tag not in ("fundo", "carteira") or header is None:
        raise BadInput(f"{quoted(element.tag)} is not a fundo or a carteira with a header")
    sink.line(header.line)
    day, quotas = header.date("dtposicao"), None
    if element.tag == "fundo":
        fund, quotas = header.text("cnpj").zfill(14), header.number("quantidade")
    else:
        fund = "/".join(filter(None, [header.text("cnpjcpf"), header.get("codcart")]))
    quota, net_assets = header.figure("valorcota") or None, header.figure("patliq")
    portfolio = Portfolio(fund, day, (file, header.line), quotas, quota, net_assets)
    seen: Counter[str] = Counter()
    borrowed, owed_for_loans, adjustments = [], Decimal(), Decimal()
    for section in element.children:
        seen[section.tag] += 1
        with sink.line(section.line):
            own_name = f"{fund}/{section.tag}-{seen[section.tag]}"
            found = [x._replace(line=section.line) for x in _items(section, own_name, sink)]
            if _is_security(section) and section.get("classeoperacao").upper() == "T":
                borrowed.append(found.pop(0))
            elif section.tag == "futuros":
                adjustments += found[0].amount or 0
            elif section.get("codprov").lstrip("0") == _SHARE_LOAN:
                owed_for_loans -= min(found[0].quantity, Decimal())
            portfolio.items += (each for each in found if each.quantity)
    _add_borrowed(portfolio, borrowed, owed_for_loans)
    if not portfolio.adds_up() and portfolio.adds_up(-adjustments):
        # The file has them among its provisions too, and we value each future ourselves.
        portfolio.items.append(Item("BRL:adjustments booked", -adjustments, line=header.line))
    for line, text in _left_out(element, header):
        sink.remark(line, text)
    return portfolio


def _is_security(section: Element) -> bool:
    return section.tag in _SECURITIES and not section.child("compromisso")


def _add_borrowed(portfolio: Portfolio, borrowed: list[Item], owed: Decimal) -> None:
    """The debt is in shares. A provision states it at the administrator's price, and gives way."""
    amounts = [each.amount for each in borrowed]
    debt, is_known = -round(sum(filter(None, amounts), Decimal()), 2), None not in amounts
    if is_known and debt and debt <= owed + CENT * len(borrowed):
        portfolio.items += [*borrowed, Item("BRL:payable", min(debt, owed), line=borrowed[0].line)]
    elif is_known and portfolio.adds_up(-debt):
        portfolio.items += borrowed
    elif not portfolio.adds_up():  # If it does, the rows only note a debt that others state.
        portfolio.items += (
            Item(f"{x.instrument} (classeoperacao T)", -x.quantity, line=x.line) for x in borrowed
        )


def _left_out(portfolio: Element, header: Element) -> Iterator[tuple[int, str]]:
    """What may be part of the administrator's value, and is not of ours."""

    def is_filled(element: Element, tag: str) -> bool:
        return bool(element.get(tag).strip("0.-"))

    told = set()
    for section in portfolio.children:
        for part in (section, *(x for x in section.children if x.children)):
            for tag, what in _NOT_VALUED.items():
                is_used = tag == "percprovcred" and _is_security(section)
                if is_filled(part, tag) and not is_used and (section.tag, tag) not in told:
                    told.add((section.tag, tag))
                    yield part.line, f"{tag} of {section.tag}, {what}, is not in the fund's value"
        for tag in _FIGURES:
            if section.get(tag) and section.figure(tag) is None:
                yield section.line, f"{tag} {quoted(section.get(tag))} is no number to compare"
    for tag in () if portfolio.child("provisao") else ("valorreceber", "valorpagar"):
        if is_filled(header, tag):
            yield header.line, f"{tag} is not in the fund's value, since no provisao details it"


def _items(section: Element, own_name: str, sink: Sink) -> Iterator[Item]:
    tag = section.tag
    if tag in _NOT_HOLDINGS:
        return
    if tag == "header":
        yield from (Item(name, -section.number(x, 0)) for x, name in _OWED_IN_HEADER.items())
    elif tag == "caixa":
        yield Item("BRL", section.number("saldo"))
    elif tag == "provisao":
        sign = section.code("credeb", {"C": 1, "D": -1})
        yield Item("BRL:receivable" if sign > 0 else "BRL:payable", sign * section.number("valor"))
    elif tag == "cotas":
        cnpj, isin = section.get("cnpjfundo"), real_isin(section.get("isin"))
        name = cnpj.zfill(14) if cnpj.strip("0") else isin or own_name
        yield Item(name, _units(section), section.figure("puposicao"), isin=isin)
    elif tag in _PAPERS and (commitment := section.child("compromisso")):
        yield _repo(section, commitment, sink)
    elif tag in _SECURITIES:
        yield _security(section, sink)
    else:
        yield _deal(section, own_name, sink)
    yield Item("BRL:taxes", -section.number("tributos", 0))


@contextmanager
def _terms_of(name: str, section: Element, sink: Sink) -> Iterator[None]:
    """Terms that cannot be read leave one holding unpriced, and do not stop the rest."""
    try:
        yield
    except ValueError as cause:
        sink.remark(section.line, f"the file's terms of {name} are not used: {cause}")


def _valid(item: Item) -> Item:
    assert item.terms is not None
    codec.validated(Instrument(item.instrument, item.terms))
    return item


def _security(section: Element, sink: Sink) -> Item:
    name, side = _name(section), section.code("classeoperacao", {x: x for x in "CVDT"})
    sign, units = -1 if side in "VT" else 1, _units(section)
    provision = section.number("percprovcred", 0)
    if section.tag == "futuros":
        item = future(name, units, sign, section.figure("vlajuste"), f"classeoperacao {side}")
    else:
        price, value = section.figure("puposicao"), _value(section)
        # The price may be before a provision, in points or for a lot. The value is in reais.
        is_of_a_unit = section.tag not in _OPTIONS and (section.figure("lote") or 1) == 1
        if value is not None and (provision or not is_of_a_unit):
            price = None
        item = Item(name, sign * units, price, value and sign * value)
    if section.tag != "titpublico":  # Its name has its maturity, and one mark serves its ISINs.
        maturity = section.get("dtvencimento") if section.tag in _PAPERS else ""
        item = item._replace(isin=real_isin(section.get("isin")), maturity=maturity or None)
    is_owned = section.tag in _PAPERS and side != "T"
    if is_owned and section.code("caracteristica", {"N": False, "V": True}):
        bought, paid = section.date("dtoperacao"), section.number("pucompra")
        item = item._replace(
            lot=Lot(f"{bought} at {plain_digits(paid)}", bought, price=float(paid))
        )
    if section.tag == "titprivado" and (product := bank_product(section.get("codativo"))):
        with _terms_of(name, section, sink):
            item = _valid(item._replace(terms=anbima_deals.bank_paper(section, product)))
    return item._replace(provision=provision)


def _value(section: Element) -> Decimal | None:
    """Of a security, with no sign."""
    tags = ("valorfinanceiro", "valorfindisp", "valorfinemgar")
    values = [abs(each) for each in map(section.figure, tags) if each is not None]
    return sum(values, Decimal()) if values else None


def _name(section: Element) -> str:
    """A foreign ticker could be taken for a Brazilian one, so it goes by its ISIN."""
    isin = real_isin(section.get("isin"))
    if isin and not isin.startswith("BR"):
        return isin
    if section.tag == "titpublico":
        bond = SELIC_CODES.get(section.get("codativo"))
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


def _repo(section: Element, commitment: Element, sink: Sink) -> Item:
    """The fund holds a loan, or owes one. The bond is only its collateral."""
    start, end = section.date("dtoperacao"), commitment.date("dtretorno")
    face, rate = section.number("pucompra"), commitment.number("txoperacao")
    kind, sign = commitment.code("classecomp", {"C": ("REPO", 1), "V": ("SOLD-REPO", -1)})
    floating = commitment.get("perindexcomp") + "%" + commitment.get("indexadorcomp")
    name = f"{kind}-{start}-{end}-{plain_digits(rate) if rate else floating}-{plain_digits(face)}"
    item = Item(name, sign * _units(section), section.figure("puposicao"))
    with _terms_of(name, section, sink):
        return _valid(item._replace(terms=anbima_deals.repo(section, commitment)))
    return item


def _deal(section: Element, own_name: str, sink: Sink) -> Item:
    receives, pays = section.figure("vlmercadoativo"), section.figure("vlmercadopassivo")
    value = section.figure("valorfinanceiro")
    if receives is not None and pays is not None:
        value = receives - abs(pays)
    item = Item(own_name, Decimal(1))
    if read := anbima_deals.DEALS.get(section.tag):
        with _terms_of(own_name, section, sink):
            item = _valid(read(section))._replace(fallback=own_name)
    return item._replace(value=value)


READER = Reader(
    "ANBIMA position XML 4.01",
    _recognises,
    _read,
    usual_mend="ask the sender for a new file",
    is_users_own=True,
)
