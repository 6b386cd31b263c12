"""ANBIMA's position XML, version 5, which is ISO 20022's semt.003.001.04.

`RECE` and `PAYA` are cash, and `EXPN` is no part of the value. A statement in several pages, or
with several `BalForAcct`, is refused.
"""

import re
from collections import Counter
from contextlib import suppress
from decimal import Decimal

from apreco.schemas import codec
from apreco.schemas.events import Instrument
from apreco.schemas.terms import Credit
from apreco.streams.feeds.administrators import instruments
from apreco.streams.feeds.administrators.portfolio import CENT, Item, Portfolio
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.typed.holdings import real_isin
from apreco.streams.feeds.values import folded
from apreco.streams.feeds.xml_tree import Element, parse_tree

_ROOT = re.compile(r"<(\w+:)?(GalgoAssBalStmt|PosicaoAtivosCarteira)\b")
_REPORT = "Document/SctiesBalAcctgRpt"
_CLASS = "TABELANIVEL1"
_CODED = ("EQUI", "DEBE", "CORP", "OPTN", "FUTU")
_BONDS = {"LTN": "LTN", "LF1": "LFT", "NTB": "NTN-B", "NTC": "NTN-C", "NTF": "NTN-F"}
"""By what follows BRSTNC in an ISIN."""
_BALANCES = {"RECE": ("BRL:receivable", 1), "PAYA": ("BRL:payable", -1), "EXPN": None}
_TRUE = {"TRUE": True, "1": True, "FALSE": False, "0": False}


def _recognises(source: Source) -> bool:
    return source.opening.startswith("<") and bool(_ROOT.search(source.opening))


def _read(source: Source, sink: Sink) -> None:
    root = parse_tree(source)
    if not (reports := [*root.all(f"BsnsMsg/{_REPORT}"), *root.all(_REPORT)]):
        raise BadInput(f"there is no {_REPORT} under {root.tag}", line=root.line)
    for report in reports:
        with sink.line(report.line):
            sink.portfolios.append(_portfolio(report, source.name, sink))


def _portfolio(report: Element, file: str, sink: Sink) -> Portfolio:
    if report.child("Pgntn") and not (
        report.number("Pgntn/PgNb") <= 1 and report.code("Pgntn/LastPgInd", _TRUE)
    ):
        raise BadInput("the statement is one page of several", "ask for it in one page")
    day, accounts = report.date("StmtGnlDtls/StmtDtTm/Dt"), list(report.all("BalForAcct"))
    if len(accounts) != 1:
        raise BadInput(f"the statement has {len(accounts)} BalForAcct, and one is its fund")
    (account,) = accounts
    sink.line(account.line)
    if not (fund := _cnpj(_codes(account))):
        raise BadInput("BalForAcct has no OthrId of type CNPJCLASSE or CNPJ")
    quotas = _quantity(account) if account.child("AggtBal") else None
    net_assets = _signed(report, "AcctBaseCcyTtlAmts/TtlHldgsValOfStmt")
    quota = _price(account, ("NAVL",)) or None
    portfolio = Portfolio(fund, day, (file, account.line), quotas, quota, net_assets)
    for balance in account.all("BalBrkdwn"):
        with sink.line(balance.line):
            tag = "SubBalTp/Cd" if balance.child("SubBalTp/Cd") else "SubBalTp/Prtry/Id"
            if kind := balance.code(tag, _BALANCES):
                amount = kind[1] * abs(_balance(balance))
                portfolio.items.append(Item(kind[0], amount, line=balance.line))
    seen: Counter[str] = Counter()
    for holding in report.all("SubAcctDtls/BalForSubAcct"):
        with sink.line(holding.line):
            codes = _codes(holding)
            seen[its_class := codes.get(_CLASS, "holding")] += 1
            item = _item(holding, codes, f"{fund}/{its_class}-{seen[its_class]}")
            portfolio.items.append(item._replace(line=holding.line))
    return portfolio


def _codes(element: Element) -> dict[str, str]:
    """By type. A holding of two classes, as a loan of shares is, has both."""
    codes: dict[str, str] = {}
    for each in element.all("FinInstrmId/OthrId"):
        kind = folded(each.get("Tp/Prtry") or each.get("Tp/Cd")).upper()
        code = each.get("Id").upper()
        codes[kind] = f"{codes[kind]}+{code}" if kind == _CLASS and kind in codes else code
    return codes


def _cnpj(codes: dict[str, str]) -> str | None:
    found = (codes.get(kind, "") for kind in ("CNPJCLASSE", "CNPJ"))
    return next((instruments.cnpj_of(x) for x in found if x.strip("0")), None)


def _amount(element: Element, path: str) -> Decimal | None:
    tags = (f"{path}/{tag}" for tag in ("Unit", "FaceAmt", "AmtsdVal"))
    return next((element.number(tag) for tag in tags if element.child(tag)), None)


def _quantity(element: Element) -> Decimal:
    if (units := _amount(element, "AggtBal/Qty/Qty/Qty")) is None:
        raise BadInput(f"{element.tag} has no quantity in AggtBal")
    if not element.child("AggtBal/ShrtLngInd"):
        return units
    is_short = element.code("AggtBal/ShrtLngInd", {"LONG": False, "SHOR": True})
    return -abs(units) if is_short else units


def _balance(balance: Element) -> Decimal:
    """Its own amount, or else the sum of its details."""
    own, *details = (
        _amount(each, "Qty/Qty") or _amount(each, "Qty/Qty/Qty") or Decimal()
        for each in (balance, *balance.all("AddtlBalBrkdwnDtls"))
    )
    if not (details or _amount(balance, "Qty/Qty") is not None or own):
        raise BadInput("BalBrkdwn has no amount in Qty")
    return own or sum(details, Decimal())


def _signed(element: Element, path: str) -> Decimal | None:
    if not element.child(path):
        return None
    is_positive = not element.get(f"{path}/Sgn") or element.code(f"{path}/Sgn", _TRUE)
    amount = element.number(f"{path}/Amt")
    return amount if is_positive else -abs(amount)


def _price(element: Element, kinds: tuple[str, ...]) -> Decimal | None:
    prices = (x for kind in kinds for x in element.all("PricDtls") if x.get("Tp/Cd") == kind)
    return next((each.number("Val/Amt") for each in prices if each.child("Val/Amt")), None)


def _item(holding: Element, codes: dict[str, str], own_name: str) -> Item:
    kind, value = codes.get(_CLASS), _signed(holding, "AcctBaseCcyAmts/HldgVal")
    if kind == "CASH":
        if value is None:
            raise BadInput("the cash has no AcctBaseCcyAmts/HldgVal")
        return Item("BRL", value)
    isin = real_isin(holding.get("FinInstrmId/ISIN"))
    if not (name := _name(holding, codes, isin)):
        return Item(own_name, Decimal(1), value=value)
    units, price = _quantity(holding), _price(holding, ("MRKT", "NAVL", "INDC"))
    if kind == "FUTU":
        side, label = (-1, "SHOR") if units < 0 else (1, "LONG")
        return instruments.future(name, abs(units), side, value, label)
    if value is not None and units < 0:
        value = -abs(value)
    if price is not None and value is not None and abs(price * units - value) > CENT:
        price = None  # It is in another currency, in points or rounded.
    series = folded(holding.get("FinInstrmId/Desc")).upper()[:60] or None
    item = Item(name, units, price, value, isin=None if kind == "GOVE" else isin, series=series)
    return item._replace(terms=_terms(holding, name)) if kind == "CORP" else item


def _name(holding: Element, codes: dict[str, str], isin: str | None) -> str | None:
    """A foreign ticker could be taken for a Brazilian one, so it goes by its ISIN."""
    kind = codes.get(_CLASS)
    code = next(filter(None, map(codes.get, ("TICKER", "BVMF", "CETI"))), None)
    if kind == "SHAR":
        return code or _cnpj(codes) or isin
    if kind == "GOVE":
        bond = instruments.SELIC_CODES.get(codes.get("SELC", ""))
        if isin and isin.startswith("BRSTNC") and "SELC" not in codes:
            bond = _BONDS.get(isin[6:9])
        maturity = "FinInstrmAttrbts/MtrtyDt"
        return f"{bond}-{holding.date(maturity)}" if bond and holding.get(maturity) else isin
    if kind not in _CODED:
        return None
    if kind == "FUTU":
        return code  # Its ISIN would not show that it trades in rate.
    return isin if isin and not isin.startswith("BR") else code or isin


def _terms(holding: Element, name: str) -> Credit | None:
    product, stated = instruments.bank_product(name), holding.child("FinInstrmAttrbts")
    if product and stated:
        with suppress(ValueError):  # It is then unpriced, for want of terms.
            terms = instruments.paid_at_maturity(
                product,
                stated.code("CpnAttchdNb/Lng/Id", instruments.INDEXERS),
                stated.number("SbcptPric/Val/Amt"),
                (stated.date("IsseDt"), stated.date("MtrtyDt")),
                stated.number("IntrstRate", 0),
                stated.number("IndxRateBsis", 0),
            )
            codec.validated(Instrument(name, terms))
            return terms
    return None


READER = Reader(
    "ANBIMA position XML 5",
    _recognises,
    _read,
    usual_mend="ask the sender for a new file",
    is_users_own=True,
    has_typed_names=True,
)
