"""What a close needs, and where each publisher serves it.

The addresses are those that open clients such as PYield use. A series comes in pages of five years,
as the Central Bank refuses over ten.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from urllib.parse import unquote, urlencode

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.streams.feeds.fetching.client import Client, NotFetched
from apreco.streams.feeds.readers.ipeadata import IGPM_CODE

SITES = {
    "anbima": "https://www.anbima.com.br",
    "b3": "https://www.b3.com.br",
    "b3-files": "https://arquivos.b3.com.br",
    "b3-listed": "https://sistemaswebb3-listados.b3.com.br",
    "bcb": "https://api.bcb.gov.br",
    "ibge": "https://ftp.ibge.gov.br",
    "ipeadata": "https://www.ipeadata.gov.br",
    "snd": "https://www.debentures.com.br",
}
SERIES_FOLDER = "series"

_FIRST_YEAR = 2000  # The LFT's VNA accrues from that July.
_LATER_STARTS = {"PTAX_EUR": 2015}
_YEARS_IN_PAGE = 5  # The Central Bank refuses over ten of a daily series.
_IPCA_PATH = "/Precos_Indices_de_Precos_ao_Consumidor/IPCA/Serie_Historica/ipca_SerieHist.zip"

Get = Callable[[Client, str], bytes]
"""One try, given the site's base address."""


@dataclass(frozen=True)
class Wanted:
    what: str
    without_it: str
    site: str
    path: str
    """In the cache."""
    get: Get
    day: date
    """The day that the file must be of or, if it holds a series, must reach."""
    series: str | None = None
    agrees_with: str | None = None
    """The path of a file that gives some of the same figures."""
    is_reissued: bool = False
    """Its publisher replaces it during its day, so a copy of that day is asked for again."""
    is_undated: bool = False
    """It is served as it stands today, whichever day is asked for."""
    may_not_exist: bool = False


def wanted_for(day: date, today: date) -> list[Wanted]:
    calendar = calendar_on(day)
    # A day accrues the rates of the days before it; its own are published later.
    daily = (
        (4389, "CDI", calendar.before(day), "CDI paper and swaps are unpriced"),
        (1178, "SELIC", calendar.before(day), "Selic paper is unpriced; an LFT needs ANBIMA's VNA"),
        (226, "TR", calendar.before(day), "TR paper and swaps are unpriced"),
        (1, "PTAX_USD", day, "what is converted at the dollar's PTAX is unpriced"),
        (21619, "PTAX_EUR", day, "what is converted at the euro's PTAX is unpriced"),
    )
    return [
        *_anbima(day),
        *_snd(day),
        *(_b3(day) if calendar.has_session(day) else ()),
        *(page for series in daily for page in _pages(*series, today)),
        Wanted(
            "IPCA index numbers",
            "IPCA paper is unpriced; an NTN-B needs ANBIMA's VNA",
            "ibge",
            f"{SERIES_FOLDER}/ipca_SerieHist.zip",
            _at(_IPCA_PATH),
            add_months(day.replace(day=1), -1 if day.day >= 15 else -2),
            "IPCA",
        ),
        Wanted(
            "IGP-M index numbers",
            "IGP-M paper is unpriced; an NTN-C needs ANBIMA's VNA",
            "ipeadata",
            f"{SERIES_FOLDER}/{IGPM_CODE}.json",
            _at(f"/api/odata4/ValoresSerie(SERCODIGO='{IGPM_CODE}')"),
            add_months(day.replace(day=1), -1),
            "IGPM",
        ),
    ]


def _anbima(day: date) -> Iterator[Wanted]:
    for what, without_it, folder, name in (
        ("bond", "federal bonds have no rate of the day", "merc-sec", "ms"),
        ("debenture", "debentures have no rate of the day", "merc-sec-debentures", "db"),
    ):
        file = f"{name}{day:%y%m%d}.txt"
        get = _at(f"/informacoes/{folder}/arqs/{file}")
        yield Wanted(f"ANBIMA {what} rates", without_it, "anbima", f"{day}/{file}", get, day)
    yield Wanted(
        "ANBIMA CRI and CRA rates",
        "CRIs and CRAs have no rate of the day",
        "anbima",
        f"{day}/taxas_CRI_CRA_{day:%Y%m%d}.csv",
        _at(f"/pt_br/anbima/TaxasCriCraExport/exportarCSV?filtroTermo=&filtroData={day:%d/%m/%Y}"),
        day,
    )
    form = {"Data": f"{day:%d%m%Y}", "Inicio": f"{day:%d/%m/%Y}", "Dt_Ref_Ver": f"{day:%Y%m%d}"}
    yield Wanted(
        "ANBIMA VNA and projections",
        "NTN-Bs and NTN-Cs take ANBIMA's PU as published, and inflation paper lacks a projection",
        "anbima",
        f"{day}/VNA_{day:%d%m%y}.txt",
        _at(
            "/informacoes/vna/vna-down.asp", form | {"escolha": "2", "Idioma": "PT", "saida": "txt"}
        ),
        day,
    )


def _snd(day: date) -> Iterator[Wanted]:
    # SND's pages differ on which of the day and the month comes first: these read either way.
    span = f"dt_ini=01/01/{day.year}&dt_fim=12/12/2099&dt_pgto_ini=&dt_pgto_fim="
    for what, without_it, name, query in (
        (
            "register",
            "a debenture with no terms moves only by its duration",
            "emissoesdedebentures/caracteristicas",
            "tip_deb=publicas&op_exc=False",
        ),
        (
            "agenda",
            "a debenture with uneven instalments moves only by its duration",
            "eventosfinanceiros/agenda",
            f"emissor=&ativo=&evento=&{span}",
        ),
    ):
        get = _at(f"/exploreosnd/consultaadados/{name}_e.asp?{query}")
        path = f"{day}/snd_{name.partition('/')[2]}.txt"
        yield Wanted(
            f"SND {what} of debentures", without_it, "snd", path, get, day, is_undated=True
        )


def _b3(day: date) -> Iterator[Wanted]:
    report = f"PR{day:%y%m%d}.zip"
    yield Wanted(
        "B3 price report",
        "futures have no adjustment; prices come only from the trade information",
        "b3",
        f"{day}/{report}",
        _at(f"/pesquisapregao/download?filelist={report}"),
        day,
        is_reissued=True,
    )
    yield Wanted(
        "B3 swap curves",
        "curves come only from futures and bonds, and TR and IGP-M have none",
        "b3",
        f"{day}/TS{day:%y%m%d}.zip",
        _at(f"/pesquisapregao/download?filelist=TS{day:%y%m%d}.ex_"),
        day,
    )
    for what, without_it, name, agrees_with in (
        ("option terms", "listed options have no strike or expiry", "Instruments", None),
        (
            "trade information",
            "an option that did not trade has no reference premium",
            "TradeInformation",
            f"{day}/{report}",
        ),
    ):
        file = f"{name}ConsolidatedFile"
        path, get = f"{day}/{file}_{day:%Y%m%d}.csv", _by_token(file, day)
        yield Wanted(f"B3 {what}", without_it, "b3-files", path, get, day, agrees_with=agrees_with)


def _pages(number: int, series: str, until: date, without_it: str, today: date) -> Iterator[Wanted]:
    """A page is asked for whole, so that fetching an earlier day never shortens it."""
    for year in range(_LATER_STARTS.get(series, _FIRST_YEAR), until.year + 1, _YEARS_IN_PAGE):
        last = date(year + _YEARS_IN_PAGE - 1, 12, 31)
        dates = f"dataInicial=01/01/{year}&dataFinal={min(last, today):%d/%m/%Y}"
        yield Wanted(
            f"{series} of {year} to {min(last.year, until.year)}",
            without_it,
            "bcb",
            f"{SERIES_FOLDER}/sgs{number}_{year}-{last.year}.json",
            _at(f"/dados/serie/bcdata.sgs.{number}/dados?formato=json&{dates}"),
            min(
                until, calendar_on(last).before(last)
            ),  # Some years have no rate on their last day.
            series,
        )


def _at(path: str, form: Mapping[str, str] | None = None) -> Get:
    return lambda client, site: client.get(site + path, form)


def _by_token(file: str, day: date) -> Get:
    """B3 answers a request for a file with a token, which is good for one download."""

    def get(client: Client, site: str) -> bytes:
        answer = client.get(f"{site}/api/download/requestname?fileName={file}&date={day}")
        try:
            given = json.loads(answer)
            token = given.get("token") or given["redirectUrl"].split("token=")[1]
            query = urlencode({"token": unquote(token)})
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise NotFetched("B3 gave no token for the file", may_pass=True) from None
        return client.get(f"{site}/api/download/?{query}")

    return get
