"""SND's register of debentures (características), as SND exports it or saved as CSV."""

import re
from datetime import date
from typing import Literal

from apreco.schemas.base import FIRST_DATE, LAST_DATE
from apreco.schemas.events import Registered
from apreco.schemas.events.registers import Characteristics
from apreco.schemas.terms.credit import DayCount, Indexer, Nominal
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.values import folded, parse_date

_CODE, _FACE, _NOMINAL = "Codigo do Ativo", "Valor Nominal na Emissao", "Valor Nominal Atual"
_START, _MATURITY = "Data do Inicio da Rentabilidade", "Data de Vencimento"
_NEW_MATURITY, _NOMINAL_DAY = "Data de Saida / Novo Vencimento", "Data Ult. VNA"
_PERCENT, _STANDARD = "Percentual Multiplicador/Rentabilidade", "Criterio de Calculo"
_ANNIVERSARY, _PRO_RATA = "Dia de Referencia para indice de Precos", "Criterio para indice"
_INTEREST, _AMORTISATION, _KIND = "Juros Criterio Novo - ", "Amortizacao - ", "Tipo de Amortizacao"
_PREMIUMS = ("Premio Criterio Novo - Taxa", "Participacao - Taxa")
_PERIODIC = ("Taxa", "Cada", "Unidade", "Carencia")
_LAYOUT = Layout(
    required=dict.fromkeys(
        (
            *(_CODE, "Situacao", "indice", _FACE, _START, _MATURITY, _PERCENT, _STANDARD, _KIND),
            *(_ANNIVERSARY, _PRO_RATA, *(_AMORTISATION + each for each in _PERIODIC)),
            *(_INTEREST + each for each in (*_PERIODIC, "Prazo", "Criterio", "Tipo")),
        ),
        (),
    ),
    optional=dict.fromkeys(
        ("Empresa", "ISIN", "Classe", _NEW_MATURITY, _NOMINAL, _NOMINAL_DAY, *_PREMIUMS), ()
    ),
    numeric=(_FACE, _NOMINAL),
    official=True,
)
INDEXER_NAMED: dict[str, Indexer] = {
    "di": "CDI",
    "cdi": "CDI",
    "selic": "SELIC",
    "pre": "PRE",
    "prefixado": "PRE",
    "ipca": "IPCA",
    "igpm": "IGPM",
    "igpdi": "IGPDI",
    "tr": "TR",
}
_GENERATED = re.compile(r"Gerado em (\d\d?/\d\d?/\d{4})")


def generated_on(table: Table) -> date | None:
    """The day in the title of any of SND's exports."""
    stated = _GENERATED.search("\n".join(table.title))
    return parse_date(stated[1], "the date in the title") if stated else None


def _read(source: Source, sink: Sink) -> None:
    """A paper that has left the register, or that no pricer could take, is passed over."""
    table, found = Table(source, _LAYOUT), dict[str, tuple[int, Characteristics]]()
    for row in table.rows(sink):
        with sink.line(row.line):
            code = row.text(_CODE)
            if folded(row.get("Situacao")) == "registrado":
                sink.add_isin(row.get("ISIN"), code)
                # A paper of two issuers has a row for each.
                if code not in found and (facts := _characteristics(row)):
                    found[code] = row.line, facts
    updated = (facts.nominal.date for _, facts in found.values() if facts.nominal)
    as_of = generated_on(table) or max(updated, default=None)
    for code, (line, facts) in found.items():
        with sink.line(line):
            sink.add(Registered(code, facts, as_of, source="SND"))


def _characteristics(row: Row) -> Characteristics | None:
    indexer = INDEXER_NAMED.get(folded(row.get("indice")))
    maturity = _date(row, _NEW_MATURITY) or _date(row, _MATURITY)
    start, face = _date(row, _START), _number(row, _FACE)
    if not (indexer and start and maturity and face):
        return None
    nominal, updated = _number(row, _NOMINAL), _date(row, _NOMINAL_DAY)
    kind = folded(row.get(_KIND))
    amortises: Literal["at_maturity", "face", "balance"] = "at_maturity"
    if kind or row.has(f"{_AMORTISATION}Cada"):
        # A fixed percentage "of the updated value" is of the updated face, as ANBIMA's PUs show.
        amortises = "face" if "emissao" in kind or "fixo" in kind else "balance"
    return Characteristics(
        indexer,
        face,
        start,
        maturity,
        rate=_number(row, f"{_INTEREST}Taxa"),
        percent=_number(row, _PERCENT) if indexer in ("CDI", "SELIC") else None,
        day_count=_day_count(row),
        anniversary=int(_number(row, _ANNIVERSARY) or 0) or None,
        pro_rata="calendar" if row.get(_PRO_RATA) == "DC" else "business",
        interest_months=_months(row, _INTEREST),
        first_interest=_date(row, f"{_INTEREST}Carencia"),
        amortises=amortises,
        amortisation_months=_months(row, _AMORTISATION),
        first_amortisation=_date(row, f"{_AMORTISATION}Carencia"),
        instalment=_number(row, f"{_AMORTISATION}Taxa") if "fixo" in kind else None,
        nominal=Nominal(updated, nominal) if updated and nominal else None,
        standard=folded(row.get(_STANDARD)) == "padraosnd"
        and folded(row.get(f"{_INTEREST}Tipo")) != "linear"
        and folded(row.get("Classe")) in ("simples", "")
        and not any(_number(row, each) for each in _PREMIUMS),
        issuer=_issuer(row.get("Empresa")),
    )


def _issuer(name: str) -> str | None:
    """Some copies have a control character where SND has a dash."""
    return "".join(x if x.isprintable() else "\u2013" for x in " ".join(name.split())) or None


def _day_count(row: Row) -> DayCount:
    days = row.get(f"{_INTEREST}Prazo")
    if days == "COM" or folded(row.get(f"{_INTEREST}Criterio")) == "comercial":
        return "30/360"
    return "actual/360" if days == "360" else "actual/365" if days == "365" else "business/252"


def _months(row: Row, prefix: str) -> int | None:
    is_in_months = folded(row.get(f"{prefix}Unidade")) == "mes"
    return (int(_number(row, f"{prefix}Cada") or 0) or None) if is_in_months else None


def _number(row: Row, name: str) -> float | None:
    """Some columns have a decimal point, and others a comma. SND writes zero for none."""
    if not row.has(name):
        return None
    is_amount = name in _LAYOUT.numeric
    return (row.number(name) if is_amount else row.number_in(row.get(name), name)) or None


def _date(row: Row, name: str) -> date | None:
    """A perpetual's maturity is a word, or centuries away."""
    year = re.search(r"\d{4}", row.get(name))
    return row.date(name) if year and FIRST_DATE.year <= int(year[0]) <= LAST_DATE.year else None


READER = Reader("SND register of debentures", _LAYOUT.matches, _read)
