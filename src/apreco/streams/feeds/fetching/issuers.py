"""The listed issuers that a book depends on, and where B3 serves the events of each."""

import json
from base64 import b64encode
from collections.abc import Iterable, Iterator
from datetime import date

from apreco.pricers import registry
from apreco.pricers.conventions import tickers
from apreco.schemas.events import Entry, Instrument, Position
from apreco.schemas.terms import Terms
from apreco.streams.feeds.fetching.catalogue import Get, Wanted
from apreco.streams.feeds.fetching.client import Client, NoSuchFile

_COMPANY = "/listedCompaniesProxy/CompanyCall/GetListedSupplementCompany"
_FUND = "/fundsProxy/fundsCall/GetListedSupplementFunds"
_FUND_TYPES = (7, 34)  # Real estate, and agribusiness.
_SHARE_CLASSES, _UNIT_OR_QUOTA = ("3", "4", "5", "6", "7", "8"), "11"
_NOTHING = (b"", b"[]", b"{}", b'""', b'"[]"', b"null")


def events_wanted(book: Iterable[Entry], day: date) -> Iterator[Wanted]:
    for issuer, is_company in sorted(_issuers(list(book)).items()):
        yield Wanted(
            f"B3 corporate events of {issuer}",
            f"the dividends and splits of {issuer} are not applied",
            "b3-listed",
            f"{day}/events_{issuer}_{day:%Y%m%d}.json",
            _events_of(issuer, is_company),
            day,
            is_undated=True,
            is_reissued=True,
            may_not_exist=not is_company,
        )


def _issuers(book: list[Entry]) -> dict[str, bool]:
    """Each code, and whether it is surely a company's. A ticker in 11 may be a fund's, or debt."""
    terms: dict[str, Terms] = {x.id: x.terms for x, _ in book if isinstance(x, Instrument)}
    found: dict[str, bool] = {}
    for name in {x.instrument for x, _ in book if isinstance(x, Position)}:
        known = terms.get(name) or registry.terms_of(name.upper())
        ticker = (known and registry.family_of(known).underlying(known)) or name.upper()
        if spot := tickers.SPOT.fullmatch(ticker.rstrip("FMQR")):  # Or an odd lot, or a block.
            if spot[1] in (*_SHARE_CLASSES, _UNIT_OR_QUOTA):
                found[ticker[:4]] = found.get(ticker[:4], False) or spot[1] in _SHARE_CLASSES
        elif tickers.STOCK_OPTION.fullmatch(ticker) and name not in terms:
            found.setdefault(ticker[:4], False)
    return found


def _events_of(issuer: str, is_company: bool) -> Get:
    """The question goes in the path, and a code that is not known gets an empty answer."""
    asked: list[tuple[str, object]] = [(_COMPANY, {"issuingCompany": issuer, "language": "pt-br"})]
    for kind in () if is_company else _FUND_TYPES:
        asked.append((_FUND, {"cnpj": "0", "identifierFund": issuer, "typeFund": kind}))

    def get(client: Client, site: str) -> bytes:
        for path, question in asked:
            token = b64encode(json.dumps(question, separators=(",", ":")).encode()).decode()
            if (answer := client.get(f"{site}{path}/{token}")).strip() not in _NOTHING:
                return answer
        raise NoSuchFile("B3 lists no issuer under that code")

    return get
